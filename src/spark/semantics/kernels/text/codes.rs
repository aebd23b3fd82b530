//! Values as bytes: their size, their encodings and their checksums.

use std::sync::Arc;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use datafusion::arrow::array::{ArrayRef, Int64Array};
use datafusion::common::exec_datafusion_err;
use datafusion::error::Result;

use super::batch::{bounded, bytes, each, integers, texts};
use crate::input::{is_too_deep, row_hash};
use crate::spark::semantics::kernel::{Call, refusal, spark_error};

/// Spark's base64 is MIME's, whose lines have this many digits.
const LINE: usize = 76;

const ENGINE: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

const XXHASH64_SEED: u64 = 42;

pub(super) fn size(call: &Call, for_each_byte: usize) -> Result<ArrayRef> {
    let values = bytes(call, 0)?;
    each(call, |row| Ok(bounded(values.at(row).len() * for_each_byte)? as i32))
}

pub(super) fn latin1(call: &Call) -> Result<ArrayRef> {
    let code = integers(call, 0)?;
    each(call, |row| {
        let code = code.at(row);
        Ok(if code < 0 { String::new() } else { char::from(code as u8).to_string() })
    })
}

pub(super) fn to_hex(call: &Call) -> Result<ArrayRef> {
    if call.arguments[0].data_type().is_integer() {
        let numbers = integers(call, 0)?;
        return each(call, |row| Ok(format!("{:X}", numbers.at(row))));
    }
    let values = bytes(call, 0)?;
    each(call, |row| Ok(hex::encode_upper(values.at(row))))
}

pub(super) fn to_base64(call: &Call) -> Result<ArrayRef> {
    let values = bytes(call, 0)?;
    each(call, |row| {
        let lines = values.at(row).chunks(LINE / 4 * 3).map(|line| ENGINE.encode(line));
        Ok(lines.collect::<Vec<_>>().join("\r\n"))
    })
}

/// Whatever is not in the alphabet is passed over, such as line breaks and Druid's quotes.
pub(super) fn from_base64(call: &Call) -> Result<ArrayRef> {
    let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/".contains(byte);
    let values = bytes(call, 0)?;
    each(call, |row| {
        let text = values.at(row);
        let end = text.iter().position(|byte| *byte == b'=').unwrap_or(text.len());
        let (body, padding) = text.split_at(end);
        let digits: Vec<u8> = body.iter().copied().filter(is_digit).collect();
        let ends_well = match digits.len() % 4 {
            2 => padding.is_empty() || padding.starts_with(b"=="),
            3 => true,
            _ => padding.is_empty(),
        };
        let is_valid = ends_well && !padding.iter().any(is_digit);
        let decoded = ENGINE.decode(digits).ok().filter(|_| is_valid);
        decoded.ok_or_else(|| exec_datafusion_err!("unbase64: a value is not base64"))
    })
}

fn require_utf8(charset: &str) -> Result<()> {
    if charset.eq_ignore_ascii_case("UTF-8") {
        return Ok(());
    }
    let way_round = "Use 'UTF-8', or the functions hex, unhex, base64 and unbase64.";
    Err(refusal(format!("The character set '{charset}'"), way_round))
}

pub(super) fn encode(call: &Call) -> Result<ArrayRef> {
    let (values, charset) = (bytes(call, 0)?, texts(call, 1)?);
    each(call, |row| require_utf8(charset.at(row)).map(|()| values.at(row)))
}

pub(super) fn decode(call: &Call) -> Result<ArrayRef> {
    let (values, charset) = (bytes(call, 0)?, texts(call, 1)?);
    each(call, |row| {
        require_utf8(charset.at(row))?;
        str::from_utf8(values.at(row)).map_err(|it| spark_error("MALFORMED_CHARACTER_CODING", it))
    })
}

pub(super) fn luhn_check(call: &Call) -> Result<ArrayRef> {
    let text = texts(call, 0)?;
    each(call, |row| {
        let text = text.at(row);
        if !text.is_ascii() && text.chars().all(char::is_numeric) {
            return Err(refusal("luhn_check of digits other than 0 to 9", ""));
        }
        let weigh = |(at, letter): (usize, char)| -> Option<usize> {
            let weighed = letter.to_digit(10)? as usize * (1 + at % 2);
            Some(weighed / 10 + weighed % 10)
        };
        let sum: Option<usize> = text.chars().rev().enumerate().map(weigh).sum();
        Ok(!text.is_empty() && sum.is_some_and(|sum| sum.is_multiple_of(10)))
    })
}

/// It is the hash of `approx_count_distinct`. That of `datafusion-spark` is wrong for wide
/// decimals, and for timestamps that are not in microseconds.
pub(super) fn xxhash64(call: &Call) -> Result<ArrayRef> {
    let mut hashes = vec![XXHASH64_SEED; call.rows];
    for index in 0..call.arguments.len() {
        let values = call.array(index)?;
        if is_too_deep(values.data_type()) {
            return Err(refusal("xxhash64 of a value that is nested so deeply", ""));
        }
        let hash = row_hash(&values)?;
        hashes.iter_mut().enumerate().for_each(|(row, seed)| *seed = hash(row, *seed));
    }
    Ok(Arc::new(Int64Array::from_iter_values(hashes.into_iter().map(|hash| hash as i64))))
}
