//! DataFusion leaves casts out of an expression's name, so `GROUP BY x, CAST(x AS VARCHAR)` has two
//! keys of one name, and fails. Wherever the query has such a cast, it is put in a `coalesce` of
//! one argument, which changes its name and which the optimizer takes away.
//!
//! This can go when DataFusion tells such keys apart.

use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{Expr, GroupByExpr, Select, SelectItem, SetExpr, VisitMut};

use super::syntax::{Step, call, folded, number, walk, walk_part, wrap};

pub(crate) fn rewrite(statement: &mut Statement) -> Result<()> {
    walk(statement, &mut |step| match step {
        // Its `ORDER BY` may repeat a key.
        Step::EnterQuery(query) => match &*query.body {
            SetExpr::Select(select) => {
                let casts = namesakes(select);
                rename(query, &casts)
            }
            _ => Ok(()),
        },
        Step::Select(select) => {
            let casts = namesakes(select);
            rename(select, &casts)
        }
        _ => Ok(()),
    })
}

/// The casts among the keys that have another key's name, each with a number of its own from 1.
fn namesakes(select: &Select) -> Vec<(Expr, usize)> {
    let GroupByExpr::Expressions(written, _) = &select.group_by else { return Vec::new() };
    let mut keys: Vec<&Expr> = Vec::new();
    for key in written {
        match key {
            Expr::Rollup(sets) | Expr::Cube(sets) | Expr::GroupingSets(sets) => {
                keys.extend(sets.iter().flatten());
            }
            _ => keys.push(selected(key, select).unwrap_or(key)),
        }
    }
    let mut casts: Vec<(Expr, usize)> = Vec::new();
    for &key in keys.iter().filter(|key| matches!(key, Expr::Cast { .. })) {
        let is_namesake = |other: &Expr| other != key && uncast(other) == uncast(key);
        if keys.iter().any(|other| is_namesake(other)) && casts.iter().all(|(it, _)| it != key) {
            let earlier = casts.iter().filter(|(other, _)| is_namesake(other)).count();
            casts.push((key.clone(), earlier + 1));
        }
    }
    casts
}

/// What a key stands for, if it is a position or an alias.
fn selected<'a>(key: &Expr, select: &'a Select) -> Option<&'a Expr> {
    let item = match key {
        Expr::Identifier(name) => select.projection.iter().find(|item| {
            matches!(item, SelectItem::ExprWithAlias { alias, .. } if folded(alias) == folded(name))
        }),
        _ => select.projection.get(number(key)?.parse::<usize>().ok()?.checked_sub(1)?),
    };
    match item? {
        SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => Some(expr),
        _ => None,
    }
}

fn uncast(mut expr: &Expr) -> &Expr {
    while let Expr::Cast { expr: inner, .. } | Expr::Nested(inner) = expr {
        expr = inner;
    }
    expr
}

fn rename(node: &mut impl VisitMut, casts: &[(Expr, usize)]) -> Result<()> {
    if casts.is_empty() {
        return Ok(());
    }
    walk_part(node, &mut |step| {
        if let Step::Expr(expr) = step
            && let Some((_, depth)) = casts.iter().find(|(cast, _)| *cast == *expr)
        {
            for _ in 0..*depth {
                wrap(expr, |cast| call("coalesce", [cast]));
            }
        }
        Ok(())
    })
}
