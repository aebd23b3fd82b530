//! DataFusion's own Parquet scan, with its pruning and parallelism, over footers that we supply.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::{Statistics, exec_err, internal_datafusion_err};
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::parquet::metadata::DFParquetMetadata;
use datafusion::datasource::physical_plan::parquet::{
    DefaultParquetFileReaderFactory, ParquetRowSelection,
};
use datafusion::datasource::physical_plan::{
    FileGroup, FileScanConfigBuilder, ParquetFileReaderFactory, ParquetSource,
};
use datafusion::datasource::source::DataSourceExec;
use datafusion::datasource::table_schema::TableSchema;
use datafusion::error::Result;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::parquet::arrow::arrow_reader::{ArrowReaderOptions, RowSelection};
use datafusion::parquet::arrow::async_reader::AsyncFileReader;
use datafusion::parquet::errors::Result as ParquetResult;
use datafusion::parquet::file::metadata::ParquetMetaData;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::metrics::ExecutionPlanMetricsSet;
use futures::future::{BoxFuture, ready};
use futures::{FutureExt, TryFutureExt};

use super::blame::NamingFiles;
use super::file::{ParquetFile, options};
use super::names::Mapping;
use super::seal::Seal;
use super::structs::AllowReplacedFields;
use super::{calendar, floats, names};
use crate::tables::error::within;

/// Readies a file to be scanned as part of a table that has the `stored` columns, without the rows
/// at the `deleted` positions.
pub(in crate::tables) fn prepare(
    scanned: PartitionedFile,
    file: &ParquetFile,
    stored: &SchemaRef,
    mapping: Option<&Mapping>,
    deleted: &[u64],
) -> Result<PartitionedFile> {
    let preparing = || {
        let footer =
            floats::without_bounds(names::renamed(&file.footer, stored.fields(), mapping)?)?;
        let mut statistics = DFParquetMetadata::statistics_from_parquet_metadata(&footer, stored)?;
        let mut scanned = scanned;
        if scanned.range.is_some() || !deleted.is_empty() {
            statistics = statistics.to_inexact();
        }
        if !deleted.is_empty() {
            scanned = scanned.with_extension(ParquetRowSelection::new(kept(&footer, deleted)?));
        }
        let file = ParquetFile { footer, ..file.clone() };
        Ok(scanned.with_statistics(Arc::new(statistics)).with_extension(file))
    };
    preparing().map_err(|error| within(format!("cannot read {}", file.name()), &error))
}

fn kept(footer: &ParquetMetaData, deleted: &[u64]) -> Result<RowSelection> {
    let rows = footer.row_groups().iter().map(|group| group.num_rows() as usize).sum();
    let ends = || deleted.iter().map(|&row| row as usize);
    if ends().any(|row| row >= rows) {
        return exec_err!("its deletion vector names a row that it does not have");
    }
    let starts = [0].into_iter().chain(ends().map(|row| row + 1));
    let ranges = starts.zip(ends().chain([rows])).map(|(start, end)| start..end);
    Ok(RowSelection::from_consecutive_ranges(ranges, rows))
}

/// Scans the `used` columns of files that [`prepare`] has readied.
pub(in crate::tables) async fn scan(
    store: ObjectStoreUrl,
    schema: TableSchema,
    files: Vec<PartitionedFile>,
    used: &Schema,
    limit: Option<usize>,
    state: &dyn Session,
) -> Result<Arc<dyn ExecutionPlan>> {
    for file in &files {
        calendar::refuse_shifted(footer_of(file)?, used).await?;
    }
    let each = files.iter().filter_map(|file| file.statistics.as_deref());
    let statistics = Statistics::try_merge_iter(each, schema.table_schema())?;
    let positions = used.fields().iter().map(|field| schema.table_schema().index_of(field.name()));
    let positions = positions.collect::<Result<_, _>>()?;

    let source = ParquetSource::new(schema)
        .with_table_parquet_options(options(state))
        .with_parquet_file_reader_factory(Arc::new(WithOurFooters));
    let scan = FileScanConfigBuilder::new(store, Arc::new(NamingFiles(Arc::new(source))))
        .with_expr_adapter(Some(Arc::new(AllowReplacedFields)))
        .with_file_groups(FileGroup::new(files).split_files(state.config().target_partitions()))
        .with_statistics(statistics)
        .with_projection_indices(Some(positions))?
        .with_limit(limit);
    Ok(DataSourceExec::from_data_source(scan.build()))
}

fn footer_of(file: &PartitionedFile) -> Result<&ParquetFile> {
    file.extension().ok_or_else(|| internal_datafusion_err!("{} was not prepared", file.path()))
}

#[derive(Debug)]
struct WithOurFooters;

impl ParquetFileReaderFactory for WithOurFooters {
    fn create_reader(
        &self,
        partition: usize,
        file: PartitionedFile,
        size_hint: Option<usize>,
        metrics: &ExecutionPlanMetricsSet,
    ) -> Result<Box<dyn AsyncFileReader + Send>> {
        let ParquetFile { store, footer, seal, .. } = footer_of(&file)?.clone();
        let factory = DefaultParquetFileReaderFactory::new(store);
        let inner = factory.create_reader(partition, file, size_hint, metrics)?;
        Ok(Box::new(Reader { inner, footer, seal }))
    }
}

struct Reader {
    inner: Box<dyn AsyncFileReader + Send>,
    footer: Arc<ParquetMetaData>,
    seal: Option<Arc<Seal>>,
}

impl AsyncFileReader for Reader {
    fn get_bytes(&mut self, range: Range<u64>) -> BoxFuture<'_, ParquetResult<Bytes>> {
        self.get_byte_ranges(vec![range]).map_ok(|mut read| read.remove(0)).boxed()
    }

    fn get_byte_ranges(
        &mut self,
        ranges: Vec<Range<u64>>,
    ) -> BoxFuture<'_, ParquetResult<Vec<Bytes>>> {
        let Self { inner, footer, seal } = self;
        let Some(seal) = seal else { return inner.get_byte_ranges(ranges) };
        Box::pin(async move {
            let read = inner.get_byte_ranges(ranges.clone()).await?;
            for (range, bytes) in ranges.iter().zip(&read) {
                seal.check_column(footer, range.start, bytes)?;
            }
            Ok(read)
        })
    }

    fn get_metadata<'a>(
        &'a mut self,
        _: Option<&'a ArrowReaderOptions>,
    ) -> BoxFuture<'a, ParquetResult<Arc<ParquetMetaData>>> {
        ready(Ok(Arc::clone(&self.footer))).boxed()
    }
}
