//! The values of the binary operators, for operands that have been cast already.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, PrimitiveArray};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::{
    ArrowPrimitiveType, Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type,
    Int64Type, i256,
};
use datafusion::error::{DataFusionError, Result};

use super::checked::{checked, overflow};
use super::decimals::{Rescale, Rounding, divide, ten_to};
use super::types::{MAX_PRECISION, Numeric};
use crate::spark::semantics::kernel::{Call, refusal, spark_error};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Div,
    Remainder,
    Pmod,
    And,
    Or,
    Xor,
}

impl Operator {
    pub(super) fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Div => "div",
            Self::Remainder => "%",
            Self::Pmod => "pmod",
            Self::And => "&",
            Self::Or => "|",
            Self::Xor => "^",
        }
    }
}

macro_rules! integers {
    ($batch:ident, $arrow:ty, $native:ty) => {
        match $batch.operator {
            Operator::Add => $batch.column::<$arrow>(<$native>::checked_add),
            Operator::Subtract => $batch.column::<$arrow>(<$native>::checked_sub),
            Operator::Multiply => $batch.column::<$arrow>(<$native>::checked_mul),
            Operator::Divide | Operator::Div => $batch.column::<$arrow>(<$native>::checked_div),
            Operator::Remainder => {
                $batch.column::<$arrow>(|a: $native, b| (b != 0).then(|| a.wrapping_rem(b)))
            }
            Operator::Pmod => $batch.column::<$arrow>(|a: $native, b| {
                let rest = (b != 0).then(|| a.wrapping_rem(b))?;
                // Java adds narrower integers as INT, where the sum does not wrap.
                let stays = rest >= 0 || (b < 0 && size_of::<$native>() < 4);
                Some(if stays { rest } else { rest.wrapping_add(b).wrapping_rem(b) })
            }),
            Operator::And => $batch.column::<$arrow>(|a, b| Some(a & b)),
            Operator::Or => $batch.column::<$arrow>(|a, b| Some(a | b)),
            Operator::Xor => $batch.column::<$arrow>(|a, b| Some(a ^ b)),
        }
    };
}

macro_rules! floats {
    ($batch:ident, $arrow:ty, $native:ty) => {{
        // See `plain_nan`.
        let plain = |value: $native| if value.is_nan() { <$native>::NAN } else { value };
        match $batch.operator {
            Operator::Add => $batch.column::<$arrow>(|a, b| Some(plain(a + b))),
            Operator::Subtract => $batch.column::<$arrow>(|a, b| Some(plain(a - b))),
            Operator::Multiply => $batch.column::<$arrow>(|a, b| Some(plain(a * b))),
            Operator::Divide => $batch.column::<$arrow>(|a, b| (b != 0.0).then_some(plain(a / b))),
            Operator::Remainder => $batch.column::<$arrow>(|a, b| (b != 0.0).then(|| plain(a % b))),
            Operator::Pmod => $batch.column::<$arrow>(|a, b| {
                let rest = a % b;
                (b != 0.0).then(|| plain(if rest < 0.0 { (rest + b) % b } else { rest }))
            }),
            other => Err(refusal(format!("{} of a fraction", other.symbol()), "")),
        }
    }};
}

/// With `or_null`, a row that would raise an error is NULL.
pub(super) fn apply(operator: Operator, or_null: bool, call: &Call) -> Result<ArrayRef> {
    let operand = |side: usize| Numeric::of_argument(&call.arguments[side].data_type());
    let result = Numeric::of_argument(call.returns)?;
    let batch = Batch { operator, or_null, call, result };
    match operand(0)? {
        Numeric::Integer(8) => integers!(batch, Int8Type, i8),
        Numeric::Integer(16) => integers!(batch, Int16Type, i16),
        Numeric::Integer(32) => integers!(batch, Int32Type, i32),
        Numeric::Integer(_) => integers!(batch, Int64Type, i64),
        Numeric::Float => floats!(batch, Float32Type, f32),
        Numeric::Double => floats!(batch, Float64Type, f64),
        Numeric::Decimal(_, scale) if operator == Operator::Div => {
            let result = Numeric::Decimal(MAX_PRECISION, 0);
            let digits = Batch { result, ..batch }.decimals(scale, operand(1)?.digits().1)?;
            // Spark keeps the low bits of a quotient that is too long.
            Ok(Arc::new(digits.unary::<_, Int64Type>(|digits| digits as i64)))
        }
        Numeric::Decimal(_, scale) => {
            let digits = batch.decimals(scale, operand(1)?.digits().1)?;
            Ok(Arc::new(digits.with_data_type(result.data_type())))
        }
    }
}

struct Batch<'a> {
    operator: Operator,
    or_null: bool,
    call: &'a Call<'a>,
    result: Numeric,
}

impl Batch<'_> {
    fn decimals(&self, left: i32, right: i32) -> Result<PrimitiveArray<Decimal128Type>> {
        let (precision, scale) = self.result.digits();
        let common = left.max(right);
        // The zeros to add to each operand, and the scale of what then comes out.
        let (left, right, exact) = match self.operator {
            Operator::Multiply => (0, 0, left + right),
            Operator::Divide => (scale - left + right, 0, scale),
            Operator::Div => (common - left, common - right, 0),
            _ => (common - left, common - right, common),
        };
        let (left, right) = (ten_to(left), ten_to(right));

        // Short of the greatest precision, the result's type has room for any sum or product.
        let has_room = precision < MAX_PRECISION;
        let (x, y) = (left.as_i128(), right.as_i128());
        match self.operator {
            Operator::Add | Operator::Subtract if has_room => {
                let y = if self.operator == Operator::Add { y } else { -y };
                return self.values::<Decimal128Type>(|a: i128, b: i128| {
                    Some(a.wrapping_mul(x).wrapping_add(b.wrapping_mul(y)))
                });
            }
            Operator::Multiply if has_room => {
                return self.values::<Decimal128Type>(|a: i128, b| Some(a.wrapping_mul(b)));
            }
            _ => {}
        }

        let rescale = Rescale::new(exact, self.result, Rounding::HalfUp);
        self.values::<Decimal128Type>(|a, b| {
            let a = i256::from_i128(a).checked_mul(left)?;
            let b = i256::from_i128(b).checked_mul(right)?;
            rescale.apply(match self.operator {
                Operator::Add => a.checked_add(b)?,
                Operator::Subtract => a.checked_sub(b)?,
                Operator::Multiply => a.checked_mul(b)?,
                Operator::Divide => divide(a, b, Rounding::HalfUp)?,
                Operator::Div => divide(a, b, Rounding::TowardZero)?,
                Operator::Remainder => a.checked_rem(b)?,
                Operator::Pmod => match a.checked_rem(b)? {
                    rest if rest.is_negative() => rest.checked_add(b)?.checked_rem(b)?,
                    rest => rest,
                },
                Operator::And | Operator::Or | Operator::Xor => return None,
            })
        })
    }

    fn column<T: ArrowPrimitiveType>(
        &self,
        operation: impl Fn(T::Native, T::Native) -> Option<T::Native>,
    ) -> Result<ArrayRef> {
        Ok(Arc::new(self.values::<T>(operation)?))
    }

    fn values<T: ArrowPrimitiveType>(
        &self,
        operation: impl Fn(T::Native, T::Native) -> Option<T::Native>,
    ) -> Result<PrimitiveArray<T>> {
        let (left, right) = (self.call.values::<T>(0)?, self.call.values::<T>(1)?);
        let nulls = NullBuffer::union(left.nulls(), right.nulls());
        let pairs = left.values().iter().zip(right.values().iter());
        checked::<T>(pairs.map(|(&a, &b)| operation(a, b)), nulls.as_ref(), |row| {
            (!self.or_null).then(|| self.error(right.value(row) == T::default_value()))
        })
    }

    fn error(&self, by_zero: bool) -> DataFusionError {
        let symbol = self.operator.symbol();
        match (self.operator, self.result) {
            (Operator::Divide | Operator::Div, _) if by_zero => {
                spark_error("DIVIDE_BY_ZERO", "Division by zero. try_divide gives NULL instead.")
            }
            (Operator::Remainder | Operator::Pmod, _) if by_zero => {
                spark_error("REMAINDER_BY_ZERO", "Remainder by zero. try_mod gives NULL instead.")
            }
            (_, narrow @ Numeric::Integer(8 | 16)) => spark_error(
                "BINARY_ARITHMETIC_OVERFLOW",
                format!("The result of {symbol} does not fit {narrow}."),
            ),
            (_, result) => overflow(symbol, result),
        }
    }
}
