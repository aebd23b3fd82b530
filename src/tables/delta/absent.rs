//! In place of Delta, in a build without the feature.

use datafusion::catalog::Session;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;

use super::TableErrorKind;
use super::description::Description;
use super::versions::AsOf;

pub(super) async fn describe(
    _: &str,
    _: &ListingTableUrl,
    _: Option<AsOf>,
    _: &dyn Session,
) -> Result<Description> {
    let message = "it is a Delta table, which needs the cargo feature `delta`";
    Err(TableErrorKind::MissingFeature.because(message))
}
