//! The optimizer rule that estimates without writing the sketch.
//!
//! DataFusion plans `hll_sketch_estimate(hll_sketch_agg(x))` as an aggregate that lays out and
//! writes each sketch, under a projection that parses it again. Where the estimate is all that is
//! read, the aggregate can give that instead, in a `GROUP BY` or over a window. The same goes for
//! a Theta sketch, and for `bitmap_count` of a bitmap, whose 4 KB may stand for a few bits.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{
    Aggregate, AggregateUDF, Expr, LogicalPlan, ScalarUDF, Window, WindowFunctionDefinition,
};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

use crate::functions::Udaf;

/// An optional rule that speeds up `hll_sketch_estimate` of `hll_sketch_agg` or `hll_union_agg`,
/// the same for Theta, and `bitmap_count` of the bitmap aggregates, by not writing what a query only
/// counts. The counts are the same.
///
/// The plans that it makes cannot be sent to another process, so leave it out on a cluster.
///
/// ```
/// let mut ctx = datafusion::prelude::SessionContext::new();
/// datafusion_hll::register_all(&mut ctx)?;
/// ctx.add_optimizer_rule(datafusion_hll::optimizer_rule());
/// # datafusion::error::Result::<()>::Ok(())
/// ```
pub fn optimizer_rule() -> Arc<dyn OptimizerRule + Send + Sync> {
    Arc::new(EstimateInAggregate)
}

#[derive(Debug)]
struct EstimateInAggregate;

impl OptimizerRule for EstimateInAggregate {
    fn name(&self) -> &str {
        "estimate_in_aggregate"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        // Nothing above these sees the columns below them. A grouping set cannot take an alias.
        let input = match &plan {
            LogicalPlan::Projection(it) => Arc::clone(&it.input),
            LogicalPlan::Aggregate(it) if !matches!(it.group_expr[..], [Expr::GroupingSet(_)]) => {
                Arc::clone(&it.input)
            }
            _ => return Ok(Transformed::no(plan)),
        };
        let mut plan = Transformed::no(plan);
        for (position, field) in input.schema().fields().iter().enumerate() {
            if *field.data_type() == DataType::Binary
                && let Some(estimated) = read_estimate(&plan.data, position, None)?
            {
                plan = Transformed::yes(estimated.plan);
            }
        }
        Ok(plan)
    }
}

/// A plan in which a column of sketches has become their counts, under the same name.
struct Estimated {
    plan: LogicalPlan,
    /// The function that gives those counts for the sketches.
    estimator: Arc<ScalarUDF>,
}

/// Has a plan give counts in its column at `position`, if that comes from one of our aggregates,
/// and nothing on the way needs the sketches.
fn give_estimate(plan: &LogicalPlan, position: usize) -> Result<Option<Estimated>> {
    match plan {
        LogicalPlan::Aggregate(aggregate) => {
            let keys = aggregate.schema.fields().len() - aggregate.aggr_expr.len();
            let Some(at) = position.checked_sub(keys) else { return Ok(None) };
            with_estimating_call(&aggregate.aggr_expr, at, |calls| {
                let Aggregate { input, group_expr, .. } = aggregate.clone();
                Aggregate::try_new(input, group_expr, calls).map(LogicalPlan::Aggregate)
            })
        }
        LogicalPlan::Window(window) => {
            let Some(at) = position.checked_sub(window.input.schema().fields().len()) else {
                return read_estimate(plan, position, None);
            };
            with_estimating_call(&window.window_expr, at, |calls| {
                Window::try_new(calls, Arc::clone(&window.input)).map(LogicalPlan::Window)
            })
        }
        LogicalPlan::Filter(_)
        | LogicalPlan::Limit(_)
        | LogicalPlan::Sort(_)
        | LogicalPlan::SubqueryAlias(_) => read_estimate(plan, position, None),
        LogicalPlan::Projection(projection) => {
            let source = unaliased(&projection.expr[position]).try_as_col();
            match source.and_then(|it| projection.input.schema().maybe_index_of_column(it)) {
                Some(below) => read_estimate(plan, below, Some(position)),
                None => Ok(None),
            }
        }
        _ => Ok(None),
    }
}

/// The plan of these calls, with the one at `at` giving its estimate, if it can.
fn with_estimating_call(
    calls: &[Expr],
    at: usize,
    plan: impl FnOnce(Vec<Expr>) -> Result<LogicalPlan>,
) -> Result<Option<Estimated>> {
    let mut call = unaliased(&calls[at]).clone();
    let Some(function) = aggregate_of(&mut call) else { return Ok(None) };
    let Some(estimating) = function.inner().downcast_ref::<Udaf>().and_then(Udaf::estimating)
    else {
        return Ok(None);
    };
    let estimator = estimating.estimator();
    *function = Arc::new(estimating.into());

    let (mut calls, (relation, name)) = (calls.to_vec(), calls[at].qualified_name());
    calls[at] = call.alias_qualified(relation, name);
    Ok(Some(Estimated { plan: plan(calls)?, estimator }))
}

fn aggregate_of(call: &mut Expr) -> Option<&mut Arc<AggregateUDF>> {
    match call {
        Expr::AggregateFunction(call) => Some(&mut call.func),
        Expr::WindowFunction(call) => match &mut call.fun {
            WindowFunctionDefinition::AggregateUDF(function) => Some(function),
            WindowFunctionDefinition::WindowUDF(_) => None,
        },
        _ => None,
    }
}

/// Has a plan's input give counts in its column at `position`, if the plan only estimates that.
/// Its expression at `passed_on` hands the column to a plan above, which is checked in its turn.
fn read_estimate(
    plan: &LogicalPlan,
    position: usize,
    passed_on: Option<usize>,
) -> Result<Option<Estimated>> {
    let input = plan.inputs()[0];
    let Some(Estimated { plan: counts, estimator }) = give_estimate(input, position)? else {
        return Ok(None);
    };
    let is_sketch = |expr: &Expr| {
        expr.try_as_col().and_then(|it| input.schema().maybe_index_of_column(it)) == Some(position)
    };
    let is_estimate = |call: &ScalarFunction| {
        call.func == estimator && matches!(&call.args[..], [only] if is_sketch(only))
    };

    let look_for_other_use = |expr: &Expr| {
        Ok(match expr {
            Expr::ScalarFunction(call) if is_estimate(call) => TreeNodeRecursion::Jump,
            _ if is_sketch(expr) => TreeNodeRecursion::Stop,
            // A subquery may refer to it.
            Expr::ScalarSubquery(_)
            | Expr::InSubquery(_)
            | Expr::Exists(_)
            | Expr::SetComparison(_) => TreeNodeRecursion::Stop,
            _ => TreeNodeRecursion::Continue,
        })
    };
    for (at, reader) in plan.expressions().iter().enumerate() {
        if Some(at) != passed_on && reader.apply(look_for_other_use)? == TreeNodeRecursion::Stop {
            return Ok(None);
        }
    }

    let names = NamePreserver::new(plan);
    let read = |expr: Expr| match expr {
        Expr::ScalarFunction(mut call) if is_estimate(&call) => {
            Ok(Transformed::yes(call.args.swap_remove(0)))
        }
        other => Ok(Transformed::no(other)),
    };
    let plan = plan
        .clone()
        .map_children(|_| Ok(Transformed::yes(counts.clone())))
        .data()?
        .map_expressions(|expr| {
            let name = names.save(&expr);
            Ok(expr.transform_down(read)?.update_data(|expr| name.restore(expr)))
        })
        .data()?
        .recompute_schema()?;
    Ok(Some(Estimated { plan, estimator }))
}

fn unaliased(expr: &Expr) -> &Expr {
    match expr {
        Expr::Alias(alias) => unaliased(&alias.expr),
        other => other,
    }
}
