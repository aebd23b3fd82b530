//! DataFusion parses `TABLESAMPLE` and a table's version, and then reads the whole table as it is
//! now. They are refused.
//!
//! This can go when its planner reads or refuses them.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/24754>

use datafusion::common::not_impl_err;
use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::TableFactor;

use super::syntax::each_table;

pub(crate) fn refuse(statement: &mut Statement) -> Result<()> {
    each_table(statement, |table| match table {
        TableFactor::Table { sample: Some(_), .. }
        | TableFactor::Derived { sample: Some(_), .. } => {
            not_impl_err!("TABLESAMPLE would be ignored. Write WHERE random() < 0.1, or LIMIT.")
        }
        TableFactor::Table { version: Some(version), .. } => {
            not_impl_err!(
                "{version} would be ignored. A Session reads the versions of a Delta table."
            )
        }
        _ => Ok(()),
    })
}
