//! The work-around of [`crate::planning::constant_keys`], made to the text. The columns in the keys
//! of a `ROLLUP` are hidden wherever the query uses them after grouping, so that those uses still
//! match the keys.

use std::collections::HashSet;

use datafusion::error::Result;
use datafusion::sql::parser::{DFParser, Statement};
use datafusion::sql::sqlparser::ast::{self, Ident, Select, SelectItem, SetExpr, VisitMut};

use crate::planning::group_suffixes::keys_in_sets;
use crate::planning::syntax::{Step, each_select, folded, walk, walk_part, wrap};

pub(super) fn rewrite(statement: &mut Statement) -> Result<()> {
    let template = DFParser::parse_sql_into_expr("CASE WHEN random() < 2 THEN key END")?.expr;
    walk(statement, &mut |step| {
        let Step::Query(query) = step else { return Ok(()) };
        let SetExpr::Select(select) = &mut *query.body else { return Ok(()) };
        Hider::of(select, &template)?.hide_in(&mut query.order_by)
    })?;
    each_select(statement, |select| {
        let hider = Hider::of(select, &template)?;
        for item in &mut select.projection {
            if let SelectItem::UnnamedExpr(expr) = item
                && let Some(alias) = hider.hidden_name(expr).cloned()
            {
                *item = SelectItem::ExprWithAlias { expr: expr.clone(), alias };
            }
        }
        hider.hide_in(&mut select.projection)?;
        hider.hide_in(&mut select.group_by)?;
        hider.hide_in(&mut select.having)?;
        hider.hide_in(&mut select.qualify)?;
        hider.hide_in(&mut select.named_window)
    })
}

struct Hider<'a> {
    columns: HashSet<String>,
    template: &'a ast::Expr,
}

impl<'a> Hider<'a> {
    fn of(select: &mut Select, template: &'a ast::Expr) -> Result<Self> {
        let mut columns = HashSet::new();
        keys_in_sets(&mut select.group_by).try_for_each(|key| add_names(key, &mut columns))?;
        for item in &mut select.projection {
            match item {
                SelectItem::UnnamedExpr(_) => {}
                // A key may be an alias, and then the columns behind it are the ones to hide.
                SelectItem::ExprWithAlias { expr, alias } => {
                    if columns.remove(&folded(alias)) {
                        add_names(expr, &mut columns)?;
                    }
                }
                // A wildcard would no longer match the keys.
                _ => columns.clear(),
            }
        }
        Ok(Self { columns, template })
    }

    fn hidden_name<'e>(&self, expr: &'e ast::Expr) -> Option<&'e Ident> {
        column_name(expr).filter(|name| self.columns.contains(&folded(name)))
    }

    fn hide_in(&self, node: &mut impl VisitMut) -> Result<()> {
        // How many subqueries enclose the node. Their names are their own.
        let mut depth = 0;
        walk_part(node, &mut |step| {
            match step {
                Step::EnterQuery(_) => depth += 1,
                Step::Query(_) => depth -= 1,
                Step::Expr(expr) if depth == 0 && self.hidden_name(expr).is_some() => {
                    wrap(expr, |column| self.hidden(column));
                }
                _ => {}
            }
            Ok(())
        })
    }

    fn hidden(&self, column: ast::Expr) -> ast::Expr {
        let mut hidden = self.template.clone();
        if let ast::Expr::Case { conditions, .. } = &mut hidden {
            conditions[0].result = column;
        }
        hidden
    }
}

fn column_name(expr: &ast::Expr) -> Option<&Ident> {
    match expr {
        ast::Expr::Identifier(name) => Some(name),
        ast::Expr::CompoundIdentifier(parts) => parts.last(),
        _ => None,
    }
}

fn add_names(expr: &mut ast::Expr, names: &mut HashSet<String>) -> Result<()> {
    walk_part(expr, &mut |step| {
        if let Step::Expr(expr) = step {
            names.extend(column_name(expr).map(folded));
        }
        Ok(())
    })
}
