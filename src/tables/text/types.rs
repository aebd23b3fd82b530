//! The type of a column that is written as text.
//!
//! Counting distinct values sets the rule: integers that are spelled differently, such as `007`
//! and `7`, must stay different, so a column that has such spellings is text.

use datafusion::arrow::compute::kernels::cast_utils::Parser;
use datafusion::arrow::datatypes::{DataType, Date32Type, TimeUnit};

use self::Shape::{
    Boolean, Date, Digits, Float, Integer, NanoTimestamp, Text, Timestamp, WholeFloat, WideInteger,
    ZonedNanoTimestamp, ZonedTimestamp,
};

/// What one value looks like.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Integer,
    /// A BIGINT that a DOUBLE would round.
    WideInteger,
    /// Digits that no BIGINT prints as: `007`, `+7`, `-0`, or too many of them.
    Digits,
    /// A whole number that is written with a point or an exponent.
    WholeFloat,
    Float,
    Boolean,
    Date,
    Timestamp,
    NanoTimestamp,
    ZonedTimestamp,
    ZonedNanoTimestamp,
    Text,
}

impl Shape {
    pub fn of(text: &str) -> Self {
        if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") {
            return Boolean;
        }
        number(text).or_else(|| moment(text)).unwrap_or(Text)
    }

    /// Whether it is a number, or digits that another reader would take for one.
    pub fn is_numeric(self) -> bool {
        self.is_number() || self == Digits
    }

    pub fn is_number(self) -> bool {
        matches!(self, Integer | WideInteger | WholeFloat | Float)
    }
}

fn number(text: &str) -> Option<Shape> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let digits = unsigned.bytes().take_while(u8::is_ascii_digit).count();
    let padded = text.starts_with('+') || (digits > 1 && unsigned.starts_with('0'));
    if digits > 0 && digits == unsigned.len() {
        return Some(match text.parse::<i64>() {
            _ if padded || text == "-0" => Digits,
            Ok(value) if value.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS => Integer,
            Ok(_) => WideInteger,
            Err(_) => Digits,
        });
    }
    // Only the spellings that programs write: Nan and Inf are also names.
    let is_special = matches!(text, "NaN" | "nan") || matches!(unsigned, "inf" | "Infinity");
    let value = text.parse::<f64>().ok().filter(|value| value.is_finite() || is_special)?;
    (!padded).then_some(if value.fract() == 0.0 { WholeFloat } else { Float })
}

/// ISO 8601 only: `01/02/2024` is a different day on each side of the Atlantic.
fn moment(text: &str) -> Option<Shape> {
    const DATE: &[u8] = b"YYYY-MM-DD";
    let (date, time) = text.as_bytes().split_at_checked(DATE.len())?;
    let fits = |(byte, pattern): (&u8, &u8)| match pattern {
        b'-' => *byte == b'-',
        _ => byte.is_ascii_digit(),
    };
    if !date.iter().zip(DATE).all(fits) {
        return None;
    }
    // This checks the time of day and the zone too.
    Date32Type::parse(text)?;
    let after_seconds = match time {
        [] => return Some(Date),
        [_, _, _, b':', _, _, b':', _, _, rest @ ..] => rest,
        _ => return None,
    };
    let rest = after_seconds.strip_prefix(b".").unwrap_or(after_seconds);
    let decimals = rest.iter().take_while(|b| b.is_ascii_digit()).count();
    Some(match (decimals < rest.len(), decimals > 6) {
        (false, false) => Timestamp,
        (false, true) => NanoTimestamp,
        (true, false) => ZonedTimestamp,
        (true, true) => ZonedNanoTimestamp,
    })
}

/// The set of shapes seen in a column.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shapes(u16);

impl Shapes {
    pub fn insert(&mut self, shape: Shape) {
        self.0 |= 1 << shape as u16;
    }

    pub fn merge(&mut self, other: Self) {
        self.0 |= other.0;
    }

    /// Whether there are some values, and each has one of these shapes.
    pub fn only(self, shapes: &[Shape]) -> bool {
        let mut allowed = Self::default();
        for &shape in shapes {
            allowed.insert(shape);
        }
        self.0 != 0 && self.0 & !allowed.0 == 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether Spark would take them all for timestamps, with or without an offset.
    pub fn are_times(self) -> bool {
        self.only(&[Date, Timestamp, NanoTimestamp, ZonedTimestamp, ZonedNanoTimestamp])
            && !self.only(&[Date])
    }

    pub fn data_type(self) -> DataType {
        let utc = || Some("+00:00".into());
        if self.only(&[Integer, WideInteger]) {
            DataType::Int64
        } else if self.only(&[Integer, WholeFloat]) && !self.only(&[WholeFloat]) {
            // With no fraction among them, `7`, `7.0` and `12e3` may well be identifiers.
            DataType::Utf8
        } else if self.only(&[Integer, WholeFloat, Float]) {
            DataType::Float64
        } else if self.only(&[Boolean]) {
            DataType::Boolean
        } else if self.only(&[Date]) {
            DataType::Date32
        } else if self.only(&[Date, Timestamp]) {
            DataType::Timestamp(TimeUnit::Microsecond, None)
        } else if self.only(&[Date, Timestamp, NanoTimestamp]) {
            DataType::Timestamp(TimeUnit::Nanosecond, None)
        } else if self.only(&[ZonedTimestamp]) {
            DataType::Timestamp(TimeUnit::Microsecond, utc())
        } else if self.only(&[ZonedTimestamp, ZonedNanoTimestamp]) {
            DataType::Timestamp(TimeUnit::Nanosecond, utc())
        } else {
            DataType::Utf8
        }
    }
}
