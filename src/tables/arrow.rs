//! Arrow's own file format, through DataFusion's reader.

use std::sync::Arc;

use datafusion::arrow::datatypes::{Fields, Schema, SchemaRef};
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::catalog::Session;
use datafusion::common::exec_err;
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::arrow::ArrowFormat;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder};
use datafusion::datasource::table_schema::TableSchema;
use datafusion::error::Result;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::object_store::ObjectStoreExt;
use datafusion::physical_plan::ExecutionPlan;

use super::description::DataFile;
use crate::spark::names::check_distinct;

fn format() -> ArrowFormat {
    Default::default()
}

/// The reader takes columns by their positions, so every file must have the same ones.
pub(super) async fn fields(files: &[DataFile], state: &dyn Session) -> Result<Fields> {
    let mut common: Option<Fields> = None;
    for file in files {
        let schema = schema_of(file, state).await?;
        check_distinct(schema.fields().iter().map(|field| field.name()))?;
        let fields = schema.fields().iter().map(|field| field.as_ref().clone());
        let fields: Fields = fields
            .map(|field| field.clone().with_name(field.name().to_lowercase()).with_nullable(true))
            .collect();
        if *common.get_or_insert_with(|| fields.clone()) != fields {
            return exec_err!("{} does not have the columns of the first file", file.name);
        }
    }
    Ok(common.unwrap_or_default())
}

/// Away from a disk, DataFusion looks for the schema 8 bytes into a file, though Arrow's writer pads
/// the magic number to as many as 64.
async fn schema_of(file: &DataFile, state: &dyn Session) -> Result<SchemaRef> {
    let (store, object) = (file.store(state)?, file.object()?);
    let start = store.get_range(&object.location, 0..object.size.min(72)).await?;
    let message =
        start.chunks_exact(8).zip((0_u64..).step_by(8)).find_map(|(word, at)| match *word {
            // A message starts with this marker and its length.
            [0xff, 0xff, 0xff, 0xff, a, b, c, d] => {
                Some(at..object.size.min(at + 8 + u64::from(u32::from_le_bytes([a, b, c, d]))))
            }
            _ => None,
        });
    let Some(message) = message else {
        return format().infer_schema(state, &store, &[object]).await;
    };
    let message = store.get_range(&object.location, message).await?;
    Ok(StreamReader::try_new(&message[..], None)?.schema())
}

pub(super) async fn scan(
    store: ObjectStoreUrl,
    schema: TableSchema,
    files: Vec<PartitionedFile>,
    used: &Schema,
    limit: Option<usize>,
    state: &dyn Session,
) -> Result<Arc<dyn ExecutionPlan>> {
    let positions = used.fields().iter().map(|field| schema.table_schema().index_of(field.name()));
    let positions = positions.collect::<Result<_, _>>()?;
    let scan = FileScanConfigBuilder::new(store, format().file_source(schema))
        .with_file_groups(FileGroup::new(files).split_files(state.config().target_partitions()))
        .with_projection_indices(Some(positions))?
        .with_limit(limit);
    format().create_physical_plan(state, scan.build()).await
}
