//! `datafusion_hll.Session`, but for its docstrings and conveniences.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatchReader;
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::ffi_stream::{ArrowArrayStreamReader, FFI_ArrowArrayStream};
use datafusion::common::ScalarValue;
use datafusion::datasource::MemTable;
use datafusion::error::DataFusionError;
use datafusion_hll::session::SessionBuilder;
use datafusion_hll::tables::S3Access;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::error::raise;
use crate::rows::{Rows, STREAM};
use crate::waiting::wait;

#[pyclass(frozen, module = "datafusion_hll._native")]
pub struct Session(datafusion_hll::Session);

#[pymethods]
impl Session {
    #[new]
    fn new(
        spark: bool,
        partitions: Option<usize>,
        memory_limit: Option<usize>,
        s3: &str,
        views: Option<String>,
    ) -> PyResult<Self> {
        let access = match s3 {
            "variables" => S3Access::Variables,
            "instance-role" => S3Access::InstanceRole,
            "unsigned" => S3Access::Unsigned,
            _ => {
                return Err(PyValueError::new_err(
                    "s3 must be 'variables', 'instance-role' or 'unsigned'",
                ));
            }
        };
        let builder = datafusion_hll::Session::builder().spark(spark).partitions(partitions);
        let builder = views.into_iter().fold(builder, SessionBuilder::views);
        builder.memory_limit(memory_limit).s3_access(access).build().map(Self).map_err(raise)
    }

    fn register_path(&self, py: Python<'_>, name: &str, path: &str) -> PyResult<()> {
        wait(py, self.0.register_table(name, path))?.map_err(raise)
    }

    /// Keeps the batches of an Arrow C stream, without copying them.
    fn register_stream(
        &self,
        py: Python<'_>,
        name: &str,
        capsule: &Bound<'_, PyCapsule>,
    ) -> PyResult<()> {
        let stream = capsule.pointer_checked(Some(STREAM))?.cast::<FFI_ArrowArrayStream>();
        // SAFETY: A capsule of this name holds an `ArrowArrayStream`. This moves it out, and leaves
        // a released one for the capsule's destructor.
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(stream.as_ptr()) };
        let failed = |error| raise(DataFusionError::from(error));
        let mut reader = ArrowArrayStreamReader::try_new(stream).map_err(failed)?;
        let mut batches = Vec::new();
        while let Some(batch) = py.detach(|| reader.next()) {
            batches.push(batch.map_err(failed)?);
            py.check_signals()?;
        }
        let table = MemTable::try_new(reader.schema(), vec![batches]).map_err(raise)?;
        self.0.register_provider(name, Arc::new(table)).map_err(raise)
    }

    /// A parameter is its name, the name of its Arrow type, and its bytes or those of its text.
    fn sql(
        &self,
        py: Python<'_>,
        text: &str,
        parameters: Vec<(String, String, Vec<u8>)>,
    ) -> PyResult<Rows> {
        let value = |(name, data_type, bytes): (String, String, Vec<u8>)| {
            let value = match data_type.parse()? {
                DataType::Null => ScalarValue::Null,
                DataType::Binary => ScalarValue::Binary(Some(bytes)),
                other => {
                    ScalarValue::try_from_string(String::from_utf8_lossy(&bytes).into(), &other)?
                }
            };
            Ok::<_, DataFusionError>((name, value))
        };
        let parameters =
            parameters.into_iter().map(value).collect::<Result<_, _>>().map_err(raise)?;
        wait(py, self.0.sql_with(text, &parameters))?.map(Rows::new).map_err(raise)
    }

    fn settle(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        wait(py, self.0.settle())
    }
}
