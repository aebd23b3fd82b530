//! The loops that the kernels share. They return plain integers, which a kernel's caller labels as
//! dates or timestamps without a copy.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, Int32Array, Int64Array, PrimitiveArray, UInt64Array, new_null_array,
};
use datafusion::arrow::compute::{cast, interleave, take};
use datafusion::arrow::datatypes::{ArrowPrimitiveType, DataType, Int32Type, Int64Type, TimeUnit};
use datafusion::error::{DataFusionError, Result};

use crate::spark::semantics::kernel::{Call, spark_error};

pub(super) fn overflow() -> DataFusionError {
    spark_error("DATETIME_OVERFLOW", "The time lies outside the range of a timestamp.")
}

/// Maps the values that are not NULL. Where `change` gives `None`, the result is out of range.
pub(super) fn checked<T: ArrowPrimitiveType>(
    values: &PrimitiveArray<T>,
    change: impl Fn(T::Native) -> Option<i64>,
) -> Result<Int64Array> {
    values.try_unary::<_, Int64Type, ()>(|it| change(it).ok_or(())).map_err(|()| overflow())
}

/// A column of dates, in days since 1970.
pub(super) fn days(dates: &ArrayRef) -> Result<Int32Array> {
    Ok(cast(dates, &DataType::Int32)?.as_primitive::<Int32Type>().clone())
}

/// A column of timestamps of any unit, in microseconds since 1970. Its label is not looked at.
pub(super) fn micros(timestamps: &ArrayRef) -> Result<Int64Array> {
    let values = cast(timestamps, &DataType::Int64)?;
    let values = values.as_primitive::<Int64Type>();
    match timestamps.data_type() {
        DataType::Timestamp(TimeUnit::Second, _) => checked(values, |it| it.checked_mul(1_000_000)),
        DataType::Timestamp(TimeUnit::Millisecond, _) => checked(values, |it| it.checked_mul(1000)),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => Ok(values.unary(|it| it.div_euclid(1000))),
        _ => Ok(values.clone()),
    }
}

/// Maps dates to INTs or to dates. As in Spark, a date past the last wraps around.
pub(super) fn map_days(dates: &ArrayRef, change: impl Fn(i64) -> i64) -> Result<ArrayRef> {
    Ok(Arc::new(days(dates)?.unary::<_, Int32Type>(|it| change(it.into()) as i32)))
}

/// Maps timestamps to BIGINTs or to timestamps.
pub(super) fn map_micros(
    timestamps: &ArrayRef,
    change: impl Fn(i64) -> Option<i64>,
) -> Result<ArrayRef> {
    Ok(Arc::new(checked(&micros(timestamps)?, change)?))
}

/// For a function of two arguments, of which the one at `index` is a pattern, a unit or a zone.
/// Calls `body` once for each such text, with the other argument in the rows that have it.
pub(super) fn for_each_text(
    call: &Call,
    index: usize,
    body: impl Fn(&str, &ArrayRef) -> Result<ArrayRef>,
) -> Result<ArrayRef> {
    let run = |text: Option<&str>, values: ArrayRef| -> Result<ArrayRef> {
        match text {
            Some(text) if values.logical_null_count() < values.len() => {
                Ok(cast(&body(text, &values)?, call.returns)?)
            }
            _ => Ok(new_null_array(call.returns, values.len())),
        }
    };
    let values = call.array(1 - index)?;
    if let Some(text) = call.constant(index).and_then(|it| it.try_as_str()) {
        return run(text, values);
    }
    if values.is_empty() {
        return run(None, values);
    }

    let texts = call.strings(index)?;
    let mut groups: Vec<(Option<&str>, Vec<u64>)> = Vec::new();
    let mut numbers = HashMap::new();
    let mut places = Vec::with_capacity(texts.len());
    for (row, text) in texts.iter().enumerate() {
        let number = *numbers.entry(text).or_insert(groups.len());
        if number == groups.len() {
            groups.push((text, Vec::new()));
        }
        places.push((number, groups[number].1.len()));
        groups[number].1.push(row as u64);
    }
    let mut results = Vec::with_capacity(groups.len());
    for (text, rows) in groups {
        results.push(run(text, take(values.as_ref(), &UInt64Array::from(rows), None)?)?);
    }
    let results: Vec<&dyn Array> = results.iter().map(|it| it.as_ref()).collect();
    Ok(interleave(&results, &places)?)
}
