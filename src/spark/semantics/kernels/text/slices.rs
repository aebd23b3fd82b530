//! Cuts and pads by position. A string's positions are code points, and binary's are bytes.

use std::ops::Range;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::batch::{bounded, bytes, each, integers, integers_or, texts, texts_or};
use crate::spark::semantics::kernel::Call;

const TO_THE_END: i64 = i32::MAX as i64;

/// Positions are from 1, or from the end if negative. Those before the start use up the length.
fn span(size: usize, position: i64, length: i64) -> Range<usize> {
    let size = size as i64;
    let start = if position < 0 { size + position } else { (position - 1).max(0) };
    let first = start.clamp(0, size);
    first as usize..(start + length).clamp(first, size) as usize
}

fn cut(text: &str, position: i64, length: i64) -> &str {
    if text.is_ascii() {
        return &text[span(text.len(), position, length)];
    }
    let Range { start, end } = span(text.chars().count(), position, length);
    let offset = |nth: usize| text.char_indices().nth(nth).map_or(text.len(), |(at, _)| at);
    &text[offset(start)..offset(end)]
}

fn cut_each(call: &Call, position_and_length: impl Fn(usize) -> (i64, i64)) -> Result<ArrayRef> {
    if *call.returns == DataType::Binary {
        let values = bytes(call, 0)?;
        return each(call, |row| {
            let (value, (position, length)) = (values.at(row), position_and_length(row));
            Ok(&value[span(value.len(), position, length)])
        });
    }
    let text = texts(call, 0)?;
    each(call, |row| {
        let (position, length) = position_and_length(row);
        Ok(cut(text.at(row), position, length))
    })
}

pub(super) fn substring(call: &Call) -> Result<ArrayRef> {
    let (position, length) = (integers(call, 1)?, integers_or(call, 2, TO_THE_END)?);
    cut_each(call, |row| (position.at(row), length.at(row)))
}

pub(super) fn left(call: &Call) -> Result<ArrayRef> {
    let length = integers(call, 1)?;
    cut_each(call, |row| (1, length.at(row)))
}

pub(super) fn right(call: &Call) -> Result<ArrayRef> {
    let length = integers(call, 1)?;
    cut_each(call, |row| (-length.at(row), length.at(row)))
}

pub(super) fn overlay(call: &Call) -> Result<ArrayRef> {
    let (text, patch) = (texts(call, 0)?, texts(call, 1)?);
    let (position, length) = (integers(call, 2)?, integers_or(call, 3, -1)?);
    each(call, |row| {
        let (text, patch, position) = (text.at(row), patch.at(row), position.at(row));
        let length = match length.at(row) {
            ..0 => patch.chars().count() as i64,
            length => length,
        };
        Ok(format!(
            "{}{patch}{}",
            cut(text, 1, position - 1),
            cut(text, position + length, TO_THE_END)
        ))
    })
}

pub(super) fn pad(call: &Call, on_left: bool) -> Result<ArrayRef> {
    let (text, length, filler) = (texts(call, 0)?, integers(call, 1)?, texts_or(call, 2, " ")?);
    each(call, |row| {
        let (text, filler) = (cut(text.at(row), 1, length.at(row)), filler.at(row));
        let missing = (length.at(row).max(0) as usize).saturating_sub(text.chars().count());
        bounded(missing.div_ceil(filler.chars().count().max(1)).saturating_mul(filler.len()))?;
        let padding: String = filler.chars().cycle().take(missing).collect();
        Ok(if on_left { padding + text } else { format!("{text}{padding}") })
    })
}

/// The string is the last argument. Before it may come the characters to take off.
pub(super) fn trim(call: &Call, start: bool, end: bool) -> Result<ArrayRef> {
    let last = call.arguments.len().saturating_sub(1);
    let (text, unwanted) = (texts(call, last)?, texts_or(call, 1 - last.min(1), " ")?);
    each(call, |row| {
        let is_unwanted = |letter: char| unwanted.at(row).contains(letter);
        let text = text.at(row);
        let text = if start { text.trim_start_matches(is_unwanted) } else { text };
        Ok(if end { text.trim_end_matches(is_unwanted) } else { text })
    })
}
