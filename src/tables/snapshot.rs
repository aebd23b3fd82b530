//! The scan of a described table: choose the files, then hand them to their format's reader.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, RecordBatch, RecordBatchOptions, StringArray, new_empty_array,
};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::config::ParquetOptions;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::listing::helpers::expr_applicable_for_cols;
use datafusion::datasource::physical_plan::{FileGroup, FileGroupPartitioner};
use datafusion::datasource::table_schema::TableSchema;
use datafusion::error::Result;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::utils::conjunction;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::empty::EmptyExec;
use tokio::sync::OnceCell;

use super::description::{DataFile, Description};
use super::file_type::Kind;
use super::footers::{Footers, in_order};
use super::local_times::is_instant;
use super::{arrow, bounds, parquet, partitions, text};
use crate::spark;
use crate::spark::semantics::cast_in_zone;

#[derive(Debug)]
pub(super) struct Snapshot {
    pub(super) description: Description,
    pub(super) warnings: Vec<String>,
    /// A row for each file.
    keys: RecordBatch,
    /// The settings under which the schema was read.
    options: ParquetOptions,
    zone: Option<String>,
    footers: Footers,
    /// Each Parquet file as a scan takes it, once one has.
    prepared: Vec<OnceCell<PartitionedFile>>,
}

impl Snapshot {
    pub(super) fn new(
        mut description: Description,
        footers: Footers,
        warnings: Vec<String>,
        state: &dyn Session,
    ) -> Result<Self> {
        let zone = spark::semantics::zone(state.config());
        if let Some(zone) = &zone {
            settle_keys(&mut description, zone)?;
        }
        let (files, fields) = (&description.files, description.key_fields()?);
        let mut columns = Vec::new();
        for (index, key) in fields.iter().enumerate() {
            let value = |file: &DataFile| partitions::parse(file.keys[index].as_deref(), key);
            columns.push(match files.iter().map(value).collect::<Result<Vec<_>>>()? {
                values if values.is_empty() => new_empty_array(key.data_type()),
                values => ScalarValue::iter_to_array(values)?,
            });
        }
        let rows = RecordBatchOptions::new().with_row_count(Some(files.len()));
        let keys = RecordBatch::try_new_with_options(Schema::new(fields).into(), columns, &rows)?;
        let prepared = files.iter().map(|_| OnceCell::new()).collect();
        let options = state.config_options().execution.parquet.clone();
        Ok(Self { description, warnings, keys, options, zone, footers, prepared })
    }

    pub(super) fn suits(&self, state: &dyn Session) -> bool {
        self.options == state.config_options().execution.parquet
            && self.zone == spark::semantics::zone(state.config())
    }

    pub(super) fn has_only(&self, files: &[DataFile]) -> bool {
        let ours = self.description.files.iter();
        ours.map(DataFile::identity).eq(files.iter().map(DataFile::identity))
    }

    pub(super) fn footers(&self) -> Footers {
        self.footers.clone()
    }

    /// Whether the partition values alone decide a filter.
    pub(super) fn decides(&self, filter: &Expr) -> bool {
        let keys: Vec<&str> = self.description.keys.iter().map(String::as_str).collect();
        !keys.is_empty() && expr_applicable_for_cols(&keys, filter)
    }

    /// The positions of the files that may have rows which pass the filters.
    /// They are `among` these, if any are given.
    pub(super) fn choose(
        &self,
        among: Option<&[usize]>,
        filters: &[Expr],
        state: &dyn Session,
    ) -> Result<Vec<usize>> {
        let (on_keys, others): (Vec<_>, Vec<_>) =
            filters.iter().cloned().partition(|filter| self.decides(filter));
        let mut chosen = among.map_or_else(|| (0..self.keys.num_rows()).collect(), <[_]>::to_vec);
        if let Some(filter) = conjunction(on_keys) {
            let filter =
                state.create_physical_expr(filter, &DFSchema::try_from(self.keys.schema())?)?;
            let passes = filter.evaluate(&self.keys)?.into_array(self.keys.num_rows())?;
            let passes = passes.as_boolean();
            chosen.retain(|&index| passes.is_valid(index) && passes.value(index));
        }
        bounds::narrow(&mut chosen, &self.description, others, state)?;
        Ok(chosen)
    }

    /// Scans the `used` columns, which are among the table's, of the `chosen` files.
    pub(super) async fn scan(
        &self,
        used: SchemaRef,
        chosen: Vec<usize>,
        limit: Option<usize>,
        state: &dyn Session,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let Description { kind, files, path, .. } = &self.description;
        let Some(&first) = chosen.first() else { return Ok(Arc::new(EmptyExec::new(used))) };

        let schema = TableSchema::builder(Arc::new(self.description.stored()))
            .with_table_partition_cols(self.keys.schema().fields().to_vec())
            .build();
        let store = files[first].store_url()?;
        match kind {
            Kind::Parquet => {
                let prepare = |&index: &usize| {
                    self.prepared[index].get_or_try_init({
                        let schema = &schema;
                        move || self.prepare(index, schema, state)
                    })
                };
                let files = in_order(chosen.iter().map(prepare).collect(), state).await?;
                let files = files.into_iter().cloned().collect();
                parquet::scan(store, schema, files, &used, limit, state).await
            }
            Kind::Arrow => {
                let files = chosen.iter().map(|&index| self.partitioned(index));
                arrow::scan(store, schema, files.collect::<Result<_>>()?, &used, limit, state).await
            }
            Kind::Csv | Kind::Tsv | Kind::Json => {
                let part = |index: usize| {
                    Ok(text::Part {
                        file: files[index].text(path, state)?,
                        keys: self.keys.slice(index, 1),
                    })
                };
                text::scan(chosen.into_iter().map(part).collect::<Result<_>>()?, used, limit, state)
            }
        }
    }

    fn partitioned(&self, index: usize) -> Result<PartitionedFile> {
        let file = &self.description.files[index];
        let keys = self.keys.columns().iter().map(|key| ScalarValue::try_from_array(key, index));
        let whole = PartitionedFile::new_from_meta(file.object()?)
            .with_partition_values(keys.collect::<Result<_>>()?);
        Ok(file.range.iter().fold(whole, |whole, range| whole.with_range(range.start, range.end)))
    }

    async fn prepare(
        &self,
        index: usize,
        schema: &TableSchema,
        state: &dyn Session,
    ) -> Result<PartitionedFile> {
        let file = &self.description.files[index];
        let footer = self.footers.read(file, state).await?;
        let deleted = match &file.deleted {
            Some(vector) => vector.rows().await?,
            None => Vec::new(),
        };
        let mapping = self.description.mapping.as_ref();
        parquet::prepare(self.partitioned(index)?, &footer, schema.file_schema(), mapping, &deleted)
    }

    /// The `chosen` files, in a part for each of the session's partitions.
    pub(super) fn split(
        &self,
        chosen: Vec<usize>,
        state: &dyn Session,
    ) -> Result<Vec<Description>> {
        let count = state.config().target_partitions();
        let position = |index: usize| Ok(self.partitioned(index)?.with_extension(index));
        let chosen = chosen.into_iter().map(position);
        let mut groups = FileGroup::new(chosen.collect::<Result<_>>()?).split_files(count);
        if self.description.kind == Kind::Parquet {
            let smallest = state.config_options().optimizer.repartition_file_min_size;
            let even = FileGroupPartitioner::new()
                .with_target_partitions(count)
                .with_repartition_file_min_size(smallest);
            groups = even.repartition_file_groups(&groups).unwrap_or(groups);
        }
        let describe = |part: &PartitionedFile| {
            let mut file = self.description.files[*part.extension::<usize>()?].clone();
            file.range = part.range.as_ref().map(|range| range.start..range.end);
            file.bounds = None;
            Some(file)
        };
        let files = |group: &FileGroup| group.iter().filter_map(describe).collect();
        Ok(groups.iter().map(|group| self.description.with_files(files(group))).collect())
    }
}

/// Gives each partition value that is an instant its offset, so that it means the same in any process.
fn settle_keys(description: &mut Description, zone: &str) -> Result<()> {
    let keys = description.key_fields()?;
    for (index, key) in keys.iter().enumerate().filter(|(_, key)| is_instant(key.data_type())) {
        let texts = description.files.iter().map(|file| file.keys[index].as_deref());
        let texts: ArrayRef = Arc::new(texts.collect::<StringArray>());
        let texts = cast(&cast_in_zone(&texts, key.data_type(), zone)?, &DataType::Utf8)?;
        for (file, text) in description.files.iter_mut().zip(texts.as_string::<i32>().iter()) {
            file.keys[index] = text.map(str::to_owned);
        }
    }
    Ok(())
}
