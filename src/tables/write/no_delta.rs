//! In place of writing Delta, in a build without the feature.

use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::object_store::path::Path;

use super::moves::Target;
use super::request::Request;
use crate::tables::TableErrorKind;
use crate::tables::markers::Write;

pub(super) enum Delta {}

impl Delta {
    pub(super) async fn prepare(
        _: &mut CopyTo,
        _: Request,
        _: &Target,
        _: &SessionState,
    ) -> Result<Self> {
        Err(TableErrorKind::MissingFeature.because("a Delta table needs the cargo feature `delta`"))
    }

    pub(super) async fn try_commits(&self, _: &Path, _: &Target) -> Result<()> {
        match *self {}
    }

    pub(super) async fn commit(
        &mut self,
        _: &Write,
        _: &Target,
        _: &SessionState,
    ) -> Result<Option<String>> {
        match *self {}
    }

    pub(super) async fn is_committed(&self, _: &Write, _: &Target) -> Result<bool> {
        match *self {}
    }
}
