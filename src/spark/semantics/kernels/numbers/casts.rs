//! Casts among numbers and booleans, and from strings to those.

use std::sync::Arc;

use datafusion::arrow::array::timezone::Tz;
use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray};
use datafusion::arrow::compute;
use datafusion::arrow::datatypes::{
    DataType, Decimal128Type, Float32Type, Float64Type, Int64Type, i256,
};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::error::{DataFusionError, Result};

use super::checked::checked;
use super::decimals::{Rescale, Rounding};
use super::digits::{half_up, to_double, to_float};
use super::parsing::parse;
use super::types::Numeric::{self, Decimal, Double, Float, Integer};
use crate::input::value_type;
use crate::spark::semantics::kernel::spark_error;

/// Whether [`cast`] is needed, since Arrow would give another value or another error.
pub(in crate::spark::semantics) fn casts(from: &DataType, to: &DataType) -> bool {
    let (from, to_boolean) = (value_type(from), *to == DataType::Boolean);
    match (Numeric::of(from), Numeric::of(to)) {
        (_, target) if from.is_string() => target.is_some() || to_boolean,
        (None, Some(Decimal(..))) => *from == DataType::Boolean,
        (Some(Decimal(..)), None) => to_boolean,
        (Some(Integer(wide)), Some(Integer(narrow))) => narrow < wide,
        (Some(source @ (Integer(_) | Decimal(..))), Some(Decimal(precision, scale))) => {
            let (had, had_scale) = source.digits();
            scale < had_scale || precision - scale < had - had_scale
        }
        (Some(Float | Double), Some(Integer(_) | Decimal(..))) => true,
        (Some(Decimal(..)), Some(_)) => true,
        _ => false,
    }
}

/// Whether Arrow's cast is Spark's, or involves a number that only DataFusion has.
pub(in crate::spark::semantics) fn is_native(from: &DataType, to: &DataType) -> bool {
    let is_ours = |it: &DataType| it.is_numeric() || *it == DataType::Boolean;
    let from = value_type(from);
    (is_ours(from) || from.is_string()) && is_ours(to) && !casts(from, to)
}

pub(in crate::spark::semantics) fn cast(
    values: &ArrayRef,
    to: &DataType,
    or_null: bool,
    _: Tz,
) -> Result<ArrayRef> {
    let from = value_type(values.data_type());
    let result = match (Numeric::of(from), Numeric::of(to)) {
        (_, target) if from.is_string() => {
            parse(compute::cast(values, &DataType::Utf8View)?.as_string_view(), target, or_null)?
        }
        (Some(source @ Decimal(..)), target) => {
            from_decimal(&compute::cast(values, &source.data_type())?, source, target, or_null)?
        }
        (Some(Float | Double), Some(target)) => {
            from_double(&compute::cast(values, &DataType::Float64)?, target, or_null)?
        }
        (_, Some(target)) => from_long(&compute::cast(values, &DataType::Int64)?, target, or_null)?,
        (_, None) => Arc::clone(values),
    };
    // Each value is known to fit by now.
    Ok(compute::cast(&result, to)?)
}

fn from_long(array: &ArrayRef, to: Numeric, or_null: bool) -> Result<ArrayRef> {
    let values = array.as_primitive::<Int64Type>();
    let longs = values.values().iter().map(|&long| i128::from(long));
    let error = |row: usize| (!or_null).then(|| overflow(array, row, to));
    match to {
        Integer(_) => exact(longs.map(Some), array, to, error),
        Decimal(_, scale) => {
            let power = 10_i128.pow(scale as u32);
            exact(longs.map(|long| long.checked_mul(power)), array, to, error)
        }
        Float | Double => Ok(Arc::clone(array)),
    }
}

fn from_double(array: &ArrayRef, to: Numeric, or_null: bool) -> Result<ArrayRef> {
    let doubles: &[f64] = array.as_primitive::<Float64Type>().values();
    match to {
        Integer(_) => {
            // Spark compares as doubles, so it takes two to the 63 for the greatest BIGINT.
            let longs = doubles.iter().map(|&double| {
                (double.abs() <= i64::MAX as f64).then_some(i128::from(double as i64))
            });
            exact(longs, array, to, |row| (!or_null).then(|| overflow(array, row, to)))
        }
        Decimal(_, scale) => exact(half_up(doubles, scale)?.iter().copied(), array, to, |row| {
            (!or_null && doubles[row].is_finite()).then(|| overflow(array, row, to))
        }),
        Float | Double => Ok(Arc::clone(array)),
    }
}

/// With no type of number, the cast is to BOOLEAN.
fn from_decimal(
    array: &ArrayRef,
    from: Numeric,
    to: Option<Numeric>,
    or_null: bool,
) -> Result<ArrayRef> {
    let (values, scale) = (array.as_primitive::<Decimal128Type>(), from.digits().1);
    match to {
        None => Ok(Arc::new(BooleanArray::from_unary(values, |digits| digits != 0))),
        Some(Float) => Ok(Arc::new(values.unary::<_, Float32Type>(|it| to_float(it, scale)))),
        Some(Double) => Ok(Arc::new(values.unary::<_, Float64Type>(|it| to_double(it, scale)))),
        Some(to) => {
            let is_integer = matches!(to, Integer(_));
            let rounding = if is_integer { Rounding::TowardZero } else { Rounding::HalfUp };
            let rescale = Rescale::new(scale, to, rounding);
            let digits = values.values().iter().map(|&it| rescale.apply(i256::from_i128(it)));
            exact(digits, array, to, |row| (!or_null).then(|| overflow(array, row, to)))
        }
    }
}

/// The digits for each row of `source` as a decimal, or as a BIGINT that fits the integer `to`.
fn exact(
    digits: impl Iterator<Item = Option<i128>> + Clone,
    source: &ArrayRef,
    to: Numeric,
    error: impl Fn(usize) -> Option<DataFusionError>,
) -> Result<ArrayRef> {
    let (range, nulls) = (to.range(), source.nulls());
    let digits = digits.map(|digits| digits.filter(|digits| range.contains(digits)));
    if let Integer(_) = to {
        let longs = digits.map(|digits| digits.map(|digits| digits as i64));
        return Ok(Arc::new(checked::<Int64Type>(longs, nulls, error)?));
    }
    Ok(Arc::new(checked::<Decimal128Type>(digits, nulls, error)?.with_data_type(to.data_type())))
}

fn overflow(values: &ArrayRef, row: usize, to: Numeric) -> DataFusionError {
    let class = if let Integer(_) = to { "CAST_OVERFLOW" } else { "NUMERIC_VALUE_OUT_OF_RANGE" };
    let value = array_value_to_string(values, row).unwrap_or_default();
    spark_error(class, format!("{value} does not fit {to}. TRY_CAST gives NULL instead."))
}
