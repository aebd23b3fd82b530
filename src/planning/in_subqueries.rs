//! `x IN (subquery)` is NULL, and not false, if nothing matches and either side has a NULL.
//! DataFusion gives false, but for a plain `WHERE x NOT IN (…)` with no correlation. So wherever
//! the two can be told apart, the NULL is spelled out with `EXISTS`.
//!
//! This can go when its mark joins and correlated anti joins are aware of NULL.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/21309>,
//! <https://github.com/apache/datafusion/issues/25347>

use std::mem::take;
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::logical_expr::expr::{Exists, InSubquery};
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    BinaryExpr, Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder, Operator, Subquery, lit, when,
};

/// For `PREPARE`, which optimizes a plan before any function rewrite sees it.
pub(crate) fn keep_nulls_in_plan(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    if !matches!(plan, LogicalPlan::Filter(_) | LogicalPlan::Join(_)) {
        return Ok(Transformed::no(plan));
    }
    let schema = merge_schema(&plan.inputs());
    let rewrite = |mut expr| keep_nulls(&mut expr, &schema).and(Ok(Transformed::yes(expr)));
    plan.map_expressions(|expr| expr.transform_up(rewrite))
}

pub(crate) fn keep_nulls(expr: &mut Expr, schema: &DFSchema) -> Result<()> {
    match expr {
        Expr::InSubquery(InSubquery { negated: true, .. }) => spell_out(expr, schema),
        // To these NULL is as good as false, unless what is above them says otherwise.
        Expr::Alias(_) | Expr::BinaryExpr(BinaryExpr { op: Operator::And | Operator::Or, .. }) => {
            Ok(())
        }
        Expr::Case(case) if case.expr.is_none() => {
            let results = case.when_then_expr.iter_mut().map(|(_, result)| result);
            results.chain(&mut case.else_expr).try_for_each(|result| spell_out(result, schema))
        }
        _ => {
            let operand = |mut it| spell_out(&mut it, schema).and(Ok(Transformed::yes(it)));
            *expr = take(expr).map_children(operand)?.data;
            Ok(())
        }
    }
}

fn spell_out(expr: &mut Expr, schema: &DFSchema) -> Result<()> {
    let membership = match expr {
        Expr::InSubquery(membership) => membership,
        Expr::Alias(alias) => return spell_out(&mut alias.expr, schema),
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::And | Operator::Or, right }) => {
            return spell_out(left, schema).and(spell_out(right, schema));
        }
        _ => return Ok(()),
    };
    let InSubquery { expr: value, subquery: mut rows, negated } = membership.clone();
    // A mark join takes a column with no qualifier for two.
    if rows.subquery.schema().qualified_field(0).0.is_none() {
        let named = LogicalPlanBuilder::from(Arc::clone(&rows.subquery)).alias("__members")?;
        rows = rows.with_plan(Arc::new(named.build()?));
    }
    let (all, column) = (
        LogicalPlanBuilder::from(Arc::clone(&rows.subquery)),
        rows.subquery.schema().qualified_field(0),
    );
    let mut unknown = Vec::new();
    if column.1.is_nullable() {
        unknown.push(exists(all.clone().filter(Expr::from(column).is_null())?, &rows)?);
    }
    if value.nullable(schema).unwrap_or(true) {
        unknown.push(value.clone().is_null().and(exists(all, &rows)?));
    }
    if let Some(unknown) = unknown.into_iter().reduce(Expr::or) {
        let matches = Expr::InSubquery(InSubquery::new(value, rows, false));
        let null = lit(ScalarValue::Boolean(None));
        *expr = when(matches, lit(!negated)).when(unknown, null).otherwise(lit(negated))?;
    }
    Ok(())
}

fn exists(mut plan: LogicalPlanBuilder, rows: &Subquery) -> Result<Expr> {
    // With nothing to join on, every row would be tried against every other.
    if rows.outer_ref_columns.is_empty() {
        plan = plan.limit(0, Some(1))?;
    }
    Ok(Expr::Exists(Exists::new(rows.with_plan(Arc::new(plan.build()?)), false)))
}
