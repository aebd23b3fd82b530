//! A plan's nodes, from its scans up.

use std::mem::take;
use std::sync::Arc;

use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    Aggregate, Distinct, Expr, Filter, JoinConstraint, LogicalPlan, LogicalPlanBuilder, Projection,
    Subquery, Union, col,
};

use super::expressions::{self, compared, keyed, refuse, sorted};
use super::grouping;
use super::scope::{Scope, call, inside, sort_key};

/// For DataFrames. It must come before types are coerced, so that every cast is one that was written.
#[cfg(feature = "session")]
#[derive(Debug)]
pub(crate) struct FollowCollations;

#[cfg(feature = "session")]
impl datafusion::optimizer::AnalyzerRule for FollowCollations {
    fn name(&self) -> &str {
        "follow_collations"
    }

    fn analyze(
        &self,
        plan: LogicalPlan,
        _: &datafusion::config::ConfigOptions,
    ) -> Result<LogicalPlan> {
        follow(plan)
    }
}

/// A plan that has been followed already means the same after it is followed again.
pub(crate) fn follow(plan: LogicalPlan) -> Result<LogicalPlan> {
    let look = |node: &LogicalPlan| {
        let has_any = node.schema().fields().iter().any(|field| inside(field).is_some());
        Ok(if has_any { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue })
    };
    match plan.apply_with_subqueries(look)? {
        TreeNodeRecursion::Stop => node(plan, None),
        _ => Ok(plan),
    }
}

fn node(plan: LogicalPlan, outer: Option<&Scope>) -> Result<LogicalPlan> {
    // The right side of a join may be lateral, and see the left.
    let (is_join, mut left) = (matches!(plan, LogicalPlan::Join(_)), None::<Arc<DFSchema>>);
    let plan = plan.map_children(|input| {
        let beside = left.as_deref().map(|input| Scope { input, outer });
        let input = node(input, beside.as_ref().or(outer))?;
        left = is_join.then(|| Arc::clone(input.schema()));
        Ok(Transformed::yes(input))
    })?;
    let plan = plan.data;
    if plan.inputs().is_empty() {
        return Ok(plan);
    }

    let (input, names) = (merge_schema(&plan.inputs()), NamePreserver::new(&plan));
    let scope = Scope { input: &input, outer };
    let plan = plan.map_expressions(|expr| {
        let name = names.save(&expr);
        let followed = expr.transform_up(|expr| expression(expr, &scope).map(Transformed::yes))?;
        Ok(followed.update_data(|expr| name.restore(expr)))
    })?;
    operator(plan.data, &scope)
}

fn expression(mut expr: Expr, scope: &Scope) -> Result<Expr> {
    let (value, rows) = match &mut expr {
        Expr::ScalarSubquery(rows) => (None, rows),
        Expr::Exists(exists) => (None, &mut exists.subquery),
        Expr::InSubquery(membership) => (Some(&mut membership.expr), &mut membership.subquery),
        Expr::SetComparison(comparison) => (Some(&mut comparison.expr), &mut comparison.subquery),
        _ => return expressions::follow(&mut expr, scope).and(Ok(expr)),
    };
    rows.subquery = Arc::new(node(LogicalPlan::clone(&rows.subquery), Some(scope))?);
    if let Some(value) = value {
        compared_with_rows(value, rows, scope)?;
    }
    Ok(expr)
}

fn compared_with_rows(value: &mut Expr, rows: &mut Subquery, scope: &Scope) -> Result<()> {
    // As a scalar subquery, the rows have the field of their column.
    let mut stand_in = Expr::ScalarSubquery(rows.clone());
    let collation = scope.common(&"a comparison with a subquery", [&*value, &stand_in])?;
    compared("a comparison with a subquery", vec![value, &mut stand_in], scope)?;
    if !matches!(stand_in, Expr::ScalarSubquery(_)) {
        let column = Expr::from(rows.subquery.schema().qualified_field(0));
        let key = match collation {
            Some(collation) => sort_key(column, &collation),
            None => Scope { input: rows.subquery.schema(), outer: None }.marked(column, None),
        };
        let keys = Projection::try_new(vec![key], Arc::clone(&rows.subquery))?;
        rows.subquery = Arc::new(LogicalPlan::Projection(keys));
    }
    Ok(())
}

/// What a node does with its columns, beyond what its expressions do.
fn operator(mut plan: LogicalPlan, scope: &Scope) -> Result<LogicalPlan> {
    let columns = || scope.input.iter().map(Expr::from);
    let is_collated = scope.input.fields().iter().any(|field| inside(field).is_some());
    match &mut plan {
        LogicalPlan::Projection(projection) => {
            for expr in &mut projection.expr {
                let collation = scope.collation(expr)?;
                *expr = scope.marked(take(expr), collation.as_deref());
            }
        }
        LogicalPlan::Filter(filter) if is_collated && filter.predicate.contains_outer() => {
            return correlated_by_columns(filter.clone());
        }
        LogicalPlan::Sort(sort) => sorted(&mut sort.expr, scope)?,
        LogicalPlan::Join(join) => {
            for (left, right) in &mut join.on {
                compared("a join", vec![left, right], scope)?;
            }
            // The keys of `USING` must be columns. Its names have been resolved by now.
            if join.on.iter().any(|(left, _)| left.try_as_col().is_none()) {
                join.join_constraint = JoinConstraint::On;
            }
        }
        LogicalPlan::Aggregate(aggregate) if is_collated => {
            return grouping::follow(aggregate.clone(), scope);
        }
        LogicalPlan::Distinct(Distinct::All(input)) if is_collated => {
            let aggregate = Aggregate::try_new(Arc::clone(input), columns().collect(), vec![])?;
            return grouping::follow(aggregate, scope);
        }
        LogicalPlan::Distinct(Distinct::On(distinct)) => {
            for key in distinct
                .on_expr
                .iter()
                .chain(distinct.sort_expr.iter().flatten().map(|it| &it.expr))
            {
                if let Some(collation) = keyed(&mut key.clone(), scope)? {
                    return refuse("DISTINCT ON", key, &collation);
                }
            }
            refuse_unmarked("DISTINCT ON", &distinct.select_expr, scope)?;
        }
        LogicalPlan::Window(window) => {
            let calls = window.window_expr.iter().map(|call| scope.collation(call));
            let calls = calls.collect::<Result<Vec<_>>>()?;
            let kept =
                columns().map(|column| scope.collation(&column)).collect::<Result<Vec<_>>>()?;
            return with_collations(plan.recompute_schema()?, &[kept, calls].concat());
        }
        LogicalPlan::Union(union) => return Ok(united(&union.inputs)?.unwrap_or(plan)),
        LogicalPlan::Unnest(unnest) => {
            for column in unnest.exec_columns.iter().cloned().map(Expr::Column) {
                if let Some(collation) = scope.any_collation(&column)? {
                    return refuse("unnest", &column, &collation);
                }
            }
        }
        LogicalPlan::RecursiveQuery(query) => {
            for (side, other) in [
                (&query.static_term, &query.recursive_term),
                (&query.recursive_term, &query.static_term),
            ] {
                for (column, other) in side.schema().iter().zip(other.schema().fields()) {
                    let differs = query.is_distinct || inside(column.1) != inside(other);
                    if let Some(collation) = inside(column.1).filter(|_| differs) {
                        return refuse("a recursive query", &Expr::from(column), &collation);
                    }
                }
            }
        }
        _ => {}
    }
    plan.recompute_schema()
}

/// DataFusion runs a correlated aggregate only where the subquery's side of each key is a column.
fn correlated_by_columns(filter: Filter) -> Result<LogicalPlan> {
    let columns: Vec<_> = filter.input.schema().iter().map(Expr::from).collect();
    let mut with_keys = columns.clone();
    let predicate = filter.predicate.transform_down(|expr| {
        let is_key = call(&expr).is_some_and(|(name, _)| name == "hll_sort_key");
        if !is_key || expr.contains_outer() || !expr.any_column_refs() {
            return Ok(Transformed::no(expr));
        }
        let name = format!("__sort_key_{}", with_keys.len());
        with_keys.push(expr.alias(&name));
        Ok(Transformed::yes(col(name)))
    })?;
    let mut rows = LogicalPlanBuilder::from(filter.input);
    if !predicate.transformed {
        return rows.filter(predicate.data)?.build();
    }
    rows = rows.project(with_keys)?.filter(predicate.data)?;
    rows.project(columns)?.build()
}

fn refuse_unmarked(whole: &str, exprs: &[Expr], scope: &Scope) -> Result<()> {
    for expr in exprs {
        if let Some(collation) = scope.collation(expr)?
            && scope.marked(expr.clone(), Some(&collation)) != *expr
        {
            return refuse(whole, expr, &collation);
        }
    }
    Ok(())
}

/// A union whose columns have a collation if those of any input do.
fn united(inputs: &[Arc<LogicalPlan>]) -> Result<Option<LogicalPlan>> {
    let mut collations = Vec::new();
    for position in 0..inputs[0].schema().fields().len() {
        let mut common: Option<String> = None;
        for (input, first) in
            inputs.iter().map(|input| (input.schema(), inputs[0].schema().field(position)))
        {
            let (column, theirs) = (input.qualified_field(position), inside(input.field(position)));
            let is_lost = match (&common, &theirs) {
                _ if column.1.data_type().is_nested() => theirs != inside(first),
                (Some(ours), Some(theirs)) => !ours.eq_ignore_ascii_case(theirs),
                _ => false,
            };
            common = common.or(theirs);
            if let Some(collation) = common.as_ref().filter(|_| is_lost) {
                return refuse("a UNION with another collation", &Expr::from(column), collation);
            }
        }
        collations.push(common);
    }
    let marked = |input: &Arc<LogicalPlan>| {
        with_collations(LogicalPlan::clone(input), &collations).map(Arc::new)
    };
    if collations.iter().all(Option::is_none) {
        return Ok(None);
    }
    let union = Union::try_new_with_loose_types(inputs.iter().map(marked).collect::<Result<_>>()?)?;
    with_collations(LogicalPlan::Union(union), &collations).map(Some)
}

/// The plan, with its string columns marked.
fn with_collations(plan: LogicalPlan, collations: &[Option<String>]) -> Result<LogicalPlan> {
    let scope = Scope { input: plan.schema(), outer: None };
    let columns = plan.schema().iter().map(Expr::from).zip(collations);
    let columns: Vec<_> =
        columns.map(|(column, collation)| scope.marked(column, collation.as_deref())).collect();
    if columns.iter().all(|column| matches!(column, Expr::Column(_))) {
        return Ok(plan);
    }
    Ok(LogicalPlan::Projection(Projection::try_new(columns, Arc::new(plan))?))
}
