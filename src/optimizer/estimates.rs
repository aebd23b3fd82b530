//! The optimizer rule that estimates without writing the sketch.
//!
//! DataFusion plans `hll_sketch_estimate(hll_sketch_agg(x))` as an aggregate that lays out and
//! writes each sketch, under a projection that parses it again. Where the estimate is all that is
//! read, the aggregate can give that instead.

use std::sync::Arc;

use datafusion::common::Column;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

use crate::functions::Udaf;
use crate::hll_sketch_estimate_udf;

/// An optional rule that speeds up `hll_sketch_estimate` of `hll_sketch_agg` or `hll_union_agg`, by
/// not writing sketches that a query only estimates. The counts are the same.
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
        // Nothing above a projection sees the columns below it.
        let LogicalPlan::Projection(projection) = &plan else {
            return Ok(Transformed::no(plan));
        };
        let (mut readers, mut input) = (Vec::from_iter(&projection.expr), &*projection.input);
        let aggregate = loop {
            match input {
                LogicalPlan::Filter(having) => readers.push(&having.predicate),
                LogicalPlan::Sort(sort) => readers.extend(sort.expr.iter().map(|key| &key.expr)),
                LogicalPlan::Aggregate(aggregate) => break aggregate,
                _ => return Ok(Transformed::no(plan)),
            }
            input = input.inputs()[0];
        };

        let (mut calls, mut estimated) = (aggregate.aggr_expr.clone(), Vec::new());
        for call in &mut calls {
            let (relation, name) = call.qualified_name();
            let sketch = Column::new(relation.clone(), &name);
            if let Some(estimating) = estimating(call)
                && is_only_estimated(&sketch, &readers)?
            {
                *call = estimating.alias_qualified(relation, name);
                estimated.push(sketch);
            }
        }
        if estimated.is_empty() {
            return Ok(Transformed::no(plan));
        }
        let Aggregate { input, group_expr, .. } = aggregate.clone();
        let aggregate = LogicalPlan::Aggregate(Aggregate::try_new(input, group_expr, calls)?);
        read_estimates(plan, &estimated, &aggregate).map(Transformed::yes)
    }
}

/// The same call, to the aggregate that gives its sketch's estimate.
fn estimating(call: &Expr) -> Option<Expr> {
    match call {
        Expr::Alias(alias) => estimating(&alias.expr),
        Expr::AggregateFunction(call) => {
            let function = call.func.inner().downcast_ref::<Udaf>()?.estimating()?;
            let mut call = call.clone();
            call.func = Arc::new(function.into());
            Some(Expr::AggregateFunction(call))
        }
        _ => None,
    }
}

/// The column, if this is `hll_sketch_estimate` of one.
fn estimated_column(expr: &Expr) -> Option<&Column> {
    let Expr::ScalarFunction(call) = expr else { return None };
    call.args.first()?.try_as_col().filter(|_| call.func == hll_sketch_estimate_udf())
}

fn is_only_estimated(sketch: &Column, readers: &[&Expr]) -> Result<bool> {
    let look_for_other_use = |expr: &Expr| {
        Ok(match expr {
            _ if estimated_column(expr).is_some() => TreeNodeRecursion::Jump,
            Expr::Column(column) if column.name == sketch.name => TreeNodeRecursion::Stop,
            // A subquery may refer to it.
            Expr::ScalarSubquery(_)
            | Expr::InSubquery(_)
            | Expr::Exists(_)
            | Expr::SetComparison(_) => TreeNodeRecursion::Stop,
            _ => TreeNodeRecursion::Continue,
        })
    };
    for reader in readers {
        if reader.apply(look_for_other_use)? == TreeNodeRecursion::Stop {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Puts a plan on the new aggregate, in which the `estimated` columns are already counts.
fn read_estimates(
    plan: LogicalPlan,
    estimated: &[Column],
    aggregate: &LogicalPlan,
) -> Result<LogicalPlan> {
    if let LogicalPlan::Aggregate(_) = plan {
        return Ok(aggregate.clone());
    }
    let names = NamePreserver::new(&plan);
    let read = |expr: Expr| match estimated_column(&expr).filter(|it| estimated.contains(it)) {
        Some(count) => Ok(Transformed::yes(Expr::Column(count.clone()))),
        None => Ok(Transformed::no(expr)),
    };
    plan.map_children(|input| read_estimates(input, estimated, aggregate).map(Transformed::yes))
        .data()?
        .map_expressions(|expr| {
            let name = names.save(&expr);
            Ok(expr.transform_down(read)?.update_data(|expr| name.restore(expr)))
        })
        .data()?
        .recompute_schema()
}
