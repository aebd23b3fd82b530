//! A scalar subquery that finds no row is NULL, but DataFusion 55 takes it to be as nullable as its
//! column. With a column of sketches, which is not, the query fails, or `IS NULL` and `coalesce`
//! are optimized away.
//!
//! DataFusion 56 has fixed this.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/24513>

use datafusion::error::Result;
use datafusion::logical_expr::Expr;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast;

use super::syntax::{call, each_expr, wrap};
use crate::functions::hll_nullable;

pub(crate) fn declare_nullable(expr: &mut Expr) {
    if let Expr::ScalarSubquery(scalar) = expr
        && scalar.subquery.schema().fields().iter().any(|field| !field.is_nullable())
    {
        *expr = hll_nullable().call(vec![std::mem::take(expr)]);
    }
}

/// For a host over the FFI, and for `PREPARE`, which optimizes before [`declare_nullable`] is called.
pub(crate) fn rewrite(statement: &mut Statement) -> Result<()> {
    each_expr(statement, |expr| {
        match expr {
            ast::Expr::Subquery(_) => {
                wrap(expr, |subquery| call(hll_nullable().name(), [subquery]))
            }
            // This subquery, which was wrapped a moment ago, is a set of rows.
            ast::Expr::AnyOp { right, .. } | ast::Expr::AllOp { right, .. } => unwrap(right),
            _ => {}
        }
        Ok(())
    })
}

fn unwrap(expr: &mut ast::Expr) {
    if let ast::Expr::Function(function) = expr
        && function.name.to_string() == hll_nullable().name()
        && let ast::FunctionArguments::List(list) = &mut function.args
        && let Some(ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(inner))) = list.args.pop()
    {
        *expr = inner;
    }
}
