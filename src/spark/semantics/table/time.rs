//! Dates, timestamps and intervals.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::functions::expr_fn;
use datafusion::logical_expr::{Expr, cast, lit, try_cast};

use crate::spark::semantics::form::{Row, Test, rows};
use crate::spark::semantics::kernel::{Kernel, refusal, timestamp};
use crate::spark::semantics::kernels::time;
use crate::spark::semantics::kernels::time::operators::{self, LOCAL_TIME};

const DATE: Test = Test { name: "DATE", passes: |it| *it == DataType::Date32 };
const LOCAL: Test =
    Test { name: "TIMESTAMP_NTZ", passes: |it| matches!(it, DataType::Timestamp(_, None)) };
const EITHER_TIMESTAMP: Test =
    Test { name: "TIMESTAMP or TIMESTAMP_NTZ", passes: |it| matches!(it, DataType::Timestamp(..)) };
const DATE_OR_INSTANT: Test = Test {
    name: "DATE or TIMESTAMP",
    passes: |it| matches!(it, DataType::Date32 | DataType::Timestamp(_, Some(_))),
};
const MOMENT: Test = Test {
    name: "DATE, TIMESTAMP or TIMESTAMP_NTZ",
    passes: |it| matches!(it, DataType::Date32 | DataType::Timestamp(..)),
};
const INTERVAL: Test = Test {
    name: "INTERVAL",
    passes: |it| matches!(it, DataType::Interval(_) | DataType::Duration(_)),
};
/// Spark adds no BIGINT to a date.
const DAYS: Test = Test {
    name: "TINYINT, SMALLINT or INT",
    passes: |it| matches!(it, DataType::Int8 | DataType::Int16 | DataType::Int32),
};
const DIGITS: Test =
    Test { name: "integer or STRING", passes: |it| it.is_integer() || it.is_string() };

pub(super) const ROWS: &[Row] = rows! {
    ["current_date", "curdate"] { () => Rewrite(|_, _| Ok(expr_fn::current_date())) }
    ["now", "current_timestamp"] { () => Rewrite(|_, _| Ok(now())) }
    ["localtimestamp"] { () => Rewrite(|_, _| Ok(cast(now(), LOCAL_TIME))) }

    ["year"] { (Date) => Kernel(&time::YEAR) }
    ["quarter"] { (Date) => Kernel(&time::QUARTER) }
    ["month"] { (Date) => Kernel(&time::MONTH) }
    ["day", "dayofmonth"] { (Date) => Kernel(&time::DAY) }
    ["dayofweek"] { (Date) => Kernel(&time::DAY_OF_WEEK) }
    ["dayofyear"] { (Date) => Kernel(&time::DAY_OF_YEAR) }
    ["weekday"] { (Date) => Kernel(&time::WEEKDAY) }
    ["weekofyear"] { (Date) => Kernel(&time::WEEK_OF_YEAR) }
    ["monthname"] { (Date) => Kernel(&time::MONTH_NAME) }
    ["dayname"] { (Date) => Kernel(&time::DAY_NAME) }
    ["hour"] { (Such(&LOCAL)) => Kernel(&time::HOUR), (Timestamp) => Kernel(&time::HOUR) }
    ["minute"] { (Such(&LOCAL)) => Kernel(&time::MINUTE), (Timestamp) => Kernel(&time::MINUTE) }
    ["second"] { (Such(&LOCAL)) => Kernel(&time::SECOND), (Timestamp) => Kernel(&time::SECOND) }
    ["date_part", "datepart"] {
        (Literal(&String), Such(&MOMENT)) => Rewrite(date_part),
        (Literal(&String), String) => Rewrite(date_part),
    } else "Take a part of a date or a timestamp, and name it with a literal."

    ["date_format"] { (Timestamp, Text) => Kernel(&time::DATE_FORMAT) }
    ["to_char", "to_varchar"] { (Such(&MOMENT), String) => Rewrite(to_char) }
        else "It formats dates and timestamps. CAST a number to STRING."
    ["from_unixtime"] {
        (Number, Optional(&String)) => Rewrite(from_unixtime),
        (String, Optional(&String)) => Rewrite(from_unixtime),
    }

    ["date"] { (Date) => Rewrite(to_date) }
    ["to_date"] {
        (Date) => Rewrite(to_date),
        (Such(&DIGITS), String) =>
            Rewrite(|it, _| Ok(cast(time::PARSE.call(it), DataType::Date32))),
        (Such(&DATE_OR_INSTANT), String) => Rewrite(to_date),
    }
    ["try_to_date"] {
        (Such(&MOMENT)) => Rewrite(to_date),
        (String) => Rewrite(|mut it, _| Ok(try_cast(it.remove(0), DataType::Date32))),
        (Such(&DIGITS), String) =>
            Rewrite(|it, _| Ok(cast(time::TRY_PARSE.call(it), DataType::Date32))),
    }
    ["timestamp"] { (Timestamp) => Rewrite(to_timestamp), (Number) => Rewrite(to_timestamp) }
    ["to_timestamp", "to_timestamp_ltz"] {
        (Timestamp) => Rewrite(to_timestamp),
        (Number) => Rewrite(to_timestamp),
        (String, String) => Kernel(&time::PARSE),
        (Such(&DATE_OR_INSTANT), String) => Rewrite(to_timestamp),
    }
    ["try_to_timestamp"] {
        (Such(&MOMENT)) => Rewrite(to_timestamp),
        (String) => Rewrite(try_to_timestamp),
        // Unlike TRY_CAST, it takes a double that is too large for the last timestamp.
        (Floating) => Kernel(&time::TIMESTAMP_SECONDS),
        (Number) => Rewrite(to_timestamp),
        (String, String) => Kernel(&time::TRY_PARSE),
        (Such(&DATE_OR_INSTANT), String) => Rewrite(to_timestamp),
    }
    ["to_timestamp_ntz"] {
        (Such(&MOMENT)) => Rewrite(to_timestamp_ntz),
        (String) => Rewrite(to_timestamp_ntz),
    }
    ["make_date"] {
        (Such(&DIGITS), Such(&DIGITS), Such(&DIGITS)) =>
            Rewrite(|it, _| Ok(with_ints_from(0, &time::MAKE_DATE, it))),
    }

    ["unix_timestamp"] { () => Rewrite(|_, _| Ok(time::UNIX_TIMESTAMP.call(vec![now()]))) }
    ["unix_timestamp", "to_unix_timestamp"] {
        (String, Optional(&String)) => Rewrite(unix_timestamp),
        (Such(&MOMENT), Optional(&String)) => Rewrite(unix_timestamp),
    }
    ["unix_date"] { (Such(&DATE)) => Kernel(&time::UNIX_DATE) }
    ["unix_seconds"] { (Such(&EITHER_TIMESTAMP)) => Kernel(&time::UNIX_SECONDS) }
    ["unix_millis"] { (Such(&EITHER_TIMESTAMP)) => Kernel(&time::UNIX_MILLIS) }
    ["unix_micros"] { (Such(&EITHER_TIMESTAMP)) => Kernel(&time::UNIX_MICROS) }
    ["date_from_unix_date"] { (Int) => Kernel(&time::DATE_FROM_UNIX_DATE) }
    ["timestamp_seconds"] { (Number) => Kernel(&time::TIMESTAMP_SECONDS) }
    ["timestamp_millis"] { (Long) => Kernel(&time::TIMESTAMP_MILLIS) }
    ["timestamp_micros"] { (Long) => Kernel(&time::TIMESTAMP_MICROS) }
    ["from_utc_timestamp"] { (Timestamp, String) => Kernel(&time::FROM_UTC) }
    ["to_utc_timestamp"] { (Timestamp, String) => Kernel(&time::TO_UTC) }

    ["date_add", "dateadd"] {
        (Date, Such(&DAYS)) => Kernel(&time::DATE_ADD),
        (Date, String) => Rewrite(|it, _| Ok(with_ints_from(1, &time::DATE_ADD, it))),
    } else "Give a date, and days as an INT."
    ["date_sub"] {
        (Date, Such(&DAYS)) => Kernel(&time::DATE_SUB),
        (Date, String) => Rewrite(|it, _| Ok(with_ints_from(1, &time::DATE_SUB, it))),
    } else "Give a date, and days as an INT."
    ["datediff", "date_diff"] { (Date, Date) => Kernel(&time::DATE_DIFF) }
    ["add_months"] {
        (Date, Such(&DIGITS)) => Rewrite(|it, _| Ok(with_ints_from(1, &time::ADD_MONTHS, it))),
    }
    ["months_between"] {
        (Timestamp, Timestamp, Optional(&Boolean)) =>
            Rewrite(|it, _| Ok(time::MONTHS_BETWEEN.call(or_default(it, 2, lit(true))))),
    }
    ["last_day"] { (Date) => Kernel(&time::LAST_DAY) }
    ["next_day"] { (Date, String) => Kernel(&time::NEXT_DAY) }
    ["trunc"] { (Date, String) => Kernel(&time::TRUNC) }
        else "It cuts dates. For a number, use floor or a CAST."
    ["date_trunc"] { (String, Timestamp) => Kernel(&time::DATE_TRUNC) }

    ["+"] {
        (Such(&DATE), Such(&DAYS)) => Rewrite(operators::add),
        (Such(&DAYS), Such(&DATE)) => Rewrite(operators::add),
        (Such(&MOMENT), Such(&INTERVAL)) => Rewrite(operators::add),
        (Such(&INTERVAL), Such(&MOMENT)) => Rewrite(operators::add),
    } else "To a date, add an INT or an INTERVAL."
    ["-"] {
        (Such(&DATE), Such(&DAYS)) => Rewrite(operators::subtract),
        (Such(&MOMENT), Such(&INTERVAL)) => Rewrite(operators::subtract),
        (Such(&EITHER_TIMESTAMP), Such(&MOMENT)) => Rewrite(operators::subtract),
        (Such(&DATE), Such(&EITHER_TIMESTAMP)) => Rewrite(operators::subtract),
    } else "For the days between two dates, use datediff."
    ["make_dt_interval"] {
        (Optional(&Int), Optional(&Int), Optional(&Int), Optional(&Number)) =>
            Rewrite(|it, _| Ok(with_seconds_at(3, &time::MAKE_DT_INTERVAL, it))),
    }
    ["make_interval"] {
        (
            Optional(&Int), Optional(&Int), Optional(&Int), Optional(&Int),
            Optional(&Int), Optional(&Int), Optional(&Number)
        ) => Rewrite(|it, _| Ok(with_seconds_at(6, &time::MAKE_INTERVAL, it))),
    }

    ["current_time", "make_time", "to_time", "time_trunc"] {}
        else "Spark's TIME is off by default. Use a timestamp."
};

const DEFAULT_PATTERN: &str = "yyyy-MM-dd HH:mm:ss";

/// DataFusion's is in nanoseconds, and may have no label though it is an instant.
fn now() -> Expr {
    time::TIMESTAMP_MICROS.call(vec![time::UNIX_MICROS.call(vec![expr_fn::now()])])
}

/// As in Spark, a pattern after a date or a timestamp is passed over.
fn to_date(mut arguments: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(cast(arguments.remove(0), DataType::Date32))
}

fn to_timestamp(mut arguments: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(cast(arguments.remove(0), timestamp()))
}

fn try_to_timestamp(mut arguments: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(try_cast(arguments.remove(0), timestamp()))
}

fn to_timestamp_ntz(mut arguments: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(cast(arguments.remove(0), LOCAL_TIME))
}

fn to_char(mut arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    if types[0].is_null() {
        return Err(refusal("to_char of a NULL of no type", "CAST it to DATE or TIMESTAMP."));
    }
    arguments[0] = cast(arguments[0].clone(), timestamp());
    Ok(time::DATE_FORMAT.call(arguments))
}

fn from_unixtime(mut arguments: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    arguments[0] = time::WRAPPING_SECONDS.call(vec![cast(arguments[0].clone(), DataType::Int64)]);
    Ok(time::DATE_FORMAT.call(or_default(arguments, 1, lit(DEFAULT_PATTERN))))
}

/// Spark takes a TIMESTAMP_NTZ to be in UTC here.
fn unix_timestamp(mut arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    let moment = match types[0] {
        DataType::Timestamp(..) => arguments.remove(0),
        DataType::Date32 => cast(arguments.remove(0), timestamp()),
        _ => time::PARSE.call(or_default(arguments, 1, lit(DEFAULT_PATTERN))),
    };
    Ok(time::UNIX_TIMESTAMP.call(vec![moment]))
}

fn date_part(mut arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    let source = arguments.remove(1);
    let Some(field) = arguments[0].as_literal().and_then(|it| it.try_as_str().flatten()) else {
        return Ok(lit(ScalarValue::Float64(None)));
    };
    let clock =
        if matches!(types[1], DataType::Timestamp(..)) { types[1].clone() } else { timestamp() };
    let (kernel, takes): (&'static Kernel, _) = match field.to_uppercase().as_str() {
        "YEAR" | "Y" | "YEARS" | "YR" | "YRS" => (&time::YEAR, DataType::Date32),
        "YEAROFWEEK" => (&time::YEAR_OF_WEEK, DataType::Date32),
        "QUARTER" | "QTR" => (&time::QUARTER, DataType::Date32),
        "MONTH" | "MON" | "MONS" | "MONTHS" => (&time::MONTH, DataType::Date32),
        "WEEK" | "W" | "WEEKS" => (&time::WEEK_OF_YEAR, DataType::Date32),
        "DAY" | "D" | "DAYS" => (&time::DAY, DataType::Date32),
        "DAYOFWEEK" | "DOW" => (&time::DAY_OF_WEEK, DataType::Date32),
        "DAYOFWEEK_ISO" | "DOW_ISO" => (&time::ISO_DAY_OF_WEEK, DataType::Date32),
        "DOY" => (&time::DAY_OF_YEAR, DataType::Date32),
        "HOUR" | "H" | "HOURS" | "HR" | "HRS" => (&time::HOUR, clock),
        "MINUTE" | "M" | "MIN" | "MINS" | "MINUTES" => (&time::MINUTE, clock),
        "SECOND" | "S" | "SEC" | "SECONDS" | "SECS" => (&time::SECOND_WITH_FRACTION, clock),
        _ => {
            let way_round = "Use YEAR, QUARTER, MONTH, WEEK, DAY, DOW, DOY, HOUR, MINUTE or \
                             SECOND, or unix_seconds.";
            return Err(refusal(format!("The field '{field}' of a time"), way_round));
        }
    };
    Ok(kernel.call(vec![cast(source, takes)]))
}

fn or_default(mut arguments: Vec<Expr>, index: usize, default: Expr) -> Vec<Expr> {
    if arguments.len() == index {
        arguments.push(default);
    }
    arguments
}

fn with_ints_from(first: usize, kernel: &'static Kernel, mut arguments: Vec<Expr>) -> Expr {
    for argument in &mut arguments[first..] {
        *argument = cast(argument.clone(), DataType::Int32);
    }
    kernel.call(arguments)
}

fn with_seconds_at(index: usize, kernel: &'static Kernel, mut arguments: Vec<Expr>) -> Expr {
    if let Some(seconds) = arguments.get_mut(index) {
        *seconds = cast(seconds.clone(), DataType::Decimal128(18, 6));
    }
    kernel.call(arguments)
}
