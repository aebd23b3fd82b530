//! `USING` and `NATURAL` as Spark has them. The two keys become one column, which comes first and
//! has the value of whichever side has a row. DataFusion picks a side by the tables' names.

use std::mem::take;

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, JoinConstraint, JoinOperator, SelectItem, SelectItemQualifiedWildcardKind,
};

use super::scope::{Column, Scope, expand, last_part, quoted};
use crate::planning::syntax::call;

pub(super) fn constraint(join: &mut JoinOperator) -> Option<&mut JoinConstraint> {
    use JoinOperator::*;
    match join {
        Join(on) | Inner(on) | Left(on) | LeftOuter(on) | Right(on) | RightOuter(on)
        | FullOuter(on) | Semi(on) | LeftSemi(on) | RightSemi(on) | Anti(on) | LeftAnti(on)
        | RightAnti(on) => Some(on),
        _ => None,
    }
}

/// Respells the join with `ON`, and leaves in the scope the columns of its result. Those of its left
/// side start at `first`, and those of its right at `middle`.
pub(super) fn merge_keys(join: &mut JoinOperator, scope: &mut Scope, first: usize, middle: usize) {
    *join = match std::mem::replace(join, JoinOperator::CrossApply) {
        JoinOperator::Semi(on) => JoinOperator::LeftSemi(on),
        JoinOperator::Anti(on) => JoinOperator::LeftAnti(on),
        other => other,
    };
    let is_filter = matches!(join, JoinOperator::LeftSemi(_) | JoinOperator::LeftAnti(_));
    let value: fn(Expr, Expr) -> Expr = match join {
        JoinOperator::RightSemi(_) | JoinOperator::RightAnti(_) => return,
        JoinOperator::Right(_) | JoinOperator::RightOuter(_) => |_, right| right,
        JoinOperator::FullOuter(_) => |left, right| call("coalesce", [left, right]),
        _ => |left, _| left,
    };
    let Some(constraint) = constraint(join) else { return };
    let pairs = keys(constraint, scope.columns(), first, middle).unwrap_or_default();
    if pairs.is_empty() && !is_filter {
        return;
    }
    scope.edit(|columns| {
        let (mut tests, mut merged) = (Vec::new(), Vec::new());
        for (left, right) in pairs {
            (columns[left].is_hidden, columns[right].is_hidden) = (true, true);
            let name = columns[left].name.clone();
            let (left, right) = (columns[left].expr(), columns[right].expr());
            tests.push(binary(left.clone(), BinaryOperator::Eq, right.clone()));
            let value = Some(Box::new(value(left, right)));
            merged.push(Column { relation: None, name, value, is_hidden: false });
        }
        if let Some(test) = tests.into_iter().reduce(|all, it| binary(all, BinaryOperator::And, it))
        {
            *constraint = JoinConstraint::On(test);
        }
        if is_filter {
            columns.truncate(middle);
        }
        columns.splice(first..first, merged);
    });
}

/// The positions of each key on the two sides. If one is missing, the planner will say so.
fn keys(
    constraint: &JoinConstraint,
    columns: &[Column],
    first: usize,
    middle: usize,
) -> Option<Vec<(usize, usize)>> {
    let find = |name: &str, start: usize, end: usize| {
        let name = name.to_lowercase();
        (start..end).find(|&at| !columns[at].is_hidden && columns[at].name.to_lowercase() == name)
    };
    let pair = |name: &str| Some((find(name, first, middle)?, find(name, middle, columns.len())?));
    match constraint {
        JoinConstraint::Using(names) => names.iter().map(|name| pair(&last_part(name)?)).collect(),
        JoinConstraint::Natural => {
            let left = columns[first..middle].iter().filter(|it| !it.is_hidden);
            Some(left.filter_map(|it| pair(&it.name)).collect())
        }
        _ => None,
    }
}

fn binary(left: Expr, op: BinaryOperator, right: Expr) -> Expr {
    Expr::BinaryOp { left: Box::new(left), op, right: Box::new(right) }
}

/// Replaces each wildcard with its columns, since the planner no longer knows of merged keys.
pub(super) fn spell_out(items: &mut Vec<SelectItem>, scope: &Scope) -> Result<()> {
    for mut item in take(items) {
        let (relation, options) = match &mut item {
            SelectItem::Wildcard(options) => (None, options),
            SelectItem::QualifiedWildcard(
                SelectItemQualifiedWildcardKind::ObjectName(relation),
                options,
            ) => (last_part(relation), options),
            _ => {
                items.push(item);
                continue;
            }
        };
        let names = expand(scope, relation.as_deref(), options)?;
        let replaced: Vec<_> = options.opt_replace.iter().flat_map(|it| it.items.clone()).collect();
        let mut columns: Vec<&Column> = scope.shown(relation.as_deref()).collect();
        columns.retain(|column| names.contains(&column.name));
        columns.sort_by_key(|column| !column.is_hidden);
        if columns.is_empty() || options.opt_ilike.is_some() {
            items.push(item);
            continue;
        }
        for column in columns {
            let other =
                replaced.iter().find(|it| it.column_name.value.eq_ignore_ascii_case(&column.name));
            let expr = other.map_or_else(|| column.expr(), |it| it.expr.clone());
            items.push(SelectItem::ExprWithAlias { expr, alias: quoted(&column.name) });
        }
    }
    Ok(())
}
