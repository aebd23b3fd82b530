//! What Arrow needs in order to compare values as Spark does.

use std::cmp::Ordering;
use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, DurationMicrosecondArray, Float64Array, StringArray, make_array,
};
use datafusion::arrow::datatypes::{
    DataType, Float32Type, Float64Type, IntervalMonthDayNano, IntervalMonthDayNanoType, TimeUnit,
};
use datafusion::error::Result;
use datafusion::logical_expr::Expr;

use crate::spark::semantics::kernel::{Call, Kernel, refusal, spark_error};
use crate::spark::semantics::types::holds;

pub(super) const ALL: &[&Kernel] = &[&COMPARABLE, &DURATION, &GREATEST, &LEAST, &LIKE_PATTERN];

const MICROS_PER_DAY: i64 = 86_400_000_000;

const COMPARABLE: Kernel = Kernel {
    name: "spark_comparable",
    returns: |types| Ok(types[0].clone()),
    body: |call| one_nan_and_zero(&call.array(0)?),
};

/// Arrow orders floats by their bits. In Spark all NaNs are one value, the greatest, and -0.0 is 0.0.
pub(in crate::spark::semantics) fn comparable(expr: Expr, data_type: &DataType) -> Expr {
    match expr {
        _ if !holds(data_type, DataType::is_floating) => expr,
        Expr::Alias(mut alias) => {
            *alias.expr = comparable(std::mem::take(&mut *alias.expr), data_type);
            Expr::Alias(alias)
        }
        Expr::ScalarFunction(ref call) if call.name() == COMPARABLE.name => expr,
        _ => COMPARABLE.call(vec![expr]),
    }
}

fn one_nan_and_zero(array: &ArrayRef) -> Result<ArrayRef> {
    Ok(match array.data_type() {
        DataType::Float32 => {
            let normal = |it: f32| if it.is_nan() { f32::NAN } else { it + 0.0 };
            Arc::new(array.as_primitive::<Float32Type>().unary::<_, Float32Type>(normal))
        }
        DataType::Float64 => {
            Arc::new(array.as_primitive::<Float64Type>().unary::<_, Float64Type>(normal))
        }
        nested if holds(nested, DataType::is_floating) => {
            let (data, mut parts) = (array.to_data(), Vec::new());
            for part in data.child_data() {
                parts.push(one_nan_and_zero(&make_array(part.clone()))?.to_data());
            }
            make_array(data.into_builder().child_data(parts).build()?)
        }
        _ => Arc::clone(array),
    })
}

fn normal(number: f64) -> f64 {
    if number.is_nan() { f64::NAN } else { number + 0.0 }
}

/// To Arrow, a day is longer than any number of hours.
pub(in crate::spark::semantics) const DURATION: Kernel = Kernel {
    name: "spark_comparable_interval",
    returns: |_| Ok(DataType::Duration(TimeUnit::Microsecond)),
    body: duration,
};

fn duration(call: &Call) -> Result<ArrayRef> {
    let micros = |interval: IntervalMonthDayNano| {
        let days = i64::from(interval.days).checked_mul(MICROS_PER_DAY);
        days.and_then(|days| days.checked_add(interval.nanoseconds / 1000))
            .filter(|_| interval.months == 0)
            .ok_or_else(|| refusal("A comparison of intervals of months", "Compare the dates."))
    };
    let intervals = call.values::<IntervalMonthDayNanoType>(0)?;
    let durations = intervals.iter().map(|interval| interval.map(micros).transpose());
    Ok(Arc::new(durations.collect::<Result<DurationMicrosecondArray>>()?))
}

/// Of floats.
pub(in crate::spark::semantics) const GREATEST: Kernel = Kernel {
    name: "spark_greatest",
    returns: |types| Ok(types[0].clone()),
    body: |call| extreme(call, Ordering::Greater),
};

pub(in crate::spark::semantics) const LEAST: Kernel = Kernel {
    name: "spark_least",
    returns: |types| Ok(types[0].clone()),
    body: |call| extreme(call, Ordering::Less),
};

fn extreme(call: &Call, wanted: Ordering) -> Result<ArrayRef> {
    let columns = (0..call.arguments.len()).map(|index| call.values::<Float64Type>(index));
    let columns = columns.collect::<Result<Vec<_>>>()?;
    let better = |best: f64, next: f64| {
        if normal(next).total_cmp(&normal(best)) == wanted { next } else { best }
    };
    let best = |row: usize| {
        columns.iter().filter(|it| it.is_valid(row)).map(|it| it.value(row)).reduce(better)
    };
    Ok(Arc::new((0..call.rows).map(best).collect::<Float64Array>()))
}

/// [`like_pattern`], of a pattern and its escape character.
pub(in crate::spark::semantics) const LIKE_PATTERN: Kernel =
    Kernel { name: "spark_like_escapes", returns: |_| Ok(DataType::Utf8), body: like_patterns };

fn like_patterns(call: &Call) -> Result<ArrayRef> {
    let (patterns, escapes) = (call.strings(0)?, call.strings(1)?);
    let escape = escapes.iter().flatten().flat_map(str::chars).next().unwrap_or('\\');
    let patterns = patterns.iter().map(|it| it.map(|it| like_pattern(it, escape)).transpose());
    Ok(Arc::new(patterns.collect::<Result<StringArray>>()?))
}

/// A pattern of `LIKE` with the only escape that Arrow knows, the backslash.
pub(in crate::spark::semantics) fn like_pattern(pattern: &str, escape: char) -> Result<String> {
    let (mut letters, mut result) = (pattern.chars(), String::with_capacity(pattern.len()));
    let invalid = |class: &str, fault: &str| {
        Err(spark_error(class, format!("In Spark's LIKE, '{pattern}' must not {fault}.")))
    };
    while let Some(mut letter) = letters.next() {
        let is_escaped = letter == escape;
        if is_escaped {
            letter = match letters.next() {
                Some(next) if next == escape || next == '%' || next == '_' => next,
                Some(_) => {
                    return invalid("INVALID_FORMAT.ESC_IN_THE_MIDDLE", "escape a plain character");
                }
                None => return invalid("INVALID_FORMAT.ESC_AT_THE_END", "end with an escape"),
            };
        }
        if letter == '\\' || (is_escaped && matches!(letter, '%' | '_')) {
            result.push('\\');
        }
        result.push(letter);
    }
    Ok(result)
}
