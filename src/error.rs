//! The errors that the SQL functions raise.

use std::fmt;

use datafusion::error::DataFusionError;

use crate::core::InvalidSketch;
use crate::core::hll::UnionError;

/// An error from one of this crate's functions. Its message has Spark's error class, the
/// function's name, the cause and the remedy.
///
/// It travels inside [`DataFusionError::External`]:
///
/// ```
/// use datafusion::error::DataFusionError;
/// use datafusion_hll::{Error, ErrorKind};
///
/// # #[tokio::main]
/// # async fn main() -> datafusion::error::Result<()> {
/// # let mut ctx = datafusion::prelude::SessionContext::new();
/// # datafusion_hll::register_all(&mut ctx)?;
/// let failure = ctx.sql("SELECT hll_sketch_agg(1, 22)").await?.collect().await.unwrap_err();
/// let DataFusionError::External(cause) = failure.find_root() else { panic!() };
/// let error: &Error = cause.downcast_ref().unwrap();
/// assert_eq!((error.kind(), error.function()), (ErrorKind::InvalidLgK, "hll_sketch_agg"));
/// # Ok(())
/// # }
/// ```
#[derive(Clone, thiserror::Error)]
#[error("[{}] {function}: {detail}", kind.class())]
pub struct Error {
    kind: ErrorKind,
    function: &'static str,
    detail: String,
}

/// What went wrong, as [`Error`]'s example reads it. Each kind names its class in messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// `WRONG_NUM_ARGS`
    WrongArgumentCount,
    /// `DATATYPE_MISMATCH.UNEXPECTED_INPUT_TYPE`
    UnsupportedType,
    /// `DATATYPE_MISMATCH.NON_FOLDABLE_INPUT`: an argument other than `lgConfigK` is not constant.
    NotConstant,
    /// `INVALID_PARAMETER_VALUE`: an argument other than `lgConfigK` is out of range.
    InvalidArgument,
    /// `HLL_K_MUST_BE_CONSTANT`
    LgKNotConstant,
    /// `HLL_INVALID_LG_K`
    InvalidLgK,
    /// `HLL_UNION_DIFFERENT_LG_K`
    DifferentLgK,
    /// `HLL_INVALID_INPUT_SKETCH_BUFFER`
    InvalidSketch,
    /// `COLLATION_INVALID_NAME`
    InvalidCollation,
    /// `HLL_RESULT_TOO_LARGE`, which Spark does not have.
    ResultTooLarge,
}

impl ErrorKind {
    fn class(self) -> &'static str {
        match self {
            Self::WrongArgumentCount => "WRONG_NUM_ARGS",
            Self::UnsupportedType => "DATATYPE_MISMATCH.UNEXPECTED_INPUT_TYPE",
            Self::NotConstant => "DATATYPE_MISMATCH.NON_FOLDABLE_INPUT",
            Self::InvalidArgument => "INVALID_PARAMETER_VALUE",
            Self::LgKNotConstant => "HLL_K_MUST_BE_CONSTANT",
            Self::InvalidLgK => "HLL_INVALID_LG_K",
            Self::DifferentLgK => "HLL_UNION_DIFFERENT_LG_K",
            Self::InvalidSketch => "HLL_INVALID_INPUT_SKETCH_BUFFER",
            Self::InvalidCollation => "COLLATION_INVALID_NAME",
            Self::ResultTooLarge => "HLL_RESULT_TOO_LARGE",
        }
    }

    #[cold]
    pub(crate) fn in_function(
        self,
        function: &'static str,
        detail: impl Into<String>,
    ) -> DataFusionError {
        DataFusionError::External(Box::new(Error { kind: self, function, detail: detail.into() }))
    }
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The SQL name of the function that failed.
    pub fn function(&self) -> &str {
        self.function
    }
}

/// The same as `Display`, since Ballista sends its clients the `Debug` form of an error.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// An error from [`crate::core`], which does not know the function that it is serving.
pub(crate) trait CoreError {
    fn in_function(self, function: &'static str) -> DataFusionError;
}

impl CoreError for InvalidSketch {
    fn in_function(self, function: &'static str) -> DataFusionError {
        let detail = format!(
            "a value is not a valid HLL sketch: {self}. Pass the bytes that hll_sketch_agg or a \
             DataSketches library wrote, decoded if they were stored as base64 or hex."
        );
        ErrorKind::InvalidSketch.in_function(function, detail)
    }
}

impl CoreError for UnionError {
    fn in_function(self, function: &'static str) -> DataFusionError {
        match self {
            Self::Invalid(invalid) => invalid.in_function(function),
            Self::DifferentLgK(a, b) => {
                let detail = format!(
                    "the sketches have different lgConfigK values, {} and {}. Pass true as \
                     allowDifferentLgConfigK to merge them anyway.",
                    a.get(),
                    b.get()
                );
                ErrorKind::DifferentLgK.in_function(function, detail)
            }
        }
    }
}
