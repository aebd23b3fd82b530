//! The native half of the `datafusion_hll` Python package.
//!
//! The `datafusion` package has its own copy of DataFusion, so the functions reach it as
//! `datafusion-ffi` structs in capsules. That interface drops an aggregate's `default_value`;
//! `nullable` and `rewrite` make up for it, and for the planning hook.

mod nullable;

/// Private to the `datafusion_hll` package.
#[pyo3::pymodule]
mod _native {
    use std::sync::Arc;

    use datafusion::logical_expr::AggregateUDF;
    use datafusion_ffi::udaf::FFI_AggregateUDF;
    use datafusion_ffi::udf::FFI_ScalarUDF;
    use datafusion_hll::internal::{MendedText, mend_text};
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use pyo3::types::PyCapsule;

    use crate::nullable::Nullable;

    /// The major version of `datafusion` whose struct layouts the capsules have.
    #[pyfunction]
    fn datafusion_major_version() -> u64 {
        datafusion_ffi::version()
    }

    /// The name of the hashing kernel chosen for this CPU.
    #[pyfunction]
    fn kernel() -> String {
        datafusion_hll::core::kernel_name().to_owned()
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
        datafusion_hll::aggregate_functions()
            .into_iter()
            .flat_map(|function| {
                let twin = AggregateUDF::new_from_impl(Nullable::new(Arc::clone(&function)));
                [function, Arc::new(twin)]
            })
            .map(FFI_AggregateUDF::from)
            .map(|function| PyCapsule::new_with_value(py, function, c"datafusion_aggregate_udf"))
            .collect()
    }

    /// SQL text that means to the `datafusion` package what `query` means to the Rust library,
    /// whether it only reads, and whether it is a `PREPARE`.
    #[pyfunction]
    fn rewrite(query: &str) -> PyResult<(String, bool, bool)> {
        let MendedText { sql, is_query, is_prepare } =
            mend_text(query).map_err(|error| PyValueError::new_err(error.to_string()))?;
        Ok((sql, is_query, is_prepare))
    }
}
