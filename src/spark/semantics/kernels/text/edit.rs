//! Makes one string from others.

use datafusion::arrow::array::{Array, ArrayRef};
use datafusion::error::Result;

use super::batch::{Value, any_null, bounded, each, integers, texts};
use crate::spark::semantics::kernel::{Call, refusal, spark_error};

pub(super) fn replace(call: &Call) -> Result<ArrayRef> {
    let (text, old, new) = (texts(call, 0)?, texts(call, 1)?, texts(call, 2)?);
    each(call, |row| {
        let (text, old, new) = (text.at(row), old.at(row), new.at(row));
        if old.is_empty() {
            return Ok(text.to_owned());
        }
        if new.len() > old.len() {
            bounded(text.matches(old).count().saturating_mul(new.len()))?;
        }
        Ok(text.replace(old, new))
    })
}

pub(super) fn translate(call: &Call) -> Result<ArrayRef> {
    let (text, old, new) = (texts(call, 0)?, texts(call, 1)?, texts(call, 2)?);
    each(call, |row| {
        let translated = |letter: char| match old.at(row).chars().position(|it| it == letter) {
            Some(at) => new.at(row).chars().nth(at),
            None => Some(letter),
        };
        Ok(text.at(row).chars().filter_map(translated).collect::<String>())
    })
}

pub(super) fn repeat(call: &Call) -> Result<ArrayRef> {
    let (text, times) = (texts(call, 0)?, integers(call, 1)?);
    each(call, |row| {
        let (text, times) = (text.at(row), times.at(row).max(0) as usize);
        bounded(text.len().saturating_mul(times))?;
        Ok(text.repeat(times))
    })
}

pub(super) fn reverse(call: &Call) -> Result<ArrayRef> {
    let text = texts(call, 0)?;
    each(call, |row| Ok(text.at(row).chars().rev().collect::<String>()))
}

/// Only a space ends a word.
pub(super) fn initcap(call: &Call) -> Result<ArrayRef> {
    let text = texts(call, 0)?;
    each(call, |row| {
        let mut out = String::new();
        for word in text.at(row).split_inclusive(' ') {
            let Some(first) = word.chars().next() else { continue };
            // Title case is upper case but for ligatures, digraphs and Georgian.
            if first.to_uppercase().len() > 1
                || matches!(first, 'Ǆ'..='ǌ' | 'Ǳ'..='ǳ' | '\u{10d0}'..='\u{10ff}')
            {
                return Err(refusal(format!("initcap of a word that starts with {first}"), ""));
            }
            out.extend(first.to_uppercase());
            out.extend(word.to_lowercase().chars().skip(first.to_lowercase().len()));
        }
        Ok(out)
    })
}

pub(super) fn elt(call: &Call) -> Result<ArrayRef> {
    let (index, is_null) = (integers(call, 0)?, any_null(&call.arguments[..1], call.rows));
    let choices = (1..call.arguments.len()).map(|at| call.strings(at));
    let choices = choices.collect::<Result<Vec<_>>>()?;
    <&str as Value>::array((0..call.rows).map(|row| {
        if is_null(row) {
            return Ok(None);
        }
        let index = index.at(row);
        let Some(choice) = usize::try_from(index - 1).ok().and_then(|at| choices.get(at)) else {
            let message = format!("elt has {} strings, and none is number {index}", choices.len());
            return Err(spark_error("INVALID_ARRAY_INDEX", message));
        };
        Ok(choice.is_valid(row).then(|| choice.value(row)))
    }))
}
