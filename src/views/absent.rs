//! Materialized views need the cargo feature `views`, which this build lacks.

mod command;
mod report;

use datafusion::error::Result;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::logical_expr::LogicalPlan;

pub(crate) use self::command::Command;
pub(crate) use self::report::Report;
use crate::rewrites::Tables;
use crate::tables::TableErrorKind;

pub(crate) fn try_install(_: SessionStateBuilder, _: String) -> Result<SessionStateBuilder> {
    missing()
}

pub(crate) async fn run(_: Command, _: &SessionState) -> Result<(LogicalPlan, Option<String>)> {
    missing()
}

pub(crate) async fn find(_: &mut Tables, _: &SessionState) -> Result<()> {
    Ok(())
}

fn missing<T>() -> Result<T> {
    Err(TableErrorKind::MissingFeature.because("materialized views need the cargo feature `views`"))
}
