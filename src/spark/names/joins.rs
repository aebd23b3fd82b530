//! `USING` and `NATURAL` as Spark has them. The two keys become one column, which comes first and
//! has the value of whichever side has a row. DataFusion picks a side by the tables' names or their
//! order, and so gives NULL for rows of an outer join. Without Spark's semantics, only such joins
//! are respelled, and the key keeps the place that DataFusion gives it.

use std::mem::take;

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    self, BinaryOperator, ExceptSelectItem, Expr, JoinConstraint, JoinOperator, ObjectName,
    ReplaceSelectElement, ReplaceSelectItem, SelectItem, SelectItemQualifiedWildcardKind,
    TableFactor, TableWithJoins,
};

use super::scope::{Column, Scope, expand, last_part, quoted};
use crate::planning::syntax::{call, folded};

pub(super) fn constraint(join: &mut JoinOperator) -> Option<&mut JoinConstraint> {
    use JoinOperator::*;
    match join {
        Join(on) | Inner(on) | Left(on) | LeftOuter(on) | Right(on) | RightOuter(on)
        | FullOuter(on) | Semi(on) | LeftSemi(on) | RightSemi(on) | Anti(on) | LeftAnti(on)
        | RightAnti(on) => Some(on),
        _ => None,
    }
}

pub(super) fn may_lack_key(join: &ast::Join) -> bool {
    use JoinOperator::{FullOuter, Left, LeftOuter, Right, RightOuter};
    matches!(&join.join_operator, Left(on) | LeftOuter(on) | Right(on) | RightOuter(on) | FullOuter(on)
        if matches!(on, JoinConstraint::Using(_) | JoinConstraint::Natural))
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
            merged.push(Column { value, ..Column::new(None, name) });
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

/// Marks the right keys of an inner join that is not respelled. DataFusion takes the bare name of
/// such a key for the left one, but in `WHERE` calls it ambiguous.
pub(super) fn mark_repeats(join: &JoinOperator, scope: &mut Scope, first: usize, middle: usize) {
    if let JoinOperator::Join(constraint) | JoinOperator::Inner(constraint) = join
        && let Some(pairs) = keys(constraint, scope.columns(), first, middle)
    {
        scope.edit(|columns| pairs.iter().for_each(|&(_, right)| columns[right].is_repeat = true));
    }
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

/// Keeps the name of a selected key that is about to become a call. DataFusion would not take that
/// name beside one side's key.
pub(super) fn name_keys(items: &mut [SelectItem], scope: &Scope) -> Result<()> {
    let qualified = items.iter().filter_map(|item| match item {
        SelectItem::UnnamedExpr(Expr::CompoundIdentifier(parts)) => parts.last().map(folded),
        _ => None,
    });
    let taken: Vec<String> = qualified.collect();
    for item in items {
        if let SelectItem::UnnamedExpr(Expr::Identifier(name)) = &*item
            && matches!(scope.merged(&name.value), Some(Expr::Function(_)))
            && let Some(spelling) = scope.find(None, &folded(name))?
            && !taken.iter().any(|it| it.eq_ignore_ascii_case(spelling))
        {
            let expr = Expr::Identifier(name.clone());
            *item = SelectItem::ExprWithAlias { expr, alias: quoted(spelling) };
        }
    }
    Ok(())
}

/// Replaces `*` with a wildcard for each relation, since only the planner knows the names of columns
/// that have no alias. A key stands in the relation whose name sorts first.
pub(super) fn by_relation(
    items: &mut Vec<SelectItem>,
    from: &[TableWithJoins],
    scope: &Scope,
) -> Result<()> {
    let own: Vec<&Column> = scope.columns().iter().filter(|it| it.value.is_none()).collect();
    let is_key = |it: &Column, name: &str| it.is_hidden && it.name.eq_ignore_ascii_case(name);
    for item in take(items) {
        let SelectItem::Wildcard(mut options) = item else {
            items.push(item);
            continue;
        };
        let names = expand(scope, None, &mut options)?;
        let replaced = options.opt_replace.take().map_or(Vec::new(), |it| it.items);
        for columns in own.chunk_by(|one, next| one.relation == next.relation) {
            let Some(relation) = &columns[0].relation else {
                return plan_err!("* over an outer join with USING needs an alias for each table.");
            };
            let (mut left_out, mut replacements) = (Vec::new(), Vec::new());
            for column in columns {
                let name = &column.name;
                let is_copy = column.is_hidden
                    && own.iter().any(|it| is_key(it, name) && it.relation < column.relation);
                if is_copy || !names.iter().any(|it| it.eq_ignore_ascii_case(name)) {
                    left_out.push(quoted(name));
                    continue;
                }
                let given = replaced.iter().find(|it| folded(&it.column_name) == *name);
                let mut keys = scope.shown(None).filter(|it| it.value.is_some());
                let key = keys.find(|it| is_key(column, &it.name)).map(Column::expr);
                let other = given.map(|it| it.expr.clone()).or(key);
                if let Some(expr) = other.filter(|it| *it != column.expr()) {
                    let column_name = quoted(name);
                    let element = ReplaceSelectElement { expr, column_name, as_keyword: true };
                    replacements.push(Box::new(element));
                }
            }
            let mut options = options.clone();
            options.opt_exclude = None;
            options.opt_except = left_out.split_first().map(|(first, rest)| ExceptSelectItem {
                first_element: first.clone(),
                additional_elements: rest.to_vec(),
            });
            options.opt_replace =
                (!replacements.is_empty()).then_some(ReplaceSelectItem { items: replacements });
            let kind = SelectItemQualifiedWildcardKind::ObjectName(full_name(relation, from));
            items.push(SelectItem::QualifiedWildcard(kind, options));
        }
    }
    Ok(())
}

/// Before `.*`, DataFusion wants a table's schema too, if `FROM` gave it.
fn full_name(relation: &str, from: &[TableWithJoins]) -> ObjectName {
    for tables in from {
        for table in tables.joins.iter().map(|join| &join.relation).chain([&tables.relation]) {
            if let TableFactor::Table { name, alias: None, .. } = table
                && name.0.len() > 1
                && last_part(name).as_deref() == Some(relation)
            {
                return name.clone();
            }
        }
    }
    quoted(relation).into()
}
