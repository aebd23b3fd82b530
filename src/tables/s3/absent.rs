//! In place of S3, in a build without the feature.

use std::sync::Arc;

use datafusion::error::Result;
use datafusion::object_store::{self, ObjectStore};

use super::{S3Access, TableErrorKind};

pub(super) fn connect(_: &str, _: S3Access) -> Result<Arc<dyn ObjectStore>> {
    Err(TableErrorKind::MissingFeature.because("it is on S3, which needs the cargo feature `s3`"))
}

pub(super) fn is_denied(error: &object_store::Error) -> bool {
    matches!(error, object_store::Error::PermissionDenied { .. })
}

pub(super) async fn copying<F: Future>(_: u64, copy: F) -> F::Output {
    copy.await
}
