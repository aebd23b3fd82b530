//! Errors that keep their kind while places are added to their message.

use std::any::Any;
use std::fmt;

use datafusion::error::DataFusionError;

/// Why a table could not be read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TableErrorKind {
    /// Its files are missing or damaged, or cannot be read with certainty.
    Unreadable,
    /// Its place cannot be written.
    Unwritable,
    /// It needs the cargo feature `delta` or `s3`, which this build lacks.
    MissingFeature,
    /// It is on S3, and there are no credentials.
    NoCredentials,
}

#[derive(thiserror::Error)]
#[error("{message}")]
pub(crate) struct TableError {
    pub(crate) kind: TableErrorKind,
    message: String,
}

/// The same as `Display`, since Ballista sends its clients the `Debug` form of an error.
impl fmt::Debug for TableError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl TableErrorKind {
    pub(crate) fn because(self, message: impl Into<String>) -> DataFusionError {
        DataFusionError::External(Box::new(TableError { kind: self, message: message.into() }))
    }

    /// Says where an error arose. It gets this kind unless it has one.
    pub(crate) fn at(self, place: impl fmt::Display, error: &DataFusionError) -> DataFusionError {
        let known = match error.find_root() {
            DataFusionError::External(cause) => cause.downcast_ref::<TableError>(),
            _ => None,
        };
        known.map_or(self, |known| known.kind).because(format!("{place}: {}", plain_message(error)))
    }
}

/// Says which table or file could not be read.
pub(super) fn within(place: impl fmt::Display, error: &DataFusionError) -> DataFusionError {
    TableErrorKind::Unreadable.at(place, error)
}

/// The cause of an error, without the names of the layers that it passed through.
pub(crate) fn plain_message(error: &DataFusionError) -> String {
    match error.find_root() {
        // DataFusion would print the parser's error in its debug form.
        DataFusionError::SQL(cause, _) => cause.to_string(),
        root => root.message().split(DataFusionError::BACK_TRACE_SEP).take(1).collect(),
    }
}

pub(crate) fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    owned.or(payload.downcast_ref().copied()).unwrap_or("it gave no reason")
}
