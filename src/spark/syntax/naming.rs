//! The names of a query's columns and tables. A column keeps the letter case that it is given, and
//! one with no name is called by its text. A table's name has no letter case, even in backticks.

use std::collections::{HashMap, HashSet};

use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, Expr, Ident, ObjectName, ObjectNamePart, Query, Select, SelectItem,
    SelectItemQualifiedWildcardKind, SetExpr, TableAlias, TableFactor, TableObject,
};

use super::tree::{function_name, item_expr, last_name};
use crate::planning::syntax::{Step, walk};

/// It runs before other rewrites, and from the outside in, so that each text is the user's own.
pub(super) fn rewrite(statement: &mut Statement) -> Result<()> {
    if let Statement::Statement(statement) = statement {
        match &mut **statement {
            ast::Statement::CreateView(view) => {
                fold_table(&mut view.name);
                view.columns.iter_mut().for_each(|column| keep_case(&mut column.name));
            }
            ast::Statement::CreateTable(table) => fold_table(&mut table.name),
            ast::Statement::Drop { names, .. } => names.iter_mut().for_each(fold_table),
            ast::Statement::Insert(insert) => {
                if let TableObject::TableName(name) = &mut insert.table {
                    fold_table(name);
                }
            }
            _ => {}
        }
    }
    walk(statement, &mut |step| {
        match step {
            Step::EnterQuery(query) => name_query(query),
            Step::Table(TableFactor::Table { name, alias, .. }) => {
                fold_table(name);
                alias.iter_mut().for_each(respell_alias);
            }
            Step::Table(
                TableFactor::Derived { alias, .. }
                | TableFactor::NestedJoin { alias, .. }
                | TableFactor::UNNEST { alias, .. },
            ) => alias.iter_mut().for_each(respell_alias),
            Step::Expr(Expr::CompoundIdentifier(parts)) => parts.iter_mut().take(1).for_each(fold),
            _ => {}
        }
        Ok(())
    })
}

fn name_query(query: &mut Query) {
    for named in query.with.iter_mut().flat_map(|with| &mut with.cte_tables) {
        respell_alias(&mut named.alias);
    }
    let mut sides = vec![&mut *query.body];
    while let Some(side) = sides.pop() {
        match side {
            SetExpr::Select(select) => name_columns(select),
            SetExpr::SetOperation { left, right, .. } => sides.extend([&mut **left, &mut **right]),
            _ => {}
        }
    }
}

/// Gives the columns their aliases.
fn name_columns(select: &mut Select) {
    for view in &mut select.lateral_views {
        fold_table(&mut view.lateral_view_name);
        view.lateral_col_alias.iter_mut().for_each(keep_case);
    }
    let has_wildcard = select.projection.iter().any(|item| item_expr(item).is_none());
    let mut counts: HashMap<String, usize> = HashMap::new();
    for item in &select.projection {
        let name = match item {
            SelectItem::ExprWithAlias { alias, .. } => Some(alias.value.as_str()),
            SelectItem::UnnamedExpr(expr) => own_name(expr),
            _ => None,
        };
        if let Some(name) = name {
            *counts.entry(name.to_lowercase()).or_default() += 1;
        }
    }

    let mut texts = HashSet::new();
    for (index, item) in select.projection.iter_mut().enumerate() {
        match item {
            SelectItem::ExprWithAlias { alias, .. } => keep_case(alias),
            SelectItem::ExprWithAliases { aliases, .. } => aliases.iter_mut().for_each(keep_case),
            SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), _) => {
                fold_table(name);
            }
            // That of a struct is several columns.
            SelectItem::UnnamedExpr(Expr::Function(call)) if function_name(call) == "unnest" => {}
            SelectItem::UnnamedExpr(expr) => {
                // Spark lets two columns share a name, and DataFusion does not.
                let is_hidden = has_wildcard && matches!(expr, Expr::Cast { .. });
                let is_free = |name: &&str| !is_hidden && counts[&name.to_lowercase()] == 1;
                let name = match own_name(expr).filter(is_free) {
                    Some(name) => name.to_owned(),
                    None => match expr.to_string() {
                        text if !texts.insert(text.to_lowercase()) => {
                            format!("{text}:{}", index + 1)
                        }
                        _ if last_name(expr).is_some() => continue,
                        text => text,
                    },
                };
                let alias = Ident::with_quote('"', name);
                *item = SelectItem::ExprWithAlias { expr: expr.clone(), alias };
            }
            _ => {}
        }
    }
}

/// The name that Spark gives a column, where that is not its text.
fn own_name(expr: &Expr) -> Option<&str> {
    let name = match expr {
        Expr::Function(call) if function_name(call).starts_with("explode") => return Some("col"),
        Expr::Cast { expr, .. } => last_name(expr),
        other => last_name(other),
    };
    name.map(|name| name.value.as_str())
}

fn respell_alias(alias: &mut TableAlias) {
    fold(&mut alias.name);
    alias.columns.iter_mut().for_each(|column| keep_case(&mut column.name));
}

fn keep_case(name: &mut Ident) {
    name.quote_style = Some('"');
}

fn fold_table(name: &mut ObjectName) {
    for part in &mut name.0 {
        if let ObjectNamePart::Identifier(name) = part {
            fold(name);
        }
    }
}

/// A path keeps its letter case.
fn fold(name: &mut Ident) {
    if name.quote_style == Some('`') && !name.value.contains(['.', '/', '\\', '*']) {
        name.value.make_ascii_lowercase();
    }
}
