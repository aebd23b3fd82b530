//! `INSERT` into one of our tables, as a `COPY` to its folder.

use std::sync::Arc;

use datafusion::common::{not_impl_err, plan_datafusion_err};
use datafusion::datasource::file_format::format_as_file_type;
use datafusion::datasource::source_as_provider;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::dml::{CopyTo, InsertOp};
use datafusion::logical_expr::{LogicalPlan, WriteOp};

use crate::tables::table::Table;

pub(super) fn as_copy(plan: &mut LogicalPlan, state: &SessionState) -> Result<()> {
    let LogicalPlan::Dml(insert) = plan else { return Ok(()) };
    let target = source_as_provider(&insert.target)?;
    let Some(table) = target.downcast_ref::<Table>() else { return Ok(()) };
    let (Some(declared), WriteOp::Insert(InsertOp::Append)) = (table.declaration(), &insert.op)
    else {
        return not_impl_err!("{} is not implemented for a table of files", insert.op);
    };
    let description = table.description();
    if description.files.iter().any(|file| file.name.is_empty()) {
        return not_impl_err!(
            "INSERT needs a table that is a folder, and {} is a file",
            description.path
        );
    }
    if let Some(encoding) =
        declared.text.encoding.filter(|encoding| *encoding != encoding_rs::UTF_8)
    {
        return not_impl_err!(
            "INSERT writes UTF-8, and the table is declared as {}",
            encoding.name()
        );
    }
    let format = description.kind.stored_as();
    let format = state
        .get_file_format_factory(format)
        .ok_or_else(|| plan_datafusion_err!("the session cannot write {format}"))?;
    *plan = LogicalPlan::Copy(CopyTo::new(
        Arc::clone(&insert.input),
        format!("{}/", declared.paths[0].trim_end_matches('/')),
        description.keys.clone(),
        format_as_file_type(format),
        declared.options.clone(),
    ));
    Ok(())
}
