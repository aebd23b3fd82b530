//! The scan of text files, streamed a batch at a time and in order within each partition.

use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::stream::RecordBatchReceiverStreamBuilder;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};

use super::file::TextFile;
use super::{Batches, csv, json};
use crate::spark::semantics::cast_in_zone;
use crate::tables::error::within;

/// How far a reader may run ahead of the query.
const BATCHES_AHEAD: usize = 2;

/// Scans the `used` columns of at least one file.
pub(in crate::tables) fn scan(
    parts: Vec<Part>,
    used: SchemaRef,
    limit: Option<usize>,
    state: &dyn Session,
) -> Result<Arc<dyn ExecutionPlan>> {
    let per_stream = parts.len().div_ceil(state.config().target_partitions());
    let stream = |parts: &[Part]| -> Arc<dyn PartitionStream> {
        Arc::new(PartsInOrder { schema: Arc::clone(&used), parts: parts.to_vec() })
    };
    let streams = parts.chunks(per_stream).map(stream).collect();
    Ok(Arc::new(StreamingTableExec::try_new(used, streams, None, [], false, limit)?))
}

#[derive(Debug)]
struct PartsInOrder {
    schema: SchemaRef,
    parts: Vec<Part>,
}

impl PartitionStream for PartsInOrder {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, context: Arc<TaskContext>) -> SendableRecordBatchStream {
        let (schema, parts) = (Arc::clone(&self.schema), self.parts.clone());
        let batch_size = context.session_config().batch_size();
        let mut stream = RecordBatchReceiverStreamBuilder::new(Arc::clone(&schema), BATCHES_AHEAD);
        let sender = stream.tx();
        stream.spawn_blocking(move || {
            for part in &parts {
                let blame = |error| within(format!("cannot read {}", part.file.name()), &error);
                for batch in part.batches(&schema, batch_size).map_err(blame)? {
                    if sender.blocking_send(Ok(batch.map_err(blame)?)).is_err() {
                        // The query has all that it needs, or was cancelled.
                        return Ok(());
                    }
                }
            }
            Ok(())
        });
        stream.build()
    }
}

/// One file, with the columns that its folders' names give it.
#[derive(Debug, Clone)]
pub(in crate::tables) struct Part {
    pub(in crate::tables) file: TextFile,
    /// One row.
    pub(in crate::tables) keys: RecordBatch,
}

impl Part {
    fn batches<'a>(&'a self, schema: &'a SchemaRef, batch_size: usize) -> Result<Batches<'a>> {
        let mut stored = schema.fields().to_vec();
        stored.retain(|field| self.keys.column_by_name(field.name()).is_none());
        let stored = Arc::new(Schema::new(stored));
        let batches = match &self.file.layout.csv {
            Some(layout) => csv::batches(&self.file, layout, stored, batch_size)?,
            None => json::batches(&self.file, stored, batch_size)?,
        };
        Ok(Box::new(batches.map(move |batch| self.with_constants(&batch?, schema))))
    }

    fn with_constants(&self, stored: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
        let rows = stored.num_rows();
        let mut columns = stored.columns().to_vec();
        for (index, field) in schema.fields().iter().enumerate() {
            if let Some(key) = self.keys.column_by_name(field.name()) {
                columns.insert(index, ScalarValue::try_from_array(key, 0)?.to_array_of_size(rows)?);
            } else if let Some(zone) = &self.file.layout.zone {
                columns[index] = cast_in_zone(&columns[index], field.data_type(), zone)?;
            }
        }
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        let batch = RecordBatch::try_new_with_options(Arc::clone(schema), columns, &options)?;
        Ok(batch)
    }
}
