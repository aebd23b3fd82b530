//! DataFusion parses `COLLATE`, but cannot plan it in an expression and drops it from a column.
//!
//! This can go when its planner has a hook for the keyword.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/9192>

use datafusion::common::not_impl_err;
use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{self, ColumnDef, ColumnOption, Expr};

use crate::planning::syntax::{call, each_expr};

const REMEDY: &str = "Apply COLLATE where the column is counted.";

pub(crate) fn rewrite(statement: &mut Statement) -> Result<()> {
    refuse_declarations(statement)?;
    each_expr(statement, |expr| {
        if let Expr::Collate { expr: value, collation } = expr {
            let parts = collation.0.iter().filter_map(|part| part.as_ident());
            let name = parts.map(|ident| ident.value.as_str()).collect::<Vec<_>>().join(".");
            let name = Expr::value(ast::Value::SingleQuotedString(name));
            *expr = call("collate", [(**value).clone(), name]);
        }
        Ok(())
    })
}

fn refuse_declarations(statement: &Statement) -> Result<()> {
    match statement {
        Statement::Statement(statement) => match &**statement {
            ast::Statement::CreateTable(table) => refuse_collated_columns(&table.columns),
            ast::Statement::CreateSchema { default_collate_spec: Some(_), .. }
            | ast::Statement::CreateDatabase { default_collation: Some(_), .. } => {
                not_impl_err!("a schema cannot have a collation. {REMEDY}")
            }
            _ => Ok(()),
        },
        Statement::CreateExternalTable(table) => refuse_collated_columns(&table.columns),
        Statement::Explain(explain) => refuse_declarations(&explain.statement),
        _ => Ok(()),
    }
}

fn refuse_collated_columns(columns: &[ColumnDef]) -> Result<()> {
    for column in columns {
        if column.options.iter().any(|def| matches!(def.option, ColumnOption::Collation(_))) {
            return not_impl_err!("column {} cannot have a collation. {REMEDY}", column.name);
        }
    }
    Ok(())
}
