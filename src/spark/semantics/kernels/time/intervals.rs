//! Timestamps and intervals. A `Duration` is Spark's day-time interval. A `MonthDayNano` may stand
//! for that, for a year-month interval, or for the calendar interval of `make_interval`.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, Decimal128Array, Int64Array, IntervalMonthDayNanoArray,
};
use datafusion::arrow::compute::binary;
use datafusion::arrow::datatypes::{
    DataType, Decimal128Type, DurationMicrosecondType, Int32Type, Int64Type, IntervalMonthDayNano,
    IntervalMonthDayNanoType,
};
use datafusion::error::{DataFusionError, Result};

use super::calendar::{
    MICROS_PER_DAY, MICROS_PER_SECOND, SECONDS_PER_DAY, add_months, join, split,
};
use super::columns::{micros, overflow};
use super::zone::Zone;
use crate::spark::semantics::kernel::{Call, refusal, spark_error};

const HOUR: i64 = 3600 * MICROS_PER_SECOND;
const MINUTE: i64 = 60 * MICROS_PER_SECOND;

/// Adds an interval, times `sign`, to a timestamp of either kind.
pub(super) fn shift(call: &Call, sign: i64) -> Result<ArrayRef> {
    let values = call.array(0)?;
    let (zone, values) = (Zone::of(values.data_type(), call.zone()?), micros(&values)?);
    if let DataType::Duration(_) = call.arguments[1].data_type() {
        let spans = call.values::<DurationMicrosecondType>(1)?;
        return pairs(values.iter().zip(spans.iter()), |value, span| {
            add(value, 0, sign * (span / MICROS_PER_DAY), sign * (span % MICROS_PER_DAY), &zone)
        });
    }
    let spans = call.values::<IntervalMonthDayNanoType>(1)?;
    if matches!(zone, Zone::Region(_)) && spans.iter().flatten().any(depends_on_its_kind) {
        let form = "A computed interval with 24 hours or more, or of mixed signs, in a zone whose \
                    offset changes,";
        return Err(refusal(form, "Write an INTERVAL literal, or use make_dt_interval."));
    }
    pairs(values.iter().zip(spans.iter()), |value, span| {
        let (months, days) = (i64::from(span.months), i64::from(span.days));
        add(value, sign * months, sign * days, sign * (span.nanoseconds / 1000), &zone)
    })
}

/// A day-time interval takes 24 hours for a day on the calendar. A calendar interval does not.
fn depends_on_its_kind(span: IntervalMonthDayNano) -> bool {
    let micros = span.nanoseconds / 1000;
    micros.abs() >= MICROS_PER_DAY || micros.signum() * i64::from(span.days) < 0
}

/// Months and days move the local time, and microseconds the instant.
#[inline]
fn add(timestamp: i64, months: i64, days: i64, micros: i64, zone: &Zone) -> Option<i64> {
    let (mut instant, fraction) = split(timestamp);
    if months != 0 {
        instant = zone.adjust(instant, |local| {
            let date = local.div_euclid(SECONDS_PER_DAY);
            local + (add_months(date, months) - date) * SECONDS_PER_DAY
        });
    }
    join(zone.adjust(instant, |local| local + days * SECONDS_PER_DAY), fraction + micros)
}

/// Spark subtracts local times, so a day on which the clocks change has 24 hours too.
pub(super) fn difference(call: &Call) -> Result<ArrayRef> {
    let (ends, starts) = (call.array(0)?, call.array(1)?);
    let zone = Zone::of(ends.data_type(), call.zone()?);
    let (ends, starts) = (micros(&ends)?, micros(&starts)?);
    pairs(ends.iter().zip(starts.iter()), |end, start| {
        let ((end, end_fraction), (start, start_fraction)) = (split(end), split(start));
        join(zone.local(end) - zone.local(start), end_fraction - start_fraction)
    })
}

/// Where `operation` gives `None`, the result is out of range.
fn pairs<T>(
    rows: impl Iterator<Item = (Option<i64>, Option<T>)>,
    operation: impl Fn(i64, T) -> Option<i64>,
) -> Result<ArrayRef> {
    let mut result = Int64Array::builder(rows.size_hint().0);
    for row in rows {
        match row {
            (Some(left), Some(right)) => {
                result.append_value(operation(left, right).ok_or_else(overflow)?);
            }
            _ => result.append_null(),
        }
    }
    Ok(Arc::new(result.finish()))
}

/// From days, hours, minutes and seconds.
pub(super) fn make_day_time(call: &Call) -> Result<ArrayRef> {
    let micros = sum(call, 0, &[MICROS_PER_DAY, HOUR, MINUTE, 1])?;
    Ok(Arc::new(micros.try_unary::<_, Int64Type, _>(|it| i64::try_from(it).map_err(too_long))?))
}

/// From years, months, weeks, days, hours, minutes and seconds.
pub(super) fn make_calendar(call: &Call) -> Result<ArrayRef> {
    let (months, days) = (sum(call, 0, &[12, 1])?, sum(call, 2, &[7, 1])?);
    let micros = sum(call, 4, &[HOUR, MINUTE, 1])?;
    let mut result = IntervalMonthDayNanoArray::builder(call.rows);
    for row in months.iter().zip(days.iter()).zip(micros.iter()) {
        let ((Some(months), Some(days)), Some(micros)) = row else {
            result.append_null();
            continue;
        };
        let nanos = i64::try_from(micros * 1000).map_err(|_| {
            refusal("make_interval with hours of over 292 years", "Give them as days.")
        })?;
        let months = i32::try_from(months).map_err(too_long)?;
        let days = i32::try_from(days).map_err(too_long)?;
        result.append_value(IntervalMonthDayNano::new(months, days, nanos));
    }
    Ok(Arc::new(result.finish()))
}

fn too_long(_: std::num::TryFromIntError) -> DataFusionError {
    spark_error("ARITHMETIC_OVERFLOW", "The interval is too long.")
}

/// The weighted sum of the arguments from `first` on, as far as there are any. They are INTs, but
/// for seconds, which are a decimal of microseconds.
fn sum(call: &Call, first: usize, weights: &[i64]) -> Result<Decimal128Array> {
    let mut total = Decimal128Array::from_value(0, call.rows);
    for (index, &weight) in (first..call.arguments.len()).zip(weights) {
        let amounts = match call.array(index)?.as_primitive_opt::<Decimal128Type>() {
            Some(seconds) => seconds.clone(),
            None => call.values::<Int32Type>(index)?.unary::<_, Decimal128Type>(i128::from),
        };
        let add = |total: i128, amount: i128| total.wrapping_add(amount * i128::from(weight));
        total = binary(&total, &amounts, add)?;
    }
    Ok(total)
}
