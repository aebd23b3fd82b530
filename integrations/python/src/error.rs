//! The session's errors as Python's.

use datafusion_hll::session::{SessionError, SessionErrorKind};
use datafusion_hll::tables::TableErrorKind;
use pyo3::prelude::*;

pyo3::import_exception!(datafusion_hll._errors, Error);

pub fn raise(error: impl Into<SessionError>) -> PyErr {
    let error = error.into();
    let (kind, remedy) = match error.kind() {
        SessionErrorKind::Syntax => ("syntax", ""),
        SessionErrorKind::Plan => ("plan", ""),
        SessionErrorKind::Function(_) => ("function", ""),
        SessionErrorKind::Table(TableErrorKind::NoCredentials) => {
            ("table", " Or make the Session with s3='instance-role' or s3='unsigned'.")
        }
        SessionErrorKind::Table(_) => ("table", ""),
        SessionErrorKind::OutOfMemory => ("memory", "\nRaise memory_limit, or lower partitions."),
        _ => ("execution", ""),
    };
    Error::new_err((format!("{error}{remedy}"), kind, error.spark_class()))
}
