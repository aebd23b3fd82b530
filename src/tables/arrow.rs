//! Arrow's own file format, through DataFusion's reader.

use std::sync::Arc;

use datafusion::arrow::datatypes::{Fields, Schema};
use datafusion::catalog::Session;
use datafusion::common::exec_err;
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::arrow::ArrowFormat;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder};
use datafusion::datasource::table_schema::TableSchema;
use datafusion::error::Result;
use datafusion::execution::object_store::ObjectStoreUrl;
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
        let schema = format().infer_schema(state, &file.store(state)?, &[file.object()?]).await?;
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
