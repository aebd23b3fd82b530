//! Where Spark means an alias of the select list by a name, and DataFusion does not. The alias's
//! expression takes the name's place.

use std::collections::{HashMap, HashSet};

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{Expr, Function, GroupByExpr, Select, SelectItem};

use super::scope::Scope;
use crate::planning::syntax::{Step, walk_part};

/// An alias may be made of others, so the text could double with each. These are in characters.
const LONGEST_ALIAS: usize = 10_000;
const MOST_COPIED: usize = 1_000_000;

/// A copy of one of these calls would have another value.
const VOLATILE: [&str; 6] = ["rand(", "randn(", "random(", "shuffle(", "unnest", "uuid("];

/// An item of the select list may use the alias of an earlier one, if no column has that name.
pub(super) fn in_select_list(items: &mut [SelectItem], columns: &Scope) -> Result<()> {
    let (mut earlier, mut copied) = (HashMap::<String, Expr>::new(), 0);
    for item in items {
        let SelectItem::ExprWithAlias { expr, alias } = item else { continue };
        substitute(expr, &|_| false, &mut |name| {
            let Some(meant) = earlier.get(name) else { return Ok(None) };
            let text = meant.to_string().to_ascii_lowercase();
            copied += text.len();
            let is_volatile = VOLATILE.iter().any(|call| text.contains(call));
            if is_volatile || text.len() > LONGEST_ALIAS || copied > MOST_COPIED {
                return plan_err!(
                    "the alias {name} is random or too long to be used in its own select list, as \
                     Spark allows. Define it in a subquery."
                );
            }
            Ok(Some(meant.clone()))
        })?;
        // `value AS value` is no new name, and may be a synonym or a column of an outer query.
        let name = alias.value.to_lowercase();
        if !columns.has(&name) && column(expr).as_ref() != Some(&name) {
            earlier.insert(name, expr.clone());
        }
    }
    Ok(())
}

/// Outside its aggregates and keys, `HAVING` prefers an alias to a column.
pub(super) fn in_having(select: &mut Select, is_aggregate: &dyn Fn(&str) -> bool) -> Result<()> {
    let Some(having) = &mut select.having else { return Ok(()) };
    let (mut keys, mut aliases) = (Vec::<&Expr>::new(), HashMap::<String, &Expr>::new());
    for item in &select.projection {
        if let SelectItem::ExprWithAlias { expr, alias } = item {
            aliases.insert(alias.value.to_lowercase(), expr);
            // It may be a key by its position.
            keys.push(expr);
        }
    }
    if let GroupByExpr::Expressions(items, _) = &select.group_by {
        for item in items {
            match item {
                Expr::Rollup(sets) | Expr::Cube(sets) | Expr::GroupingSets(sets) => {
                    keys.extend(sets.iter().flatten());
                }
                other => keys.push(other),
            }
        }
    }
    let columns: HashSet<String> = keys.iter().filter_map(|key| column(key)).collect();
    let is_closed = |expr: &Expr| {
        let name = |call: &Function| call.name.to_string().to_ascii_lowercase();
        keys.iter().any(|key| **key == *expr)
            || matches!(expr, Expr::Function(call) if is_aggregate(&name(call)))
    };
    substitute(having, &is_closed, &mut |name| {
        Ok(aliases.get(name).filter(|_| !columns.contains(name)).map(|&expr| expr.clone()))
    })
}

fn column(expr: &Expr) -> Option<String> {
    match expr {
        Expr::Identifier(name) => Some(name.value.to_lowercase()),
        Expr::CompoundIdentifier(parts) => Some(parts.last()?.value.to_lowercase()),
        _ => None,
    }
}

/// It passes over subqueries, lambdas and what `is_closed`. Names are in lower case.
fn substitute(
    expr: &mut Expr,
    is_closed: &dyn Fn(&Expr) -> bool,
    meaning: &mut dyn FnMut(&str) -> Result<Option<Expr>>,
) -> Result<()> {
    // How deep the step is inside the outermost part that is passed over.
    let mut depth = 0_usize;
    walk_part(expr, &mut |step| {
        match step {
            Step::EnterQuery(_) => depth += 1,
            Step::Query(_) => depth -= 1,
            Step::EnterExpr(expr) => {
                depth +=
                    usize::from(depth > 0 || matches!(expr, Expr::Lambda(_)) || is_closed(expr));
            }
            Step::Expr(_) if depth > 0 => depth -= 1,
            Step::Expr(expr) => {
                if let Expr::Identifier(name) = &*expr
                    && let Some(meant) = meaning(&name.value.to_lowercase())?
                {
                    *expr = Expr::Nested(Box::new(meant));
                }
            }
            _ => {}
        }
        Ok(())
    })
}
