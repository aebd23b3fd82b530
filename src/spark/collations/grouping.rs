//! `GROUP BY` a collated string groups by its sort key. As in Spark, each group shows the spelling
//! that came first.

use std::sync::Arc;

use datafusion::error::Result;
use datafusion::functions_aggregate::expr_fn::first_value;
use datafusion::logical_expr::{Aggregate, Expr, GroupingSet, LogicalPlan, Projection, col, when};

use super::expressions::keyed;
use super::scope::Scope;

/// The aggregation, under a projection that gives it its own columns back.
pub(super) fn follow(aggregate: Aggregate, scope: &Scope) -> Result<LogicalPlan> {
    let Aggregate { input, mut group_expr, mut aggr_expr, schema, .. } = aggregate;
    // The distinct keys, in the order of the aggregation's columns, and what replaces each.
    let mut keys: Vec<(Expr, Expr, Option<String>)> = Vec::new();
    for key in group_expr.iter_mut().flat_map(members) {
        let known = keys.iter().position(|(original, ..)| original == key);
        let position = known.unwrap_or(keys.len());
        if known.is_none() {
            let mut replacement = key.clone();
            let collation = keyed(&mut replacement, scope)?;
            if collation.is_some() {
                replacement = replacement.alias(format!("__collation_key_{position}"));
            }
            keys.push((key.clone(), replacement, collation));
        }
        key.clone_from(&keys[position].1);
    }
    let has_sets = matches!(group_expr[..], [Expr::GroupingSet(_)]);
    let carried = aggr_expr.iter().map(|call| scope.collation(call)).collect::<Result<Vec<_>>>()?;
    let width = aggr_expr.len() + keys.len() + usize::from(has_sets);

    let mut calls_grouping = false;
    for call in &mut aggr_expr {
        calls_grouping |= repeat_keys(call, &keys);
    }
    let collated = keys.iter().enumerate().filter(|(_, (.., collation))| collation.is_some());
    for (position, (original, ..)) in collated.clone() {
        aggr_expr
            .push(first_value(original.clone(), vec![]).alias(format!("__spelling_{position}")));
    }
    let grouped = LogicalPlan::Aggregate(Aggregate::try_new(input, group_expr, aggr_expr)?);
    if collated.clone().count() == 0 && carried.iter().all(Option::is_none) {
        return Ok(grouped);
    }

    let above = Scope { input: grouped.schema(), outer: None };
    let mut columns: Vec<_> = grouped.schema().iter().map(Expr::from).collect();
    let spellings = columns.split_off(width);
    for ((position, (.., collation)), spelling) in collated.zip(spellings) {
        // The total of a `ROLLUP` has a spelling too, but no key.
        let shown = when(columns[position].clone().is_not_null(), spelling).end()?;
        columns[position] = above.marked(shown, collation.as_deref());
    }
    for (column, collation) in columns.iter_mut().rev().zip(carried.iter().rev()) {
        *column = above.marked(std::mem::take(column), collation.as_deref());
    }
    let named =
        columns.into_iter().zip(schema.iter()).map(
            |(column, (relation, field))| match Expr::from((relation, field)) {
                same if same == column => same,
                _ => column.unalias().alias_qualified(relation.cloned(), field.name()),
            },
        );
    // DataFusion drops this column as it resolves those calls.
    let named = named.filter(|it| !(calls_grouping && *it == col(Aggregate::INTERNAL_GROUPING_ID)));
    Ok(LogicalPlan::Projection(Projection::try_new(named.collect(), Arc::new(grouped))?))
}

fn members(key: &mut Expr) -> Vec<&mut Expr> {
    match key {
        Expr::GroupingSet(GroupingSet::Rollup(keys) | GroupingSet::Cube(keys)) => {
            keys.iter_mut().collect()
        }
        Expr::GroupingSet(GroupingSet::GroupingSets(sets)) => sets.iter_mut().flatten().collect(),
        plain => vec![plain],
    }
}

/// `grouping(key)` must repeat the key as it now stands. Says whether the call is to it.
fn repeat_keys(call: &mut Expr, keys: &[(Expr, Expr, Option<String>)]) -> bool {
    match call {
        Expr::Alias(alias) => repeat_keys(&mut alias.expr, keys),
        Expr::AggregateFunction(call) if call.func.name() == "grouping" => {
            for argument in &mut call.params.args {
                if let Some((_, replacement, _)) = keys.iter().find(|key| key.0 == *argument) {
                    argument.clone_from(replacement);
                }
            }
            true
        }
        _ => false,
    }
}
