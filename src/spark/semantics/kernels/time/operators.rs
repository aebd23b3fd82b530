//! `+` and `-` with a date or a timestamp on one side.

use datafusion::arrow::datatypes::{DataType, IntervalMonthDayNano, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, cast, lit};

use super::calendar::MICROS_PER_DAY;
use super::list::{
    ADD_INTERVAL, ADD_MONTHS, DATE_ADD, DATE_SUB, MAKE_INTERVAL, SUBTRACT_INTERVAL,
    TIMESTAMP_DIFFERENCE,
};
use crate::spark::semantics::kernel::{Kernel, refusal, timestamp};

/// TIMESTAMP_NTZ.
pub(in crate::spark::semantics) const LOCAL_TIME: DataType =
    DataType::Timestamp(TimeUnit::Microsecond, None);

pub(in crate::spark::semantics) fn add(operands: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    let moment = usize::from(!matches!(types[0], DataType::Date32 | DataType::Timestamp(..)));
    let other = 1 - moment;
    apply((operands[moment].clone(), &types[moment]), (operands[other].clone(), &types[other]), 1)
}

pub(in crate::spark::semantics) fn subtract(
    operands: Vec<Expr>,
    types: &[DataType],
) -> Result<Expr> {
    apply((operands[0].clone(), &types[0]), (operands[1].clone(), &types[1]), -1)
}

fn apply(left: (Expr, &DataType), right: (Expr, &DataType), sign: i32) -> Result<Expr> {
    use DataType::{Date32, Duration, Interval, Null, Timestamp};
    let ((moment, moment_type), (amount, amount_type)) = (left, right);
    match (moment_type, amount_type) {
        // A NULL fits the forms for dates too, but beside a number it is a number.
        (Null, Null) => Ok(lit(ScalarValue::Float64(None))),
        (Null, number) | (number, Null) if number.is_integer() => {
            Ok(lit(ScalarValue::try_new_null(number)?))
        }
        (Null, _) | (_, Null) => {
            Err(refusal("Arithmetic on a time and a NULL of no type", "CAST the NULL."))
        }
        (_, Date32 | Timestamp(..)) => {
            let is_local =
                [moment_type, amount_type].iter().any(|it| matches!(it, Timestamp(_, None)));
            let common = if is_local { LOCAL_TIME } else { timestamp() };
            Ok(TIMESTAMP_DIFFERENCE.call(vec![cast(moment, common.clone()), cast(amount, common)]))
        }
        (Date32, Duration(_)) => Ok(shift(cast(moment, timestamp()), amount, sign)),
        (Date32, Interval(_)) => shift_date(moment, amount, sign),
        (Date32, _) if sign > 0 => Ok(DATE_ADD.call(vec![moment, amount])),
        (Date32, _) => Ok(DATE_SUB.call(vec![moment, amount])),
        _ => match literal(&amount) {
            Some(span) if span.months == 0 => Ok(shift(moment, day_time(span)?, sign)),
            Some(span) if span.days != 0 || span.nanoseconds != 0 => {
                Err(refusal("An INTERVAL of both months and days or less", "Add each on its own."))
            }
            _ => Ok(shift(moment, amount, sign)),
        },
    }
}

/// Spark gives a DATE for an interval of years, months or days, and a TIMESTAMP for one that was
/// written with hours or less. All are of one type here, so only the expression can tell.
fn shift_date(date: Expr, interval: Expr, sign: i32) -> Result<Expr> {
    let has_no_time = matches!(&interval, Expr::ScalarFunction(call)
        if call.name() == MAKE_INTERVAL.name && call.args.len() <= 4);
    if has_no_time {
        return Ok(cast(shift(cast(date, LOCAL_TIME), interval, sign), DataType::Date32));
    }
    let times_sign = |amount: i32| lit(amount.wrapping_mul(sign));
    let units = |it: IntervalMonthDayNano| (it.months != 0, it.days != 0, it.nanoseconds != 0, it);
    match literal(&interval).map(units) {
        Some((true, false, false, span)) => {
            Ok(ADD_MONTHS.call(vec![date, times_sign(span.months)]))
        }
        Some((false, true, false, span)) => Ok(DATE_ADD.call(vec![date, times_sign(span.days)])),
        Some((false, _, true, span)) => Ok(shift(cast(date, timestamp()), day_time(span)?, sign)),
        _ => Err(refusal(
            "A date with an interval that is computed, is zero, or has both months and days",
            "Use date_add or add_months, or CAST the date to TIMESTAMP.",
        )),
    }
}

fn shift(moment: Expr, interval: Expr, sign: i32) -> Expr {
    let kernel: &'static Kernel = if sign > 0 { &ADD_INTERVAL } else { &SUBTRACT_INTERVAL };
    kernel.call(vec![moment, interval])
}

fn literal(interval: &Expr) -> Option<IntervalMonthDayNano> {
    match interval.as_literal()? {
        ScalarValue::IntervalMonthDayNano(span) => *span,
        _ => None,
    }
}

/// A literal without months is a day-time interval, in which 24 hours are a day.
fn day_time(span: IntervalMonthDayNano) -> Result<Expr> {
    let days = i64::from(span.days).checked_mul(MICROS_PER_DAY);
    match days.and_then(|days| days.checked_add(span.nanoseconds / 1000)) {
        Some(micros) => Ok(lit(ScalarValue::DurationMicrosecond(Some(micros)))),
        None => Err(refusal(format!("An interval of {} days", span.days), "")),
    }
}
