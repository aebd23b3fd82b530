//! Reading and building parts of a parsed statement.

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, Ident, OrderByExpr,
    OrderByKind, Query, SelectItem, Value,
};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;

use crate::planning::syntax::{Step, walk_part};

/// Parses an expression, and puts the arguments in place of `$1`, `$2` and so on. The fields of
/// some nodes differ between versions of the parser, so they cannot be built directly.
pub(super) fn filled(template: &str, arguments: &[&Expr]) -> Result<Expr> {
    let mut expr = Parser::new(&GenericDialect).try_with_sql(template)?.parse_expr()?;
    walk_part(&mut expr, &mut |step| {
        if let Step::Expr(hole) = step
            && let Expr::Value(value) = &*hole
            && let Value::Placeholder(name) = &value.value
            && let Ok(position) = name[1..].parse::<usize>()
        {
            *hole = arguments[position - 1].clone();
        }
        Ok(())
    })?;
    Ok(expr)
}

pub(super) fn parsed_query(text: &str) -> Result<Box<Query>> {
    Ok(Parser::new(&GenericDialect).try_with_sql(text)?.parse_query()?)
}

pub(super) fn string(text: impl Into<String>) -> Expr {
    Expr::value(Value::SingleQuotedString(text.into()))
}

pub(super) fn function_name(function: &Function) -> String {
    let name = function.name.0.iter().filter_map(|part| part.as_ident());
    name.map(|part| part.value.to_ascii_lowercase()).collect::<Vec<_>>().join(".")
}

/// A call's arguments, if all are plain expressions.
pub(super) fn arguments(function: &Function) -> Option<Vec<&Expr>> {
    let FunctionArguments::List(list) = &function.args else { return None };
    let plain = list.args.iter().map(|argument| match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => Some(expr),
        _ => None,
    });
    plain.collect()
}

/// The last name of a column or of a field.
pub(super) fn last_name(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Identifier(name) => Some(name),
        Expr::CompoundIdentifier(parts) => parts.last(),
        Expr::Nested(inner) => last_name(inner),
        _ => None,
    }
}

/// A wildcard has none.
pub(super) fn item_expr(item: &SelectItem) -> Option<&Expr> {
    match item {
        SelectItem::UnnamedExpr(expr)
        | SelectItem::ExprWithAlias { expr, .. }
        | SelectItem::ExprWithAliases { expr, .. } => Some(expr),
        _ => None,
    }
}

pub(super) fn sort_keys(query: &mut Query) -> Option<&mut Vec<OrderByExpr>> {
    match &mut query.order_by.as_mut()?.kind {
        OrderByKind::Expressions(keys) => Some(keys),
        OrderByKind::All(_) => None,
    }
}
