//! Looks for one string in another.

use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::batch::{Value, any_null, bytes, each, integers, integers_or, texts};
use crate::spark::semantics::kernel::{Call, spark_error};

pub(super) fn contains(call: &Call) -> Result<ArrayRef> {
    if call.arguments.iter().any(|it| it.data_type().is_binary()) {
        let (whole, part) = (bytes(call, 0)?, bytes(call, 1)?);
        return each(call, |row| {
            let part = part.at(row);
            Ok(part.is_empty() || places(whole.at(row), part).next().is_some())
        });
    }
    let (whole, part) = (texts(call, 0)?, texts(call, 1)?);
    each(call, |row| Ok(whole.at(row).contains(part.at(row))))
}

/// Where `part`, which is not empty, starts. Places may overlap.
fn places(whole: &[u8], part: &[u8]) -> impl DoubleEndedIterator<Item = usize> {
    whole.windows(part.len()).enumerate().filter(move |(_, it)| *it == part).map(|(at, _)| at)
}

pub(super) fn affix(call: &Call, test: fn(&[u8], &[u8]) -> bool) -> Result<ArrayRef> {
    let (whole, part) = (bytes(call, 0)?, bytes(call, 1)?);
    each(call, |row| Ok(test(whole.at(row), part.at(row))))
}

pub(super) fn position(call: &Call) -> Result<ArrayRef> {
    let (part, whole, start) = (texts(call, 0)?, texts(call, 1)?, integers_or(call, 2, 1)?);
    let find = |part: &str, whole: &str, start: i64| -> Option<usize> {
        let skipped = usize::try_from(start - 1).ok()?;
        if part.is_empty() {
            return Some(1);
        }
        let rest = &whole[whole.char_indices().nth(skipped)?.0..];
        Some(skipped + rest[..rest.find(part)?].chars().count() + 1)
    };
    let is_null = any_null(call.arguments, call.rows);
    let has_null_start = any_null(call.arguments.get(2..).unwrap_or_default(), call.rows);
    <i32 as Value>::array((0..call.rows).map(|row| {
        Ok(match (has_null_start(row), is_null(row)) {
            (true, _) => Some(0),
            (_, true) => None,
            _ => Some(find(part.at(row), whole.at(row), start.at(row)).unwrap_or(0) as i32),
        })
    }))
}

pub(super) fn find_in_set(call: &Call) -> Result<ArrayRef> {
    let (wanted, set) = (texts(call, 0)?, texts(call, 1)?);
    each(call, |row| {
        let found = set.at(row).split(',').position(|it| it == wanted.at(row));
        Ok(found.map_or(0, |at| at as i32 + 1))
    })
}

pub(super) fn split_part(call: &Call) -> Result<ArrayRef> {
    let (text, delimiter, number) = (texts(call, 0)?, texts(call, 1)?, integers(call, 2)?);
    each(call, |row| {
        let (text, delimiter, number) = (text.at(row), delimiter.at(row), number.at(row));
        if number == 0 {
            return Err(spark_error("INVALID_INDEX_OF_ZERO", "split_part counts from 1 or -1"));
        }
        if delimiter.is_empty() {
            return Ok(if number.abs() == 1 { text } else { "" });
        }
        // Splitting from the end would differ where delimiters overlap.
        let mut parts = text.split(delimiter);
        let at = if number > 0 { number - 1 } else { parts.clone().count() as i64 + number };
        Ok(usize::try_from(at).ok().and_then(|at| parts.nth(at)).unwrap_or(""))
    })
}

pub(super) fn substring_index(call: &Call) -> Result<ArrayRef> {
    let (text, delimiter, count) = (texts(call, 0)?, texts(call, 1)?, integers(call, 2)?);
    each(call, |row| {
        let (text, delimiter, count) = (text.at(row), delimiter.at(row), count.at(row));
        if delimiter.is_empty() || count == 0 {
            return Ok("");
        }
        let mut found = places(text.as_bytes(), delimiter.as_bytes());
        let nth = count.unsigned_abs() as usize - 1;
        Ok(match count > 0 {
            true => found.nth(nth).map_or(text, |at| &text[..at]),
            false => found.nth_back(nth).map_or(text, |at| &text[at + delimiter.len()..]),
        })
    })
}

pub(super) fn levenshtein(call: &Call) -> Result<ArrayRef> {
    let (left, right) = (texts(call, 0)?, texts(call, 1)?);
    each(call, |row| Ok(strsim::levenshtein(left.at(row), right.at(row)) as i32))
}
