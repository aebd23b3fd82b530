//! Functions of timestamps.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, new_null_array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Decimal128Type, Float64Type, Int32Type, Int64Type};
use datafusion::common::exec_datafusion_err;
use datafusion::error::Result;

use super::calendar::{Date, MICROS_PER_SECOND, SECONDS_PER_DAY, join, split};
use super::columns::{checked, for_each_text, map_micros, micros};
use super::dates::start_of;
use super::zone::Zone;
use crate::spark::semantics::kernel::{Call, spark_error};

/// `part` is given the seconds since local midnight.
pub(super) fn part(call: &Call, part: impl Fn(i32) -> i32) -> Result<ArrayRef> {
    let values = call.array(0)?;
    let zone = Zone::of(values.data_type(), call.zone()?);
    let of_day = |it: i64| zone.local(split(it).0).rem_euclid(SECONDS_PER_DAY) as i32;
    Ok(Arc::new(micros(&values)?.unary::<_, Int32Type>(|it| part(of_day(it)))))
}

pub(super) fn second_with_fraction(call: &Call) -> Result<ArrayRef> {
    let values = call.array(0)?;
    let zone = Zone::of(values.data_type(), call.zone()?);
    let seconds = micros(&values)?.unary::<_, Decimal128Type>(|it| {
        let (seconds, fraction) = split(it);
        i128::from(zone.local(seconds).rem_euclid(60) * MICROS_PER_SECOND + fraction)
    });
    Ok(Arc::new(seconds.with_precision_and_scale(8, 6)?))
}

/// A count since 1970, from the microseconds.
pub(super) fn count(call: &Call, count: impl Fn(i64) -> i64) -> Result<ArrayRef> {
    Ok(Arc::new(micros(&call.array(0)?)?.unary::<_, Int64Type>(count)))
}

/// From an integer, which `to_micros` may find too large.
pub(super) fn from_count(call: &Call, to_micros: impl Fn(i64) -> Option<i64>) -> Result<ArrayRef> {
    Ok(Arc::new(checked(&call.values::<Int64Type>(0)?, to_micros)?))
}

/// Unlike a cast, it wants a decimal to be exact, and fails on no double.
pub(super) fn from_seconds(call: &Call) -> Result<ArrayRef> {
    let seconds = call.array(0)?;
    match *seconds.data_type() {
        DataType::Float32 | DataType::Float64 => {
            let to_micros =
                |it: f64| it.is_finite().then_some((it * MICROS_PER_SECOND as f64) as i64);
            Ok(Arc::new(call.values::<Float64Type>(0)?.unary_opt::<_, Int64Type>(to_micros)))
        }
        DataType::Decimal128(_, scale) => {
            let digits = seconds.as_primitive::<Decimal128Type>();
            let factor = 10_i128.saturating_pow((i32::from(scale) - 6).unsigned_abs());
            let to_micros = |it: i128| match scale > 6 {
                true => i64::try_from(it / factor).ok().filter(|_| it % factor == 0),
                false => i64::try_from(it.checked_mul(factor)?).ok(),
            };
            let micros = checked(digits, to_micros).map_err(|_| {
                exec_datafusion_err!("timestamp_seconds needs whole microseconds that fit a BIGINT")
            })?;
            Ok(Arc::new(micros))
        }
        _ => from_count(call, |it| it.checked_mul(MICROS_PER_SECOND)),
    }
}

/// An unknown unit gives NULL.
pub(super) fn date_trunc(call: &Call) -> Result<ArrayRef> {
    let zone = Zone::new(call.zone()?);
    for_each_text(call, 0, |unit, values| match unit.to_uppercase().as_str() {
        "MICROSECOND" => Ok(Arc::clone(values)),
        "MILLISECOND" => map_micros(values, |it| it.checked_sub(it.rem_euclid(1000))),
        "SECOND" => map_micros(values, |it| join(split(it).0, 0)),
        "MINUTE" => round_down(values, &zone, |it| it - it.rem_euclid(60)),
        "HOUR" => round_down(values, &zone, |it| it - it.rem_euclid(3600)),
        "DAY" | "DD" => round_down(values, &zone, |it| it - it.rem_euclid(SECONDS_PER_DAY)),
        unit => match start_of(unit) {
            Some(start) => round_down(values, &zone, |it| {
                start(it.div_euclid(SECONDS_PER_DAY)) * SECONDS_PER_DAY
            }),
            None => Ok(new_null_array(call.returns, values.len())),
        },
    })
}

fn round_down(values: &ArrayRef, zone: &Zone, round: impl Fn(i64) -> i64) -> Result<ArrayRef> {
    map_micros(values, |it| join(zone.adjust(split(it).0, &round), 0))
}

/// `convert` is given the zone that the second argument names.
pub(super) fn in_named_zone(
    call: &Call,
    convert: impl Fn(&Zone, i64) -> Option<i64>,
) -> Result<ArrayRef> {
    for_each_text(call, 1, |name, values| {
        let Some(zone) = Zone::named(name) else {
            let message =
                format!("'{name}' is no zone such as Europe/Paris, or offset such as +01:00.");
            return Err(spark_error("INVALID_TIMEZONE", message));
        };
        map_micros(values, |it| convert(&zone, it))
    })
}

/// What is left over after whole months is a share of 31 days.
pub(super) fn months_between(call: &Call) -> Result<ArrayRef> {
    let zone = Zone::new(call.zone()?);
    let parts = |micros: i64| {
        let days = zone.date(micros);
        let date = Date::of(days);
        (date, date.day * SECONDS_PER_DAY + split(micros).0 - zone.start_of_day(days))
    };
    let between = |end: i64, start: i64, rounds: bool| {
        let ((end, end_seconds), (start, start_seconds)) = (parts(end), parts(start));
        let months = (12 * (end.year - start.year) + end.month - start.month) as f64;
        if end.day == start.day || [end, start].iter().all(|it| it.day == it.month_length()) {
            return months;
        }
        let months = months + (end_seconds - start_seconds) as f64 / (31 * SECONDS_PER_DAY) as f64;
        if rounds { (months * 1e8 + 0.5).floor() / 1e8 } else { months }
    };
    let (ends, starts) = (micros(&call.array(0)?)?, micros(&call.array(1)?)?);
    let rounds = cast(&call.array(2)?, &DataType::Boolean)?;
    let rows = ends.iter().zip(starts.iter()).zip(rounds.as_boolean().iter());
    let months = rows.map(|((end, start), rounds)| Some(between(end?, start?, rounds?)));
    Ok(Arc::new(months.collect::<Float64Array>()))
}
