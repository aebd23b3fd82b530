//! The types that Spark infers for the values in partition folders' names.

use datafusion::arrow::compute::kernels::cast_utils::Parser;
use datafusion::arrow::datatypes::DataType::{
    self, Date32, Decimal128, Float64, Int32, Int64, Time64, Timestamp, Utf8,
};
use datafusion::arrow::datatypes::{Date32Type, Time64NanosecondType, TimeUnit};

use super::semantics::timestamp;

pub(crate) fn common_type(texts: &[&str]) -> DataType {
    texts.iter().map(|text| type_of(text)).reduce(wider).unwrap_or(Utf8)
}

fn type_of(text: &str) -> DataType {
    let shape: String = text.chars().map(|c| if c.is_ascii_digit() { '9' } else { c }).collect();
    if text.parse::<i32>().is_ok() {
        Int32
    } else if text.parse::<i64>().is_ok() {
        Int64
    } else if let Some(digits @ ..=38) = whole_digits(text) {
        Decimal128(digits as u8, 0)
    } else if parse_double(text).is_some() {
        Float64
    } else {
        match shape.as_str() {
            "9999-99-99" if Date32Type::parse(text).is_some() => Date32,
            "9999-99-99 99:99:99" | "9999-99-99 99:99:99.9"
                if Date32Type::parse(text).is_some() =>
            {
                timestamp()
            }
            "99:99:99" if Time64NanosecondType::parse(text).is_some() => {
                Time64(TimeUnit::Nanosecond)
            }
            _ => Utf8,
        }
    }
}

/// The digits of a number that is written with none after its point, as `1e3` is.
fn whole_digits(text: &str) -> Option<usize> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (significand, power) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = significand.split_once('.').unwrap_or((significand, ""));
    let zeros = usize::from(power.parse::<u8>().ok()?).checked_sub(fraction.len())?;
    let digits = [whole, fraction].concat();
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| digits.trim_start_matches('0').len().max(1) + zeros)
}

/// As Java reads one, which allows `1.5d` and `2f` but not `inf`.
pub(crate) fn parse_double(text: &str) -> Option<f64> {
    let is_word = matches!(text.trim_start_matches(['-', '+']), "NaN" | "Infinity");
    let number =
        if is_word { text } else { text.strip_suffix(['d', 'D', 'f', 'F']).unwrap_or(text) };
    number.parse().ok().filter(|_| is_word || number.contains(|c: char| c.is_ascii_digit()))
}

/// Where one type would lose values of the other, both are text.
fn wider(a: DataType, b: DataType) -> DataType {
    let digits = |data_type: &DataType| match data_type {
        Int32 => Some(10),
        Int64 => Some(20),
        Decimal128(digits, _) => Some(*digits),
        _ => None,
    };
    match (a, b) {
        (a, b) if a == b => a,
        (Int32, wide @ (Int64 | Float64)) | (wide @ (Int64 | Float64), Int32) => wide,
        (Date32, wide @ Timestamp(..)) | (wide @ Timestamp(..), Date32) => wide,
        (a, b) => digits(&a).zip(digits(&b)).map_or(Utf8, |(a, b)| Decimal128(a.max(b), 0)),
    }
}
