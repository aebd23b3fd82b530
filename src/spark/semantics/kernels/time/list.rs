//! Every kernel of dates and times.

use datafusion::arrow::datatypes::DataType::{self, Date32, Float64, Int32, Int64, Utf8View};
use datafusion::arrow::datatypes::{IntervalUnit, TimeUnit};
use datafusion::error::Result;

use super::calendar::{Date, MICROS_PER_SECOND, MONTHS, WEEKDAYS, day_of_year, thursday, weekday};
use super::zone::Zone;
use super::{dates, format, intervals, parse, timestamps};
use crate::spark::semantics::kernel::{Kernel, timestamp};

/// Each line has a kernel's name, what it returns, and its body.
macro_rules! kernels {
    ($($kernel:ident: $name:literal, $returns:expr, $body:expr;)*) => {
        $(pub(in crate::spark::semantics) const $kernel: Kernel =
            Kernel { name: $name, returns: $returns, body: $body };)*
        pub(in crate::spark::semantics) const ALL: &[&Kernel] = &[$(&$kernel),*];
    };
}

kernels! {
    YEAR: "spark_year", |_| Ok(Int32), |call| dates::part(call, |it| Date::of(it).year);
    QUARTER: "spark_quarter", |_| Ok(Int32), |call| dates::part(call, |it| Date::of(it).quarter());
    MONTH: "spark_month", |_| Ok(Int32), |call| dates::part(call, |it| Date::of(it).month);
    DAY: "spark_day", |_| Ok(Int32), |call| dates::part(call, |it| Date::of(it).day);
    DAY_OF_YEAR: "spark_dayofyear", |_| Ok(Int32), |call| dates::part(call, day_of_year);
    WEEKDAY: "spark_weekday", |_| Ok(Int32), |call| dates::part(call, weekday);
    DAY_OF_WEEK: "spark_dayofweek", |_| Ok(Int32),
        |call| dates::part(call, |it| weekday(it + 1) + 1);
    ISO_DAY_OF_WEEK: "spark_dayofweek_iso", |_| Ok(Int32),
        |call| dates::part(call, |it| weekday(it) + 1);
    WEEK_OF_YEAR: "spark_weekofyear", |_| Ok(Int32),
        |call| dates::part(call, |it| (day_of_year(thursday(it)) + 6) / 7);
    YEAR_OF_WEEK: "spark_yearofweek", |_| Ok(Int32),
        |call| dates::part(call, |it| Date::of(thursday(it)).year);
    MONTH_NAME: "spark_monthname", |_| Ok(Utf8View),
        |call| dates::name(call, |it| MONTHS[Date::of(it).month as usize - 1]);
    DAY_NAME: "spark_dayname", |_| Ok(Utf8View),
        |call| dates::name(call, |it| WEEKDAYS[weekday(it) as usize]);
    HOUR: "spark_hour", |_| Ok(Int32), |call| timestamps::part(call, |it| it / 3600);
    MINUTE: "spark_minute", |_| Ok(Int32), |call| timestamps::part(call, |it| it / 60 % 60);
    SECOND: "spark_second", |_| Ok(Int32), |call| timestamps::part(call, |it| it % 60);
    SECOND_WITH_FRACTION: "spark_second_with_fraction", |_| Ok(DataType::Decimal128(8, 6)),
        timestamps::second_with_fraction;

    MAKE_DATE: "spark_make_date", |_| Ok(Date32), dates::make_date;
    DATE_ADD: "spark_date_add", |_| Ok(Date32), |call| dates::combine(call, i32::wrapping_add);
    DATE_SUB: "spark_date_sub", |_| Ok(Date32), |call| dates::combine(call, i32::wrapping_sub);
    DATE_DIFF: "spark_datediff", |_| Ok(Int32), |call| dates::combine(call, i32::wrapping_sub);
    ADD_MONTHS: "spark_add_months", |_| Ok(Date32), dates::add_months;
    LAST_DAY: "spark_last_day", |_| Ok(Date32), |call| dates::part(call, dates::last_day);
    NEXT_DAY: "spark_next_day", |_| Ok(Date32), dates::next_day;
    TRUNC: "spark_trunc", |_| Ok(Date32), dates::trunc;
    DATE_TRUNC: "spark_date_trunc", instant, timestamps::date_trunc;
    MONTHS_BETWEEN: "spark_months_between", |_| Ok(Float64), timestamps::months_between;
    FROM_UTC: "spark_from_utc_timestamp", instant,
        |call| timestamps::in_named_zone(call, Zone::local_micros);
    TO_UTC: "spark_to_utc_timestamp", instant,
        |call| timestamps::in_named_zone(call, Zone::instant_micros);

    UNIX_DATE: "spark_unix_date", |_| Ok(Int32), |call| call.array(0);
    DATE_FROM_UNIX_DATE: "spark_date_from_unix_date", |_| Ok(Date32), |call| call.array(0);
    UNIX_SECONDS: "spark_unix_seconds", |_| Ok(Int64),
        |call| timestamps::count(call, |it| it.div_euclid(MICROS_PER_SECOND));
    UNIX_MILLIS: "spark_unix_millis", |_| Ok(Int64),
        |call| timestamps::count(call, |it| it.div_euclid(1000));
    UNIX_MICROS: "spark_unix_micros", |_| Ok(Int64), |call| timestamps::count(call, |it| it);
    // Unlike `unix_seconds`, it rounds toward 1970.
    UNIX_TIMESTAMP: "spark_unix_timestamp", |_| Ok(Int64),
        |call| timestamps::count(call, |it| it / MICROS_PER_SECOND);
    TIMESTAMP_SECONDS: "spark_timestamp_seconds", instant, timestamps::from_seconds;
    TIMESTAMP_MILLIS: "spark_timestamp_millis", instant,
        |call| timestamps::from_count(call, |it| it.checked_mul(1000));
    TIMESTAMP_MICROS: "spark_timestamp_micros", instant, |call| timestamps::from_count(call, Some);
    // `from_unixtime` does not check for overflow.
    WRAPPING_SECONDS: "spark_wrapping_seconds", instant,
        |call| timestamps::from_count(call, |it| Some(it.wrapping_mul(MICROS_PER_SECOND)));

    DATE_FORMAT: "spark_date_format", |_| Ok(Utf8View), format::format;
    PARSE: "spark_to_timestamp", instant, |call| parse::parse(call, false);
    TRY_PARSE: "spark_try_to_timestamp", instant, |call| parse::parse(call, true);

    ADD_INTERVAL: "spark_add_interval", like_the_first, |call| intervals::shift(call, 1);
    SUBTRACT_INTERVAL: "spark_subtract_interval", like_the_first, |call| intervals::shift(call, -1);
    TIMESTAMP_DIFFERENCE: "spark_timestamp_difference", day_time, intervals::difference;
    MAKE_DT_INTERVAL: "spark_make_dt_interval", day_time, intervals::make_day_time;
    MAKE_INTERVAL: "spark_make_interval", |_| Ok(DataType::Interval(IntervalUnit::MonthDayNano)),
        intervals::make_calendar;
}

fn instant(_: &[DataType]) -> Result<DataType> {
    Ok(timestamp())
}

fn day_time(_: &[DataType]) -> Result<DataType> {
    Ok(DataType::Duration(TimeUnit::Microsecond))
}

fn like_the_first(types: &[DataType]) -> Result<DataType> {
    match types.first() {
        Some(DataType::Timestamp(_, None)) => Ok(DataType::Timestamp(TimeUnit::Microsecond, None)),
        _ => Ok(timestamp()),
    }
}
