//! Casts from and to dates and timestamps, but for those to a string.

use std::sync::Arc;

use datafusion::arrow::array::timezone::Tz;
use datafusion::arrow::array::{Array, ArrayRef, AsArray, Int64Array, PrimitiveArray};
use datafusion::arrow::compute::{self, CastOptions};
use datafusion::arrow::datatypes::DataType::{self, Date32, Timestamp};
use datafusion::arrow::datatypes::TimeUnit::Microsecond;
use datafusion::arrow::datatypes::{
    ArrowPrimitiveType, Decimal128Type, Float64Type, Int32Type, Int64Type,
};
use datafusion::error::{DataFusionError, Result};

use super::calendar::{MICROS_PER_DAY, MICROS_PER_SECOND, join, split};
use super::columns::{checked, days, micros};
use super::lenient;
use super::zone::Zone;
use crate::spark::semantics::kernel::{refusal, spark_error};
use crate::spark::semantics::kernels::numbers;

/// Whether Arrow's own cast is Spark's. When it drops digits it rounds toward 1970, not down.
pub(in crate::spark::semantics) fn is_native(from: &DataType, to: &DataType) -> bool {
    match (from, to) {
        (Timestamp(from_unit, from_label), Timestamp(unit, label)) => {
            from_unit <= unit && from_label.is_some() == label.is_some()
        }
        _ => (from, to) == (&Date32, &Date32),
    }
}

/// Whether [`cast`] has this pair.
pub(in crate::spark::semantics) fn casts(from: &DataType, to: &DataType) -> bool {
    let is_number = |it: &DataType| {
        it.is_signed_integer() || it.is_floating() || matches!(it, DataType::Decimal128(..))
    };
    match (from, to) {
        (Timestamp(_, Some(_)), _) if is_number(to) => true,
        (_, Timestamp(Microsecond, Some(_))) if is_number(from) => true,
        (_, Date32 | Timestamp(Microsecond, _)) => {
            (from.is_string() || matches!(from, Date32 | Timestamp(..))) && !is_native(from, to)
        }
        _ => false,
    }
}

pub(in crate::spark::semantics) fn cast(
    values: &ArrayRef,
    to: &DataType,
    or_null: bool,
    zone: Tz,
) -> Result<ArrayRef> {
    let from = values.data_type();
    let integers: ArrayRef = match to {
        Timestamp(_, Some(_)) => Arc::new(to_instants(values, &Zone::new(zone), or_null)?),
        Timestamp(_, None) => Arc::new(to_local_times(values, &Zone::new(zone), or_null)?),
        Date32 if from.is_string() => {
            Arc::new(read::<Int32Type>(values, "DATE", or_null, lenient::date)?)
        }
        Date32 => {
            let zone = Zone::of(from, zone);
            Arc::new(micros(values)?.unary::<_, Int32Type>(|it| zone.date(it) as i32))
        }
        _ => return to_number(&micros(values)?, to, or_null, zone),
    };
    Ok(compute::cast(&integers, to)?)
}

fn to_instants(values: &ArrayRef, zone: &Zone, or_null: bool) -> Result<Int64Array> {
    match values.data_type() {
        Timestamp(_, Some(_)) => micros(values),
        Timestamp(_, None) => within_range(&micros(values)?, or_null, |it| zone.instant_micros(it)),
        Date32 => within_range(&days(values)?, or_null, |it| join(zone.start_of_day(it.into()), 0)),
        from if from.is_string() => {
            read(values, "TIMESTAMP", or_null, |text| lenient::timestamp(text, Some(zone)))
        }
        _ => from_seconds(values, or_null),
    }
}

fn to_local_times(values: &ArrayRef, zone: &Zone, or_null: bool) -> Result<Int64Array> {
    match values.data_type() {
        Timestamp(_, None) => micros(values),
        Timestamp(_, Some(_)) => {
            within_range(&micros(values)?, or_null, |it| zone.local_micros(it))
        }
        Date32 => {
            within_range(&days(values)?, or_null, |it| i64::from(it).checked_mul(MICROS_PER_DAY))
        }
        _ => read(values, "TIMESTAMP_NTZ", or_null, |text| lenient::timestamp(text, None)),
    }
}

fn within_range<T: ArrowPrimitiveType>(
    values: &PrimitiveArray<T>,
    or_null: bool,
    change: impl Fn(T::Native) -> Option<i64>,
) -> Result<Int64Array> {
    if or_null { Ok(values.unary_opt(change)) } else { checked(values, change) }
}

/// `to` is Spark's name for the type.
fn read<T: ArrowPrimitiveType>(
    texts: &ArrayRef,
    to: &str,
    or_null: bool,
    parse: impl Fn(&str) -> Option<T::Native>,
) -> Result<PrimitiveArray<T>> {
    let texts = compute::cast(texts, &DataType::Utf8View)?;
    let mut result = PrimitiveArray::<T>::builder(texts.len());
    for text in texts.as_string_view().iter() {
        let value = text.and_then(&parse);
        if let (Some(text), None) = (text, value) {
            if lenient::is_special_word(text) || (to == "TIMESTAMP" && lenient::is_time_alone(text))
            {
                let way_round = "Write the date in full, or use current_date() or now().";
                return Err(refusal(format!("The cast of '{text}' to {to}"), way_round));
            }
            if !or_null {
                return Err(malformed(format!("'{text}'"), to));
            }
        }
        result.append_option(value);
    }
    Ok(result.finish())
}

fn malformed(value: String, to: &str) -> DataFusionError {
    let message = format!("The value {value} cannot be cast to {to}. Use try_cast to get NULL.");
    spark_error("CAST_INVALID_INPUT", message)
}

/// Past the range of a timestamp, Spark's integers stop at its end, its decimals wrap around and
/// its doubles fail.
fn from_seconds(seconds: &ArrayRef, or_null: bool) -> Result<Int64Array> {
    match *seconds.data_type() {
        DataType::Decimal128(_, scale) => {
            let factor = 10_i128.wrapping_pow((i32::from(scale) - 6).unsigned_abs());
            let to_micros =
                |it: i128| if scale > 6 { it / factor } else { it.wrapping_mul(factor) };
            Ok(seconds.as_primitive::<Decimal128Type>().unary(|it| to_micros(it) as i64))
        }
        DataType::Float32 | DataType::Float64 => {
            let seconds = compute::cast(seconds, &DataType::Float64)?;
            let seconds = seconds.as_primitive::<Float64Type>();
            let to_micros = |seconds: f64| {
                let micros = seconds * MICROS_PER_SECOND as f64;
                (micros.abs() <= i64::MAX as f64).then_some(micros as i64)
            };
            if or_null {
                return Ok(seconds.unary_opt(to_micros));
            }
            let micros = seconds.try_unary::<_, Int64Type, f64>(|it| to_micros(it).ok_or(it));
            micros.map_err(|it| match it.is_finite() {
                true => {
                    spark_error("CAST_OVERFLOW", format!("{it:e} seconds overflow a TIMESTAMP."))
                }
                false => malformed(it.to_string(), "TIMESTAMP"),
            })
        }
        _ => {
            let seconds = compute::cast(seconds, &DataType::Int64)?;
            Ok(seconds.as_primitive::<Int64Type>().unary(|it| it.saturating_mul(MICROS_PER_SECOND)))
        }
    }
}

/// Seconds since 1970, rounded down for an integer. A decimal is made from the double.
fn to_number(micros: &Int64Array, to: &DataType, or_null: bool, zone: Tz) -> Result<ArrayRef> {
    let seconds: ArrayRef = match to.is_integer() {
        true => Arc::new(micros.unary::<_, Int64Type>(|it| split(it).0)),
        false => {
            Arc::new(micros.unary::<_, Float64Type>(|it| it as f64 / MICROS_PER_SECOND as f64))
        }
    };
    if numbers::casts(seconds.data_type(), to) {
        return numbers::cast(&seconds, to, or_null, zone);
    }
    let options = CastOptions { safe: or_null, ..CastOptions::default() };
    Ok(compute::cast_with_options(&seconds, to, &options)?)
}
