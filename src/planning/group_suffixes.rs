//! DataFusion drops `WITH ROLLUP`, `WITH CUBE` and `GROUPING SETS` after the keys of a `GROUP BY`,
//! and so every total. They are respelled as `ROLLUP (…)` and so on. There it takes a position in
//! the select list for a constant, so positions are resolved too.
//!
//! This can go when its planner reads `GroupByWithModifier`.

use datafusion::common::{not_impl_err, plan_err};
use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{Expr, GroupByExpr, GroupByWithModifier, SelectItem};

use super::syntax::{each_select, number};

pub(crate) fn rewrite(statement: &mut Statement) -> Result<()> {
    each_select(statement, |select| {
        respell(&mut select.group_by)?;
        keys_in_sets(&mut select.group_by).try_for_each(|key| resolve(key, &select.projection))
    })
}

/// The keys inside each `ROLLUP`, `CUBE` and `GROUPING SETS`.
pub(crate) fn keys_in_sets(group_by: &mut GroupByExpr) -> impl Iterator<Item = &mut Expr> {
    let keys = match group_by {
        GroupByExpr::Expressions(keys, _) => &mut keys[..],
        GroupByExpr::All(_) => &mut [],
    };
    keys.iter_mut().filter_map(sets).flatten().flatten()
}

fn sets(key: &mut Expr) -> Option<&mut Vec<Vec<Expr>>> {
    match key {
        Expr::Rollup(sets) | Expr::Cube(sets) | Expr::GroupingSets(sets) => Some(sets),
        _ => None,
    }
}

fn respell(group_by: &mut GroupByExpr) -> Result<()> {
    let (keys, suffixes) = match group_by {
        GroupByExpr::Expressions(keys, suffixes) => (&mut keys[..], &suffixes[..]),
        GroupByExpr::All(suffixes) => (&mut [][..], &suffixes[..]),
    };
    let are_plain = !keys.is_empty() && keys.iter_mut().all(|key| sets(key).is_none());
    let each_alone = || keys.iter().map(|key| vec![key.clone()]).collect();
    let respelled = match suffixes {
        [] => return Ok(()),
        [GroupByWithModifier::Rollup] if are_plain => Expr::Rollup(each_alone()),
        [GroupByWithModifier::Cube] if are_plain => Expr::Cube(each_alone()),
        [GroupByWithModifier::GroupingSets(sets)] if are_plain => sets.clone(),
        _ => {
            return not_impl_err!(
                "{group_by} would lose its totals. Name the keys in ROLLUP (…), CUBE (…) or \
                 GROUPING SETS (…)."
            );
        }
    };
    *group_by = GroupByExpr::Expressions(vec![respelled], vec![]);
    Ok(())
}

fn resolve(key: &mut Expr, items: &[SelectItem]) -> Result<()> {
    let Some(position) = number(key).and_then(|digits| digits.parse::<usize>().ok()) else {
        return Ok(());
    };
    // A wildcard hides the positions that follow it.
    let mut columns = items.iter().map_while(|item| match item {
        SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => Some(expr),
        _ => None,
    });
    let Some(column) = position.checked_sub(1).and_then(|index| columns.nth(index)) else {
        return plan_err!("GROUP BY position {position} is not in the select list. Name the key.");
    };
    // In parentheses, a number is no position if the statement is rewritten again.
    *key = match number(column) {
        Some(_) => Expr::Nested(Box::new(column.clone())),
        None => column.clone(),
    };
    Ok(())
}
