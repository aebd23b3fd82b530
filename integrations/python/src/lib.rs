//! The native half of the `datafusion_hll` Python package: the library's `session`, and the
//! functions in capsules for the `datafusion` package.

mod error;
mod rows;
mod session;
mod waiting;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Private to the `datafusion_hll` package.
#[pyo3::pymodule]
mod _native {
    use datafusion_ffi::udaf::FFI_AggregateUDF;
    use datafusion_ffi::udf::FFI_ScalarUDF;
    use datafusion_hll::ffi;
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use pyo3::types::PyCapsule;

    #[pymodule_export]
    use crate::rows::Rows;
    #[pymodule_export]
    use crate::session::Session;

    /// A session turns a panic on its own threads into an exception, so it is not printed too.
    #[pymodule_init]
    fn init(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if std::thread::current().name() != Some("datafusion-hll") {
                report(panic);
            }
        }));
        Ok(())
    }

    /// The major version of `datafusion` whose struct layouts the capsules have.
    #[pyfunction]
    fn datafusion_major_version() -> u64 {
        datafusion_ffi::version()
    }

    /// The name of the hashing kernel chosen for this CPU.
    #[pyfunction]
    fn kernel() -> &'static str {
        datafusion_hll::core::kernel_name()
    }

    /// A capsule for each scalar function.
    #[pyfunction]
    fn scalar_functions(py: Python<'_>) -> PyResult<Vec<Bound<'_, PyCapsule>>> {
        datafusion_hll::scalar_functions()
            .into_iter()
            .map(FFI_ScalarUDF::from)
            .map(|function| PyCapsule::new_with_value(py, function, c"datafusion_scalar_udf"))
            .collect()
    }

    /// A capsule for each aggregate function, and one for its nullable twin.
    #[pyfunction]
    fn aggregate_functions(py: Python<'_>) -> PyResult<Vec<Bound<'_, PyCapsule>>> {
        ffi::aggregate_functions()
            .into_iter()
            .map(FFI_AggregateUDF::from)
            .map(|function| PyCapsule::new_with_value(py, function, c"datafusion_aggregate_udf"))
            .collect()
    }

    /// SQL text that means to the `datafusion` package what `query` means to the Rust library,
    /// whether it only reads, and whether it is a `PREPARE`.
    #[pyfunction]
    fn rewrite(query: &str) -> PyResult<(String, bool, bool)> {
        let ffi::Rewritten { sql, is_query, is_prepare, .. } =
            ffi::rewrite(query).map_err(|error| PyValueError::new_err(error.to_string()))?;
        Ok((sql, is_query, is_prepare))
    }
}
