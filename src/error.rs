//! The errors that the SQL functions raise.

use std::convert::Infallible;
use std::fmt;

use datafusion::error::DataFusionError;

use crate::core::InvalidSketch;
use crate::core::hll::UnionError;
use crate::core::theta::InvalidTheta;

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
    /// `THETA_LG_NOM_ENTRIES_MUST_BE_CONSTANT`
    LgNomEntriesNotConstant,
    /// `SKETCH_INVALID_LG_NOM_ENTRIES`
    InvalidLgNomEntries,
    /// `THETA_INVALID_INPUT_SKETCH_BUFFER`
    InvalidThetaSketch,
    /// `THETA_INVALID_INPUT_SKETCH_BUFFER_FAMILY`: a Theta function was given another kind of sketch.
    NotThetaSketch,
    /// `INVALID_BITMAP_POSITION`
    InvalidBitmapPosition,
    /// `CAST_OVERFLOW`: a bitmap function was given a number that is too large for a BIGINT.
    CastOverflow,
    /// `CAST_INVALID_INPUT`: a bitmap function was given a string that is not a BIGINT.
    InvalidCast,
}

impl ErrorKind {
    pub(crate) fn class(self) -> &'static str {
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
            Self::LgNomEntriesNotConstant => "THETA_LG_NOM_ENTRIES_MUST_BE_CONSTANT",
            Self::InvalidLgNomEntries => "SKETCH_INVALID_LG_NOM_ENTRIES",
            Self::InvalidThetaSketch => "THETA_INVALID_INPUT_SKETCH_BUFFER",
            Self::NotThetaSketch => "THETA_INVALID_INPUT_SKETCH_BUFFER_FAMILY",
            Self::InvalidBitmapPosition => "INVALID_BITMAP_POSITION",
            Self::CastOverflow => "CAST_OVERFLOW",
            Self::InvalidCast => "CAST_INVALID_INPUT",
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

impl CoreError for Infallible {
    fn in_function(self, _: &'static str) -> DataFusionError {
        match self {}
    }
}

impl CoreError for InvalidSketch {
    fn in_function(self, function: &'static str) -> DataFusionError {
        let detail = match self.is_theta() {
            true => {
                format!("a value is a Theta sketch, not an HLL one. Use {}.", counterpart(function))
            }
            false => not_valid("HLL", &self, "hll_sketch_agg"),
        };
        ErrorKind::InvalidSketch.in_function(function, detail)
    }
}

impl CoreError for InvalidTheta {
    fn in_function(self, function: &'static str) -> DataFusionError {
        let detail = match self {
            Self::Damaged(invalid) => {
                let detail = not_valid("Theta", &invalid, "theta_sketch_agg");
                return ErrorKind::InvalidThetaSketch.in_function(function, detail);
            }
            Self::OtherFamily(7) => format!("a value is an HLL sketch, not a Theta one. Use {}.", counterpart(function)),
            Self::OtherFamily(1 | 2 | 4..=6) => {
                "a value is a Theta sketch that is not compact. Have its writer store compact(), or \
                 the result of its set operation."
                    .to_owned()
            }
            Self::OtherFamily(family) => format!(
                "a value is a DataSketches sketch of family {family}, not a Theta one. Pass what \
                 theta_sketch_agg wrote."
            ),
        };
        ErrorKind::NotThetaSketch.in_function(function, detail)
    }
}

fn not_valid(family: &str, invalid: &InvalidSketch, writer: &str) -> String {
    format!(
        "a value is not a valid {family} sketch: {invalid}. Pass the bytes that {writer} or a \
         DataSketches library wrote, decoded if they were stored as base64 or hex."
    )
}

/// The nearest function for the other family of sketch.
fn counterpart(function: &str) -> &'static str {
    const PAIRS: [[&str; 2]; 10] = [
        ["hll_sketch_estimate", "theta_sketch_estimate"],
        ["hll_sketch_lower_bound", "theta_sketch_lower_bound"],
        ["hll_sketch_upper_bound", "theta_sketch_upper_bound"],
        ["hll_sketch_describe", "theta_sketch_describe"],
        ["hll_sketch_compact", "theta_sketch_compact"],
        ["hll_union", "theta_union"],
        ["hll_union_agg", "theta_union_agg"],
        ["hll_intersection_estimate", "theta_intersection"],
        ["hll_intersection_estimate", "theta_intersection_agg"],
        ["hll_difference_estimate", "theta_difference"],
    ];
    let [hll, theta] = PAIRS.into_iter().find(|pair| pair.contains(&function)).unwrap_or(PAIRS[0]);
    if function == theta { hll } else { theta }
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
