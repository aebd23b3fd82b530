//! Gives a whole plan Spark's meaning, from its scans up.

use std::iter::successors;
use std::mem::take;
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, Statement, Subquery, cast};
use datafusion::optimizer::AnalyzerRule;

use super::coercion::{coerce, ordered};
use super::kernel::zone_name;
use super::kernels::logic::comparable;
use super::nodes::{column_types, each_column, each_expression, with_new_schema};
use super::placeholder::Placeholder;
use super::types::{convert_value, meeting};
use super::{calls, casts, frames, operators};
use crate::planning::constant_keys::always;

/// For a statement's plan, before anything else looks at its types. It may be applied again, as it
/// is to a view within a query.
pub(crate) fn apply(plan: LogicalPlan, config: &ConfigOptions) -> Result<LogicalPlan> {
    match resolve(plan, None, config)? {
        // DataFusion optimizes it unanalyzed, and would evaluate the casts in its own way.
        LogicalPlan::Statement(Statement::Prepare(mut prepare)) => {
            let input = in_sessions_zone(Arc::unwrap_or_clone(prepare.input), config)?;
            prepare.input = Arc::new(replace_casts(input)?);
            Ok(LogicalPlan::Statement(Statement::Prepare(prepare)))
        }
        plan @ LogicalPlan::Statement(_) => replace_casts(plan),
        plan @ LogicalPlan::Ddl(_) => Ok(plan),
        plan => in_sessions_zone(plan, config),
    }
}

/// Labels a result's instants with the zone in which they are to be shown.
fn in_sessions_zone(plan: LogicalPlan, config: &ConfigOptions) -> Result<LogicalPlan> {
    let (mut plan, zone) = (Arc::new(plan), zone_name(config));
    each_column(&mut plan, |column, _, data_type| match data_type {
        DataType::Timestamp(unit, Some(label)) if &**label != zone => {
            cast(column, DataType::Timestamp(*unit, Some(zone.into())))
        }
        _ => column,
    })?;
    Ok(Arc::unwrap_or_clone(plan))
}

/// The rule for any plan, such as a DataFrame's. It must come before DataFusion coerces types.
#[derive(Debug)]
pub(super) struct SparkCalls;

impl AnalyzerRule for SparkCalls {
    fn name(&self) -> &str {
        "spark_calls"
    }

    fn analyze(&self, plan: LogicalPlan, config: &ConfigOptions) -> Result<LogicalPlan> {
        resolve(plan, None, config)
    }
}

/// It comes after, and so sees the casts that DataFusion has implied too.
#[derive(Debug)]
pub(super) struct SparkCasts;

impl AnalyzerRule for SparkCasts {
    fn name(&self) -> &str {
        "spark_casts"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        replace_casts(plan)
    }
}

fn replace_casts(plan: LogicalPlan) -> Result<LogicalPlan> {
    let replace = |node| with_new_schema(each_expression(node, casts::replace)?);
    Ok(plan.transform_up_with_subqueries(|node| replace(node).map(Transformed::yes))?.data)
}

/// The columns that an expression can see.
pub(super) struct Scope<'a> {
    pub(super) input: &'a DFSchema,
    /// That of the enclosing query.
    pub(super) outer: Option<&'a Scope<'a>>,
    pub(super) config: &'a ConfigOptions,
}

fn resolve(
    plan: LogicalPlan,
    outer: Option<&Scope>,
    config: &ConfigOptions,
) -> Result<LogicalPlan> {
    let resolved = plan.transform_up(|node| {
        let node =
            each_expression(node, |expr, input| Scope { input, outer, config }.resolve(expr))?;
        with_new_schema(operators::coerce(node)?).map(Transformed::yes)
    });
    Ok(resolved?.data)
}

impl Scope<'_> {
    pub(super) fn resolve(&self, mut expr: Expr) -> Result<Expr> {
        if expr.exists(|it| Ok(matches!(it, Expr::Lambda(_))))? {
            expr = expr.resolve_lambda_variables(self.input)?.data;
        }
        let has_parameters = expr.exists(|it| Ok(matches!(it, Expr::Placeholder(_))))?;
        let resolved = expr.transform_up(|expr| {
            let resolved = match has_parameters {
                true => self.step_unless_waiting(expr),
                false => self.step(expr),
            };
            resolved.map(Transformed::yes)
        });
        Ok(resolved?.data)
    }

    /// What depends on the type or the value of a parameter is left until `EXECUTE` gives it.
    fn step_unless_waiting(&self, expr: Expr) -> Result<Expr> {
        let is_untyped = |it: &Expr| Ok(matches!(it, Expr::Placeholder(it) if it.field.is_none()));
        let is_left =
            |it: &Expr| Ok(!std::ptr::eq(it, &expr) && Placeholder::called_by(it).is_some());
        if expr.exists(is_untyped)? || expr.exists(is_left)? {
            return Ok(expr);
        }
        match self.step(expr.clone()) {
            Err(_) if expr.exists(|it| Ok(matches!(it, Expr::Placeholder(_))))? => Ok(expr),
            resolved => resolved,
        }
    }

    /// One expression, whose operands have been resolved.
    fn step(&self, mut expr: Expr) -> Result<Expr> {
        let Self { input, config, .. } = *self;
        let is_placeholder = Placeholder::called_by(&expr).is_some();
        // A view recognizes this guard only as it was written.
        if matches!(expr, Expr::BinaryExpr(_)) && expr == always() {
            return Ok(expr);
        }
        match &mut expr {
            Expr::ScalarFunction(call) if is_placeholder => {
                return calls::scalar(call.func.name(), take(&mut call.args), input, config);
            }
            Expr::Negative(operand) => {
                return calls::scalar("negative", vec![take(&mut **operand)], input, config);
            }
            Expr::WindowFunction(call) => {
                frames::check(&call.params, input, zone_name(config))?;
                let params = &mut call.params;
                let order = params.order_by.iter_mut().map(|it| &mut it.expr);
                for key in params.partition_by.iter_mut().chain(order) {
                    *key = operators::key(take(key), input)?;
                }
            }
            // Its copy of the field is from before the enclosing query was resolved.
            Expr::OuterReferenceColumn(field, column) => {
                let mut outer = successors(self.outer, |scope| scope.outer);
                let found = outer.find_map(|it| it.input.qualified_field_from_column(column).ok());
                if let Some((_, current)) = found {
                    *field = Arc::clone(current);
                }
            }
            Expr::ScalarSubquery(rows) => self.subquery(rows)?,
            Expr::Exists(it) => self.subquery(&mut it.subquery)?,
            Expr::InSubquery(it) => self.compare_with_rows(&mut it.expr, &mut it.subquery)?,
            Expr::SetComparison(it) => self.compare_with_rows(&mut it.expr, &mut it.subquery)?,
            _ => {}
        }
        calls::aggregate(&mut expr, input, config)?;
        coerce(expr, input)
    }

    fn subquery(&self, rows: &mut Subquery) -> Result<()> {
        let plan = LogicalPlan::clone(&rows.subquery);
        rows.subquery = Arc::new(resolve(plan, Some(self), self.config)?);
        let inner = Scope { input: self.input, outer: Some(self), config: self.config };
        for column in &mut rows.outer_ref_columns {
            *column = inner.step(take(column))?;
        }
        Ok(())
    }

    fn compare_with_rows(&self, value: &mut Expr, rows: &mut Subquery) -> Result<()> {
        const WHAT: &str = "A comparison with a subquery";
        self.subquery(rows)?;
        let Ok([theirs]) = <[DataType; 1]>::try_from(column_types(&rows.subquery)) else {
            return Ok(());
        };
        let ours = value.get_type(self.input)?;
        let to = ordered(WHAT, meeting(WHAT, &[ours.clone(), theirs])?)?;
        let key = |expr: Expr, from: &DataType| comparable(convert_value(expr, from, &to), &to);
        *value = key(take(value), &ours);
        each_column(&mut rows.subquery, |column, _, from| key(column, from))
    }
}
