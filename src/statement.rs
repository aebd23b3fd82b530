//! The `COLLATE` keyword, which DataFusion parses but cannot plan.

use std::convert::Infallible;
use std::ops::ControlFlow;

use datafusion::common::not_impl_err;
use datafusion::error::Result;
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser::{CopyToSource, Statement};
use datafusion::sql::sqlparser::ast::{self, ColumnDef, ColumnOption, Expr, VisitMut};

const REMEDY: &str = "Apply COLLATE where the column is counted.";

/// Like [`SessionContext::sql`], but it also understands `x COLLATE NAME`.
///
/// ```
/// # #[tokio::main]
/// # async fn main() -> datafusion::error::Result<()> {
/// let mut ctx = datafusion::prelude::SessionContext::new();
/// datafusion_hll::register_all(&mut ctx)?;
/// let query = "SELECT approx_count_distinct(s COLLATE UTF8_LCASE) FROM VALUES ('a'), ('A') t(s)";
/// let printed = datafusion_hll::sql(&ctx, query).await?.to_string().await?;
/// assert!(printed.contains("| 1 "));
/// # Ok(())
/// # }
/// ```
pub async fn sql(ctx: &SessionContext, sql: &str) -> Result<DataFrame> {
    let state = ctx.state();
    let mut statement =
        state.sql_to_statement(sql, &state.config().options().sql_parser.dialect)?;
    rewrite_collate(&mut statement)?;
    ctx.execute_logical_plan(state.statement_to_plan(statement).await?).await
}

/// Turns each `x COLLATE NAME` into `collate(x, 'NAME')`, for programs that parse and plan
/// statements themselves. Others call [`sql`].
///
/// ```
/// use datafusion::sql::parser::DFParser;
///
/// let mut statement = DFParser::parse_sql("SELECT s COLLATE UTF8_LCASE")?.remove(0).unwrap();
/// datafusion_hll::rewrite_collate(&mut statement)?;
/// assert_eq!(statement.to_string(), "SELECT collate(s, 'UTF8_LCASE')");
/// # datafusion::error::Result::<()>::Ok(())
/// ```
pub fn rewrite_collate(statement: &mut Statement) -> Result<()> {
    match statement {
        Statement::Statement(statement) => {
            match &**statement {
                ast::Statement::CreateTable(table) => refuse_collated_columns(&table.columns)?,
                ast::Statement::CreateSchema { default_collate_spec: Some(_), .. }
                | ast::Statement::CreateDatabase { default_collation: Some(_), .. } => {
                    return not_impl_err!("a schema cannot have a collation. {REMEDY}");
                }
                _ => {}
            }
            rewrite_expressions(statement);
        }
        Statement::CopyTo(copy) => {
            if let CopyToSource::Query(query) = &mut copy.source {
                rewrite_expressions(query);
            }
        }
        Statement::Explain(explain) => rewrite_collate(&mut explain.statement)?,
        Statement::CreateExternalTable(table) => refuse_collated_columns(&table.columns)?,
        Statement::Reset(_) => {}
    }
    Ok(())
}

fn rewrite_expressions(node: &mut impl VisitMut) {
    let ControlFlow::Continue(()) = ast::visit_expressions_mut(node, |expr| {
        if let Expr::Collate { expr: value, collation } = expr {
            let parts = collation.0.iter().filter_map(|part| part.as_ident());
            let name = parts.map(|ident| ident.value.as_str()).collect::<Vec<_>>().join(".");
            *expr = call_collate((**value).clone(), name);
        }
        ControlFlow::<Infallible>::Continue(())
    });
}

fn call_collate(value: Expr, name: String) -> Expr {
    let name = Expr::value(ast::Value::SingleQuotedString(name));
    let unnamed = |expr| ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(expr));
    Expr::Function(ast::Function {
        name: ast::Ident::new("collate").into(),
        args: ast::FunctionArguments::List(ast::FunctionArgumentList {
            args: vec![unnamed(value), unnamed(name)],
            duplicate_treatment: None,
            clauses: vec![],
        }),
        parameters: ast::FunctionArguments::None,
        uses_odbc_syntax: false,
        filter: None,
        null_treatment: None,
        over: None,
        within_group: vec![],
    })
}

/// DataFusion would drop a column's collation, and then compare its values by their bytes.
fn refuse_collated_columns(columns: &[ColumnDef]) -> Result<()> {
    for column in columns {
        if column.options.iter().any(|def| matches!(def.option, ColumnOption::Collation(_))) {
            return not_impl_err!("column {} cannot have a collation. {REMEDY}", column.name);
        }
    }
    Ok(())
}
