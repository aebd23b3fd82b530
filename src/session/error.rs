//! Why a statement failed.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use datafusion::arrow::error::ArrowError;
use datafusion::common::SchemaError;
use datafusion::error::DataFusionError;

use crate::Error;
use crate::tables::{TableError, TableErrorKind, panic_message, plain_message};

const OVERFLOW: &str = "If a text or binary column outgrew the 2 GiB that one batch can hold, \
    SET datafusion.execution.batch_size lower, or use a lower lgConfigK.";

/// An error from a [`Session`](super::Session). Its message names the cause, and its
/// [`source`](std::error::Error::source) is DataFusion's own error, if there is one.
///
/// ```
/// use datafusion_hll::session::SessionErrorKind;
/// use datafusion_hll::{ErrorKind, Session};
///
/// # #[tokio::main]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let error = Session::new()?.sql("SELECT hll_sketch_agg(1, 22)").await.unwrap_err();
/// assert_eq!(error.kind(), SessionErrorKind::Function(ErrorKind::InvalidLgK));
/// assert_eq!(error.spark_class(), Some("HLL_INVALID_LG_K"));
/// # Ok(())
/// # }
/// ```
#[derive(Clone, thiserror::Error)]
#[error("{message}")]
pub struct SessionError {
    kind: SessionErrorKind,
    message: String,
    class: Option<&'static str>,
    source: Option<Arc<DataFusionError>>,
}

/// What went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SessionErrorKind {
    /// The text is not SQL.
    Syntax,
    /// The statement names something that is not there, has wrong types or settings, or asks for
    /// what is not supported.
    Plan,
    /// One of this crate's functions refused its input.
    Function(crate::ErrorKind),
    /// A table could not be read or written.
    Table(TableErrorKind),
    /// The statement needs more than the memory limit.
    OutOfMemory,
    /// The statement failed while it ran, for any other reason.
    Execution,
}

impl SessionError {
    /// What went wrong.
    pub fn kind(&self) -> SessionErrorKind {
        self.kind
    }

    /// The class of the error that Spark raises for the same cause, if that is known.
    pub fn spark_class(&self) -> Option<&'static str> {
        self.class
    }

    pub(super) fn of_execution(message: impl Into<String>) -> Self {
        let (kind, message) = (SessionErrorKind::Execution, message.into());
        Self { kind, message, class: None, source: None }
    }

    /// Arrow panics when a column outgrows 2 GiB, which a query can bring about by repeating a
    /// large sketch for every row of a batch.
    pub(super) fn of_panic(payload: &(dyn Any + Send)) -> Self {
        let message = panic_message(payload);
        Self::of_execution(format!("DataFusion could not go on: {message}. {OVERFLOW}"))
    }

    pub(super) fn with_note(self, note: &str) -> Self {
        Self { message: format!("{}\n{note}", self.message), ..self }
    }
}

impl From<DataFusionError> for SessionError {
    fn from(error: DataFusionError) -> Self {
        use SessionErrorKind::*;
        let error = crate::rewrites::without_trees(error);
        let mut message = plain_message(&error);
        let (kind, class) = match error.find_root() {
            DataFusionError::External(cause) => {
                match (cause.downcast_ref::<Error>(), cause.downcast_ref::<TableError>()) {
                    (Some(error), _) => (Function(error.kind()), Some(error.kind().class())),
                    (_, Some(error)) => (Table(error.kind), None),
                    _ => (Execution, None),
                }
            }
            DataFusionError::SQL(..) => (Syntax, Some("PARSE_SYNTAX_ERROR")),
            DataFusionError::SchemaError(cause, _) => match **cause {
                SchemaError::FieldNotFound { .. } => (Plan, Some("UNRESOLVED_COLUMN")),
                SchemaError::AmbiguousReference { .. } => (Plan, Some("AMBIGUOUS_REFERENCE")),
                _ => (Plan, None),
            },
            DataFusionError::Plan(_)
            | DataFusionError::NotImplemented(_)
            | DataFusionError::Configuration(_) => (Plan, None),
            DataFusionError::ResourcesExhausted(_) => {
                message =
                    format!("the memory limit is too small to run this, or to spill. {message}");
                (OutOfMemory, None)
            }
            DataFusionError::ArrowError(cause, _) => match **cause {
                ArrowError::DivideByZero => (Execution, Some("DIVIDE_BY_ZERO")),
                ArrowError::OffsetOverflowError(_) => {
                    message = format!("{message}. {OVERFLOW}");
                    (Execution, None)
                }
                _ => (Execution, None),
            },
            _ => (Execution, None),
        };
        Self { kind, message, class, source: Some(Arc::new(error)) }
    }
}

/// So that `?` works in a function that returns DataFusion's error.
impl From<SessionError> for DataFusionError {
    fn from(error: SessionError) -> Self {
        Self::External(Box::new(error))
    }
}

/// What `main` prints when it returns one.
impl fmt::Debug for SessionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.kind, self.message)
    }
}
