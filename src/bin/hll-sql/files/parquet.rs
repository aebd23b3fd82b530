//! Parquet, through DataFusion's own scan with its pruning and parallelism.

use std::collections::BTreeSet;
use std::future::ready;
use std::sync::Arc;

use datafusion::arrow::datatypes::Schema;
use datafusion::common::exec_err;
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::{
    ListingOptions, ListingTable, ListingTableConfig, ListingTableUrl,
};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use futures::TryStreamExt;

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
    let config = if partitions.fields.is_empty() {
        // Naming each file keeps out exactly what the listing kept out.
        let urls = listing.files.iter().map(|file| url_at(&listing.url, &file.location, false));
        ListingTableConfig::new_with_multi_paths(urls.collect::<Result<_>>()?)
            .with_listing_options(options.with_file_extension(""))
    } else {
        let fields = partitions.fields.iter();
        let columns = fields.map(|field| (field.name().clone(), field.data_type().clone()));
        let options =
            options.with_file_extension(EXTENSION).with_table_partition_cols(columns.collect());
        ListingTableConfig::new(equivalent_url(listing, state).await?).with_listing_options(options)
    };
    let table = ListingTable::try_new(config.with_schema(Arc::new(schema)))?;
    Ok(Arc::new(table))
}

/// DataFusion reads partition values only from paths that it lists for itself, so it needs a URL
/// under which it finds the listing's files and no others.
async fn equivalent_url(listing: &Listing, state: &SessionState) -> Result<ListingTableUrl> {
    let ours: BTreeSet<_> = listing.files.iter().map(|file| file.location.clone()).collect();
    if let Some(file) = ours.iter().find(|file| !file.as_ref().ends_with(EXTENSION)) {
        return exec_err!("the name of {file} must end in {EXTENSION}, in lower case");
    }
    for url in [url_at(&listing.url, listing.url.prefix(), true)?, listing.url.clone()] {
        let found = url.list_all_files(state, listing.store.as_ref(), EXTENSION).await?;
        let found = found.try_filter(|file| ready(file.size > 0)).map_ok(|file| file.location);
        if found.try_collect::<BTreeSet<_>>().await? == ours {
            return Ok(url);
        }
    }
    exec_err!(
        "partitioned Parquet is read whole, but the pattern or a hidden name leaves out some of \
         its files; name the folder, and choose partitions with WHERE"
    )
}
