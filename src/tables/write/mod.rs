//! `COPY` and `INSERT`, whose output appears only when it is complete.

pub(super) mod lines;
pub(super) mod null_keys;

mod copy;
mod csv;
mod folder_names;
mod insert;
mod json;
mod staging;

use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;

pub(crate) use copy::choose_format;
pub(crate) use json::json_rows;
pub(crate) use staging::Staged;

/// If `plan` writes files, makes it write them to a hidden place.
pub(crate) async fn stage(plan: &mut LogicalPlan, state: &SessionState) -> Result<Option<Staged>> {
    insert::as_copy(plan, state)?;
    let LogicalPlan::Copy(copy) = plan else { return Ok(None) };
    folder_names::spell_keys(copy, state)?;
    let ending = lines::as_lines(copy, state)?;
    Staged::divert(copy, ending, state.runtime_env()).await.map(Some)
}
