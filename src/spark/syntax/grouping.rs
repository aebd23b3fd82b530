//! `grouping_id`, and the totals of no rows.

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{Expr, GroupByExpr, Query, Select, SetExpr, VisitMut};

use super::tree::{arguments, filled, function_name, item_expr, last_name};
use crate::planning::syntax::{Step, call, number, walk_part};
use crate::spark::semantics::kernel::refusal;

/// DataFusion's `grouping` is an INT.
const MOST_KEYS: usize = 31;

pub(super) fn select(select: &mut Select) -> Result<()> {
    let keys = keys(select);
    if keys.is_empty() {
        return Ok(());
    }
    respell_ids(&mut select.projection, &keys)?;
    respell_ids(&mut select.having, &keys)?;
    respell_ids(&mut select.named_window, &keys)?;
    respell_ids(&mut select.qualify, &keys)?;
    // Spark has no grand total of no rows.
    select.having = Some(match &select.having {
        Some(test) => filled("($1) AND count(*) > 0", &[test])?,
        None => filled("count(*) > 0", &[])?,
    });
    Ok(())
}

pub(super) fn order_by(query: &mut Query) -> Result<()> {
    let SetExpr::Select(select) = &*query.body else { return Ok(()) };
    let keys = keys(select);
    if keys.is_empty() { Ok(()) } else { respell_ids(&mut query.order_by, &keys) }
}

/// Each key once, in the order of the bits of `grouping_id`. It is empty without grouping sets.
fn keys(select: &Select) -> Vec<Expr> {
    let GroupByExpr::Expressions(items, suffixes) = &select.group_by else { return Vec::new() };
    let (mut written, mut has_sets) = (Vec::new(), !suffixes.is_empty());
    for item in items {
        if let Expr::Rollup(sets) | Expr::Cube(sets) | Expr::GroupingSets(sets) = item {
            written.extend(sets.iter().flatten());
            has_sets = true;
        } else {
            written.push(item);
        }
    }
    let mut keys = Vec::new();
    for key in written.into_iter().filter(|_| has_sets) {
        let index = number(key).and_then(|digits| digits.parse::<usize>().ok()?.checked_sub(1));
        let key = index.and_then(|index| item_expr(select.projection.get(index)?)).unwrap_or(key);
        if keys.len() <= MOST_KEYS && !keys.iter().any(|known| is_same(known, key)) {
            keys.push(key.clone());
        }
    }
    keys
}

fn is_same(one: &Expr, other: &Expr) -> bool {
    match (one, other) {
        (Expr::CompoundIdentifier(_), Expr::CompoundIdentifier(_)) => {
            one.to_string().eq_ignore_ascii_case(&other.to_string())
        }
        _ => match (last_name(one), last_name(other)) {
            (Some(one), Some(other)) => one.value.eq_ignore_ascii_case(&other.value),
            _ => one == other,
        },
    }
}

/// Those of subqueries have been respelled already.
fn respell_ids(clause: &mut impl VisitMut, keys: &[Expr]) -> Result<()> {
    walk_part(clause, &mut |step| {
        if let Step::Expr(expr) = step
            && let Expr::Function(function) = &*expr
            && function_name(function) == "grouping_id"
            && let Some(given) = arguments(function)
        {
            *expr = id(&given, keys)?;
        }
        Ok(())
    })
}

fn id(given: &[&Expr], keys: &[Expr]) -> Result<Expr> {
    if keys.len() > MOST_KEYS {
        return Err(refusal(format!("grouping_id of more than {MOST_KEYS} keys"), "Use grouping."));
    }
    // A key may be given by its alias, so one that is not found is left for the planner to check.
    let is_misplaced = |(index, argument): (usize, &&Expr)| {
        keys.iter().position(|key| is_same(key, argument)).is_some_and(|found| found != index)
    };
    let bits = if given.is_empty() {
        call("grouping", keys.iter().cloned())
    } else if given.len() == keys.len() && !given.iter().enumerate().any(is_misplaced) {
        call("grouping", given.iter().copied().cloned())
    } else {
        return plan_err!(
            "[GROUPING_ID_COLUMN_MISMATCH] Spark's grouping_id takes all the keys of the GROUP BY \
             in their order, or none."
        );
    };
    filled("CAST($1 AS BIGINT)", &[&bits])
}
