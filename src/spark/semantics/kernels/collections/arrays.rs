//! Builds and rearranges arrays, without comparing their elements.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Int32Array};
use datafusion::error::Result;

use super::super::text::batch::{any_null, bounded, each_or_null, integers, texts};
use super::elements::Elements;
use super::types::Role::{self, Many, One};
use crate::input::text::spell;
use crate::spark::semantics::kernel::{Call, spark_error};

pub(super) fn array(call: &Call) -> Result<ArrayRef> {
    concat(call, &[One])
}

pub(super) fn concat(call: &Call, roles: &[Role]) -> Result<ArrayRef> {
    let elements = Elements::of_call(call, roles)?;
    elements.pick(|row| elements.of_all(row))
}

pub(super) fn prepend(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::new(&[call.array(1)?, call.array(0)?], &[One, Many], call.rows)?;
    elements.pick(|row| elements.of_all(row))
}

pub(super) fn repeat(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::new(&[call.array(0)?], &[One], call.rows)?;
    let (times, is_null) = (integers(call, 1)?, any_null(&call.arguments[1..], call.rows));
    let average = elements.values.to_data().get_slice_memory_size()? / call.rows.max(1);
    let mut copies = 0_usize;
    elements.try_pick(|row| {
        if is_null(row) {
            return Ok(None);
        }
        let times = times.at(row).max(0) as usize;
        copies += times;
        bounded(copies.saturating_mul(average.max(size_of::<usize>())))?;
        Ok(Some(vec![row; times]))
    })
}

pub(super) fn compact(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_array(call.array(0)?)?;
    elements.pick(|row| Some(elements.of(0, row)?.filter(|at| !elements.is_null(*at)).collect()))
}

pub(super) fn reverse(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_array(call.array(0)?)?;
    elements.pick(|row| Some(elements.of(0, row)?.rev().collect()))
}

pub(super) fn slice(call: &Call) -> Result<ArrayRef> {
    let (elements, is_null) =
        (Elements::of_array(call.array(0)?)?, any_null(call.arguments, call.rows));
    let (start, length) = (integers(call, 1)?, integers(call, 2)?);
    elements.try_pick(|row| {
        let Some(all) = elements.of(0, row).filter(|_| !is_null(row)) else { return Ok(None) };
        let skipped = match start.at(row) {
            0 => {
                return Err(spark_error(
                    "INVALID_PARAMETER_VALUE.START",
                    "slice counts from 1 or -1",
                ));
            }
            start @ 1.. => start as usize - 1,
            start => all.len().checked_sub(start.unsigned_abs() as usize).unwrap_or(all.len()),
        };
        let length = usize::try_from(length.at(row)).map_err(|_| {
            spark_error("INVALID_PARAMETER_VALUE.LENGTH", "the length of a slice is negative")
        })?;
        Ok(Some(all.skip(skipped).take(length).collect()))
    })
}

pub(super) fn flatten(call: &Call) -> Result<ArrayRef> {
    let outer = Elements::of_array(call.array(0)?)?;
    let inner = Elements::new(&[Arc::clone(&outer.values)], &[Many], call.rows)?;
    inner.pick(|row| {
        let parts = outer.of(0, row)?.map(|at| inner.of(0, at)).collect::<Option<Vec<_>>>()?;
        Some(parts.into_iter().flatten().collect())
    })
}

pub(super) fn join(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_array(call.array(0)?)?;
    let words = spell(&elements.values, call.zone()?)?.as_string_view().clone();
    let (separator, for_null) = (texts(call, 1)?, texts(call, 2)?);
    each_or_null(call, |row| {
        let Some(all) = elements.of(0, row) else { return Ok(None) };
        let for_null = (call.arguments.len() > 2).then(|| for_null.at(row));
        let word = |at| if words.is_valid(at) { Some(words.value(at)) } else { for_null };
        let parts: Vec<&str> = all.filter_map(word).collect();
        bounded(parts.iter().map(|it| it.len() + separator.at(row).len()).sum())?;
        Ok(Some(parts.join(separator.at(row))))
    })
}

/// Of an array or a map.
pub(super) fn size(call: &Call) -> Result<ArrayRef> {
    let values = call.array(0)?;
    let sizes: Vec<_> = match values.as_map_opt() {
        Some(maps) => {
            (0..maps.len()).map(|row| maps.is_valid(row).then(|| maps.value_length(row))).collect()
        }
        None => {
            let elements = Elements::of_array(Arc::clone(&values))?;
            (0..call.rows).map(|row| elements.of(0, row).map(|it| it.len() as i32)).collect()
        }
    };
    Ok(Arc::new(Int32Array::from(sizes)))
}
