//! The options of a `COPY` are dropped when its plan is serialized, but those of its format are
//! kept. So they are moved there.
//!
//! This can go when DataFusion's `CopyToNode` has a field for them.

use std::mem::take;
use std::sync::Arc;

use datafusion::catalog::Session;
use datafusion::datasource::file_format::csv::{CsvFormat, CsvFormatFactory};
use datafusion::datasource::file_format::json::{JsonFormat, JsonFormatFactory};
use datafusion::datasource::file_format::parquet::{ParquetFormat, ParquetFormatFactory};
use datafusion::datasource::file_format::{file_type_to_format, format_as_file_type};
use datafusion::error::Result;
use datafusion::logical_expr::dml::CopyTo;

pub(crate) fn move_into_format(copy: &mut CopyTo, state: &dyn Session) -> Result<()> {
    let format = file_type_to_format(&copy.file_type)?.create(state, &take(&mut copy.options))?;
    copy.file_type = format_as_file_type(if let Some(csv) = format.downcast_ref::<CsvFormat>() {
        Arc::new(CsvFormatFactory::new_with_options(csv.options().clone()))
    } else if let Some(json) = format.downcast_ref::<JsonFormat>() {
        Arc::new(JsonFormatFactory::new_with_options(json.options().clone()))
    } else if let Some(parquet) = format.downcast_ref::<ParquetFormat>() {
        Arc::new(ParquetFormatFactory::new_with_options(parquet.options().clone()))
    } else {
        return Ok(());
    });
    Ok(())
}
