//! Arrow's types and values in the notation of Spark's recorded answers. It uses none of the code
//! under test.

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{
    DataType, Float64Type, Int64Type, IntervalMonthDayNanoType, IntervalUnit, TimeUnit,
};
use datafusion::arrow::util::display::array_value_to_string;
use serde_json::Value;

const NANOS_IN_A_SECOND: i128 = 1_000_000_000;
const NANOS_IN_A_DAY: i128 = 86_400 * NANOS_IN_A_SECOND;

/// A type that Spark lacks keeps Arrow's name, and so matches no answer.
pub fn type_name(of: &DataType) -> String {
    use DataType::*;
    match of {
        Null => "void".into(),
        Boolean => "boolean".into(),
        Int8 => "tinyint".into(),
        Int16 => "smallint".into(),
        Int32 => "int".into(),
        Int64 => "bigint".into(),
        Float32 => "float".into(),
        Float64 => "double".into(),
        Decimal32(precision, scale)
        | Decimal64(precision, scale)
        | Decimal128(precision, scale) => {
            format!("decimal({precision},{scale})")
        }
        Utf8 | LargeUtf8 | Utf8View => "string".into(),
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => "binary".into(),
        Date32 => "date".into(),
        Timestamp(_, Some(_)) => "timestamp".into(),
        Timestamp(_, None) => "timestamp_ntz".into(),
        Interval(_) | Duration(_) => "interval".into(),
        Dictionary(_, values) => type_name(values),
        List(item) | LargeList(item) | FixedSizeList(item, _) => {
            format!("array<{}>", type_name(item.data_type()))
        }
        Map(entry, _) => {
            let Struct(pair) = entry.data_type() else { unreachable!("an entry is a struct") };
            format!("map<{},{}>", type_name(pair[0].data_type()), type_name(pair[1].data_type()))
        }
        Struct(fields) => {
            let fields: Vec<_> = fields
                .iter()
                .map(|field| format!("{}:{}", field.name(), type_name(field.data_type())))
                .collect();
            format!("struct<{}>", fields.join(","))
        }
        other => other.to_string(),
    }
}

/// A finite float is left a number, for [`same`].
pub fn value(column: &dyn Array, row: usize) -> Value {
    use DataType::*;
    let cell = column.slice(row, 1);
    if cell.logical_null_count() == 1 {
        return Value::Null;
    }
    let cast_to = |to: &DataType| cast(&cell, to).unwrap();
    let integer = || cast_to(&Int64).as_primitive::<Int64Type>().value(0);
    match cell.data_type() {
        Boolean => cell.as_boolean().value(0).into(),
        Int8 | Int16 | Int32 | Int64 => integer().into(),
        Float32 | Float64 => match cast_to(&Float64).as_primitive::<Float64Type>().value(0) {
            number if number.is_finite() => number.into(),
            number => number.to_string().replace("inf", "Infinity").into(),
        },
        Date32 => date(integer().into()).into(),
        Timestamp(unit, _) => timestamp(nanos(integer(), unit)).into(),
        Duration(unit) => interval(0, nanos(integer(), unit)).into(),
        Interval(_) => {
            let cell = cast_to(&Interval(IntervalUnit::MonthDayNano));
            let parts = cell.as_primitive::<IntervalMonthDayNanoType>().value(0);
            let nanos = i128::from(parts.days) * NANOS_IN_A_DAY + i128::from(parts.nanoseconds);
            interval(parts.months, nanos).into()
        }
        Dictionary(_, values) => value(&cast_to(values), 0),
        List(_) => all(&cell.as_list::<i32>().value(0)),
        LargeList(_) => all(&cell.as_list::<i64>().value(0)),
        FixedSizeList(..) => all(&cell.as_fixed_size_list().value(0)),
        Map(..) => all(&cell.as_map().value(0)),
        Struct(_) => Value::Array(row_of(cell.as_struct().columns(), 0)),
        // Strings, decimals with all of their scale, and binary as hex.
        _ => array_value_to_string(&cell, 0).unwrap().into(),
    }
}

pub fn row_of(columns: &[ArrayRef], row: usize) -> Vec<Value> {
    columns.iter().map(|column| value(column, row)).collect()
}

fn all(items: &dyn Array) -> Value {
    (0..items.len()).map(|row| value(items, row)).collect()
}

/// Floats are recorded as text, since `serde_json` may read a number's last bit wrongly.
pub fn same(spark: &Value, ours: &Value, is_approximate: bool) -> bool {
    match (spark, ours) {
        (Value::Array(spark), Value::Array(ours)) => {
            spark.len() == ours.len()
                && spark.iter().zip(ours).all(|(spark, ours)| same(spark, ours, is_approximate))
        }
        (Value::String(text), Value::Number(number)) if number.is_f64() => {
            let (Ok(spark), Some(ours)) = (text.parse::<f64>(), number.as_f64()) else {
                return false;
            };
            let is_close = (ours / spark - 1.0).abs() <= 4.0 * f64::EPSILON;
            spark.to_bits() == ours.to_bits() || (is_approximate && is_close)
        }
        _ => spark == ours,
    }
}

fn nanos(count: i64, unit: &TimeUnit) -> i128 {
    let length = match unit {
        TimeUnit::Second => NANOS_IN_A_SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    };
    i128::from(count) * length
}

fn interval(months: i32, nanos: i128) -> String {
    format!("{months} months {} us", nanos / 1_000)
}

/// Spark has years beyond `chrono`'s, but the calendar repeats every 400.
fn date(days: i128) -> String {
    use chrono::{Datelike, NaiveDate, TimeDelta};
    const DAYS_IN_400_YEARS: i128 = 146_097;
    let rest = TimeDelta::days(days.rem_euclid(DAYS_IN_400_YEARS) as i64);
    let day = NaiveDate::from_ymd_opt(1970, 1, 1).unwrap() + rest;
    let year = match i128::from(day.year()) + 400 * days.div_euclid(DAYS_IN_400_YEARS) {
        year @ 0..=9999 => format!("{year:04}"),
        year => format!("{year:+05}"),
    };
    format!("{year}-{:02}-{:02}", day.month(), day.day())
}

/// In UTC.
fn timestamp(nanos: i128) -> String {
    let day = date(nanos.div_euclid(NANOS_IN_A_DAY));
    let second = nanos.rem_euclid(NANOS_IN_A_DAY) / NANOS_IN_A_SECOND;
    let fraction = match nanos.rem_euclid(NANOS_IN_A_SECOND) {
        0 => String::new(),
        nanos if nanos % 1_000 == 0 => format!(".{:06}", nanos / 1_000),
        nanos => format!(".{nanos:09}"),
    };
    format!("{day} {:02}:{:02}:{:02}{fraction}", second / 3600, second / 60 % 60, second % 60)
}
