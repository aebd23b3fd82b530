//! Spark's types of number.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, cast};

use crate::spark::semantics::kernel::refusal;

pub(super) const MAX_PRECISION: i32 = 38;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Numeric {
    /// Of this many bits.
    Integer(u32),
    Float,
    Double,
    /// The precision and the scale, with `0 <= scale <= precision <= 38`.
    Decimal(i32, i32),
}

impl Numeric {
    pub(super) fn of(data_type: &DataType) -> Option<Self> {
        use DataType::*;
        Some(match *data_type {
            Int8 => Self::Integer(8),
            Int16 => Self::Integer(16),
            Int32 => Self::Integer(32),
            Int64 => Self::Integer(64),
            Float32 => Self::Float,
            Float64 => Self::Double,
            Decimal32(p, s) | Decimal64(p, s) | Decimal128(p, s) | Decimal256(p, s) => {
                let (precision, scale) = (i32::from(p), i32::from(s));
                if precision > MAX_PRECISION || !(0..=precision).contains(&scale) {
                    return None;
                }
                Self::Decimal(precision, scale)
            }
            _ => return None,
        })
    }

    /// The type in which Spark reads the argument of a function that takes any number.
    pub(super) fn of_argument(data_type: &DataType) -> Result<Self> {
        match Self::of(data_type) {
            Some(numeric) => Ok(numeric),
            None if data_type.is_string() || data_type.is_null() => Ok(Self::Double),
            None => Err(refusal(format!("Arithmetic on {data_type}"), "Cast it to DOUBLE.")),
        }
    }

    pub(super) fn data_type(self) -> DataType {
        match self {
            Self::Integer(8) => DataType::Int8,
            Self::Integer(16) => DataType::Int16,
            Self::Integer(32) => DataType::Int32,
            Self::Integer(_) => DataType::Int64,
            Self::Float => DataType::Float32,
            Self::Double => DataType::Float64,
            Self::Decimal(precision, scale) => DataType::Decimal128(precision as u8, scale as i8),
        }
    }

    /// The precision and the scale that Spark gives this type where it needs a decimal.
    pub(super) fn digits(self) -> (i32, i32) {
        match self {
            Self::Integer(8) => (3, 0),
            Self::Integer(16) => (5, 0),
            Self::Integer(32) => (10, 0),
            Self::Integer(_) => (20, 0),
            Self::Float => (14, 7),
            Self::Double => (30, 15),
            Self::Decimal(precision, scale) => (precision, scale),
        }
    }

    /// The values of an integer, or those of a decimal without its point.
    pub(super) fn range(self) -> RangeInclusive<i128> {
        match self {
            Self::Integer(bits) => -(1_i128 << (bits - 1))..=(1_i128 << (bits - 1)) - 1,
            _ => {
                let most = 10_i128.pow(self.digits().0 as u32) - 1;
                -most..=most
            }
        }
    }

    /// `value`, which has the type `from`, in this type.
    pub(super) fn cast(self, value: Expr, from: &DataType) -> Expr {
        let to = self.data_type();
        if *from == to { value } else { cast(value, to) }
    }
}

impl Display for Numeric {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Integer(8) => "TINYINT",
            Self::Integer(16) => "SMALLINT",
            Self::Integer(32) => "INT",
            Self::Integer(_) => "BIGINT",
            Self::Float => "FLOAT",
            Self::Double => "DOUBLE",
            Self::Decimal(precision, scale) => return write!(f, "DECIMAL({precision},{scale})"),
        })
    }
}

pub(super) fn integer_literal(value: &Expr) -> Option<i64> {
    match value {
        Expr::Literal(ScalarValue::Int8(value), _) => value.map(i64::from),
        Expr::Literal(ScalarValue::Int16(value), _) => value.map(i64::from),
        Expr::Literal(ScalarValue::Int32(value), _) => value.map(i64::from),
        Expr::Literal(ScalarValue::Int64(value), _) => *value,
        _ => None,
    }
}

/// The NaN that x86 computes has its sign set, and Arrow would sort it first where Spark sorts it
/// last.
pub(super) fn plain_nan(value: f64) -> f64 {
    if value.is_nan() { f64::NAN } else { value }
}
