//! `COPY` and `INSERT`, whose output appears only when it is complete.

pub(super) mod null_keys;

mod copy;
mod folder_names;
mod insert;
mod staging;

use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;

pub(crate) use copy::choose_format;
pub(crate) use staging::Staged;

/// If `plan` writes files, makes it write them to a hidden place.
pub(crate) async fn stage(plan: &mut LogicalPlan, state: &SessionState) -> Result<Option<Staged>> {
    insert::as_copy(plan, state)?;
    let LogicalPlan::Copy(copy) = plan else { return Ok(None) };
    folder_names::spell_keys(copy, state)?;
    Staged::divert(copy, state.runtime_env()).await.map(Some)
}
