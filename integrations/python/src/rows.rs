//! A result, which is computed as far as it has been asked for, and kept.

use std::ffi::CStr;
use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, RecordBatchIterator, RecordBatchOptions};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, FieldRef, Fields, Schema, SchemaRef};
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::ffi_stream::FFI_ArrowArrayStream;
use datafusion::common::exec_datafusion_err;
use datafusion::error::DataFusionError;
use datafusion_hll::print::{Format, Printer};
use datafusion_hll::session::{self, SessionError};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use tokio::sync::Mutex;

use crate::error::raise;
use crate::waiting::wait;

pub const STREAM: &CStr = c"arrow_array_stream";

#[pyclass(frozen, module = "datafusion_hll._native")]
pub struct Rows {
    schema: SchemaRef,
    #[pyo3(get)]
    warnings: Vec<String>,
    read: Mutex<Read>,
}

struct Read {
    batches: Vec<RecordBatch>,
    /// The rest of the rows if there may be more, or why they cannot be had.
    rest: Result<Option<session::Rows>, SessionError>,
}

impl Rows {
    pub fn new(rows: session::Rows) -> Self {
        let (schema, warnings) = (rows.schema(), rows.warnings().to_vec());
        Self {
            schema,
            warnings,
            read: Mutex::new(Read { batches: Vec::new(), rest: Ok(Some(rows)) }),
        }
    }

    /// The first batches, with at least this many rows unless there are no more.
    async fn first(&self, count: usize) -> Result<Vec<RecordBatch>, SessionError> {
        let mut read = self.read.lock().await;
        // If this is dropped, so are the rows, and a later call must not take a part for the whole.
        let cancelled = exec_datafusion_err!("the statement was cancelled. Run it again.").into();
        let mut rest = std::mem::replace(&mut read.rest, Err(cancelled));
        let mut rows: usize = read.batches.iter().map(RecordBatch::num_rows).sum();
        while let Ok(Some(stream)) = &mut rest
            && rows < count
        {
            match stream.next_batch().await {
                Ok(Some(batch)) => {
                    rows += batch.num_rows();
                    read.batches.push(batch);
                }
                end => rest = end.map(|_| None),
            }
        }
        read.rest = rest;
        read.rest.as_ref().map(|_| read.batches.clone()).map_err(SessionError::clone)
    }
}

#[pymethods]
impl Rows {
    /// Computes at least this many rows, and says whether there are as many.
    fn has(&self, py: Python<'_>, count: usize) -> PyResult<bool> {
        let batches = wait(py, self.first(count))?.map_err(raise)?;
        Ok(batches.iter().map(RecordBatch::num_rows).sum::<usize>() >= count)
    }

    /// The first rows as text.
    fn text(&self, py: Python<'_>, format: &str, mut count: usize) -> PyResult<String> {
        let format: Format = format.parse().map_err(PyValueError::new_err)?;
        let mut printer = Printer::new(format, Arc::clone(&self.schema));
        for batch in wait(py, self.first(count))?.map_err(raise)? {
            let shown = count.min(batch.num_rows());
            printer.push(batch.slice(0, shown)).map_err(raise)?;
            count -= shown;
        }
        Ok(String::from_utf8_lossy(&printer.finish().map_err(raise)?).into_owned())
    }

    /// All the rows. They are computed first, since an error or Ctrl-C that came through the C
    /// stream would lose its type.
    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let batches = wait(py, self.first(usize::MAX))?.map_err(raise)?;
        let schema =
            Arc::new(Schema::new(self.schema.fields().iter().map(plain).collect::<Fields>()));
        let converted = py.detach(|| batches.iter().map(|it| converted(it, &schema)).collect());
        let batches: Result<Vec<_>, ArrowError> = converted;
        let batches = batches.map_err(|error| raise(DataFusionError::from(error)))?;
        let reader = RecordBatchIterator::new(batches.into_iter().map(Ok), schema);
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), STREAM)
    }
}

/// pyarrow can neither sort nor filter a column of views.
fn plain(field: &FieldRef) -> FieldRef {
    let data_type = match field.data_type() {
        DataType::Utf8View => DataType::Utf8,
        DataType::BinaryView => DataType::Binary,
        _ => return Arc::clone(field),
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}

fn converted(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch, ArrowError> {
    let columns = batch.columns().iter().zip(schema.fields());
    let columns = columns.map(|(column, field)| cast(column, field.data_type()));
    let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    RecordBatch::try_new_with_options(Arc::clone(schema), columns.collect::<Result<_, _>>()?, &rows)
}
