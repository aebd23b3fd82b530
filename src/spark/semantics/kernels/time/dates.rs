//! Functions of dates.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, Int32Array, StringViewArray, new_null_array};
use datafusion::arrow::compute::binary;
use datafusion::arrow::datatypes::{Int32Type, Int64Type};
use datafusion::error::Result;

use super::calendar::{self, Date, WEEKDAYS, weekday};
use super::columns::{days, for_each_text, map_days};
use crate::spark::semantics::kernel::{Call, spark_error};

pub(super) fn part(call: &Call, part: impl Fn(i64) -> i64) -> Result<ArrayRef> {
    map_days(&call.array(0)?, part)
}

/// The first three letters of a month's or a weekday's name.
pub(super) fn name(call: &Call, name: impl Fn(i64) -> &'static str) -> Result<ArrayRef> {
    let dates = days(&call.array(0)?)?;
    let names = dates.iter().map(|date| date.map(|it| &name(it.into())[..3]));
    Ok(Arc::new(names.collect::<StringViewArray>()))
}

/// Adds or subtracts an integer or a date. It wraps around, as in Spark.
pub(super) fn combine(call: &Call, operation: impl Fn(i32, i32) -> i32) -> Result<ArrayRef> {
    let (left, right) = (call.values::<Int32Type>(0)?, call.values::<Int32Type>(1)?);
    Ok(Arc::new(binary::<_, _, _, Int32Type>(&left, &right, operation)?))
}

pub(super) fn add_months(call: &Call) -> Result<ArrayRef> {
    let (dates, months) = (days(&call.array(0)?)?, call.values::<Int32Type>(1)?);
    let add = |date: i32, months: i32| calendar::add_months(date.into(), months.into());
    let sums = binary::<_, _, _, Int64Type>(&dates, &months, add)?;
    Ok(Arc::new(sums.try_unary::<_, Int32Type, _>(narrow)?))
}

fn narrow(days: i64) -> Result<i32> {
    days.try_into().map_err(|_| {
        spark_error("ARITHMETIC_OVERFLOW", "The day lies outside the range of a date.")
    })
}

pub(super) fn last_day(days: i64) -> i64 {
    let date = Date::of(days);
    days - date.day + date.month_length()
}

pub(super) fn next_day(call: &Call) -> Result<ArrayRef> {
    for_each_text(call, 1, |name, dates| {
        let upper = name.to_uppercase();
        let is_named = |day: &&str| {
            [&day[..2], &day[..3], *day].iter().any(|it| it.eq_ignore_ascii_case(&upper))
        };
        let Some(wanted) = WEEKDAYS.iter().position(is_named) else {
            return Err(spark_error(
                "ILLEGAL_DAY_OF_WEEK",
                format!("'{name}' is no day of the week."),
            ));
        };
        map_days(dates, |it| it + 1 + (wanted as i64 - weekday(it + 1)).rem_euclid(7))
    })
}

/// An unknown unit gives NULL.
pub(super) fn trunc(call: &Call) -> Result<ArrayRef> {
    for_each_text(call, 1, |unit, dates| match start_of(&unit.to_uppercase()) {
        Some(start) => map_days(dates, start),
        None => Ok(new_null_array(call.returns, dates.len())),
    })
}

/// From a day to the first of its week, month, quarter or year. `unit` is in upper case.
pub(super) fn start_of(unit: &str) -> Option<fn(i64) -> i64> {
    let start: fn(i64) -> i64 = match unit {
        "WEEK" => |days| days - weekday(days),
        "MONTH" | "MON" | "MM" => |days| days - Date::of(days).day + 1,
        "QUARTER" => |days| {
            let date = Date::of(days);
            Date::first_of(date.year, 3 * date.quarter() - 2).days()
        },
        "YEAR" | "YYYY" | "YY" => |days| Date::first_of(Date::of(days).year, 1).days(),
        _ => return None,
    };
    Some(start)
}

pub(super) fn make_date(call: &Call) -> Result<ArrayRef> {
    let values = |index: usize| call.values::<Int32Type>(index);
    let (years, months, days) = (values(0)?, values(1)?, values(2)?);
    let mut result = Int32Array::builder(call.rows);
    for row in years.iter().zip(months.iter()).zip(days.iter()) {
        let ((Some(year), Some(month)), Some(day)) = row else {
            result.append_null();
            continue;
        };
        let Some(date) = Date::new(year.into(), month.into(), day.into()) else {
            let message = format!("There is no day {day} in month {month} of the year {year}.");
            return Err(spark_error("DATETIME_FIELD_OUT_OF_BOUNDS", message));
        };
        result.append_value(narrow(date.days())?);
    }
    Ok(Arc::new(result.finish()))
}
