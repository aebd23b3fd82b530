//! Parquet, through DataFusion's own scan with its pruning and parallelism.

use std::sync::Arc;

use datafusion::arrow::datatypes::Schema;
use datafusion::common::exec_err;
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::{ListingOptions, ListingTable, ListingTableConfig};
use datafusion::error::Result;
use datafusion::execution::SessionState;

use super::Table;
use super::listing::{Listing, url_at};
use super::partitions::Partitions;

const EXTENSION: &str = ".parquet";

pub async fn open(
    listing: &Listing,
    partitions: &Partitions,
    state: &SessionState,
) -> Result<Table> {
    let format = ParquetFormat::new().with_options(state.default_table_options().parquet);
    let schema = format.infer_schema(state, &listing.store, &listing.files).await?;
    let stored = partitions.stored_fields(&schema);
    let schema = Schema::new_with_metadata(stored, schema.metadata().clone());

    let options = ListingOptions::new(Arc::new(format));
    let mut files = listing.files.iter().map(|file| &file.location);
    let config = if partitions.fields.is_empty() {
        // Naming each file keeps out exactly what the listing kept out.
        let urls = files.map(|file| url_at(&listing.url, file, false));
        ListingTableConfig::new_with_multi_paths(urls.collect::<Result<_>>()?)
            .with_listing_options(options.with_file_extension(""))
    } else {
        // DataFusion reads partition values only from paths that it lists for itself.
        if let Some(file) = files.find(|file| !file.as_ref().ends_with(EXTENSION)) {
            return exec_err!("the name of {file} must end in {EXTENSION}, in lower case");
        }
        let fields = partitions.fields.iter();
        let columns = fields.map(|field| (field.name().clone(), field.data_type().clone()));
        let options =
            options.with_file_extension(EXTENSION).with_table_partition_cols(columns.collect());
        ListingTableConfig::new(listing.url.clone()).with_listing_options(options)
    };
    let table = ListingTable::try_new(config.with_schema(Arc::new(schema)))?;
    Ok(Arc::new(table))
}
