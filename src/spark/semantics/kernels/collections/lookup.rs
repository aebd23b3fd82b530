//! Finds an element by its position, its key or its value.

use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::super::text::batch::{any_null, each_or_null, integers};
use super::elements::Elements;
use super::maps::part;
use super::types::Role::{Many, One};
use crate::spark::semantics::kernel::{Call, spark_error};

/// `offset` takes an index and an array's size. `outside` is the class of the error for an offset
/// that the array does not have, if that is not to give NULL.
fn by_index(
    call: &Call,
    offset: fn(i64, i64) -> Result<i64>,
    outside: Option<&str>,
) -> Result<ArrayRef> {
    let (elements, is_null) =
        (Elements::of_array(call.array(0)?)?, any_null(call.arguments, call.rows));
    let index = integers(call, 1)?;
    elements.pick_one(|row| {
        let Some(mut all) = elements.of(0, row).filter(|_| !is_null(row)) else { return Ok(None) };
        let (index, size) = (index.at(row), all.len());
        match (
            usize::try_from(offset(index, size as i64)?).ok().and_then(|at| all.nth(at)),
            outside,
        ) {
            (None, Some(class)) => {
                let message = format!(
                    "The index {index} is outside an array of {size} elements. try_element_at, \
                     which counts from 1, gives NULL instead."
                );
                Err(spark_error(class, message))
            }
            (found, _) => Ok(found),
        }
    })
}

pub(super) fn subscript(call: &Call) -> Result<ArrayRef> {
    by_index(call, |index, _| Ok(index), Some("INVALID_ARRAY_INDEX"))
}

pub(super) fn element_at(call: &Call, or_null: bool) -> Result<ArrayRef> {
    let offset = |index: i64, size: i64| match index {
        0 => Err(spark_error("INVALID_INDEX_OF_ZERO", "element_at counts from 1 or -1")),
        1.. => Ok(index - 1),
        _ => Ok(size + index),
    };
    by_index(call, offset, (!or_null).then_some("INVALID_ARRAY_INDEX_IN_ELEMENT_AT"))
}

/// For a row, where the first element of argument 0 is that equals argument 1.
fn finder(elements: &Elements) -> Result<impl Fn(usize) -> Option<usize>> {
    let keys = elements.keys()?;
    Ok(move |row: usize| -> Option<usize> {
        let wanted = keys.row(elements.of(1, row)?.start);
        elements.of(0, row)?.find(|at| keys.row(*at) == wanted)
    })
}

pub(super) fn value_of_key(call: &Call) -> Result<ArrayRef> {
    let keys = Elements::new(&[part(call, 0)?, call.array(1)?], &[Many, One], call.rows)?;
    let find = finder(&keys)?;
    Elements::of_array(part(call, 1)?)?.pick_one(|row| Ok(find(row)))
}

/// An element that is NULL might have been the one.
pub(super) fn contains(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_call(call, &[Many, One])?;
    let find = finder(&elements)?;
    each_or_null(call, |row| {
        let is_found = find(row).is_some();
        let is_sure =
            is_found || !elements.of(0, row).into_iter().flatten().any(|at| elements.is_null(at));
        Ok(is_sure.then_some(is_found))
    })
}

pub(super) fn position(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_call(call, &[Many, One])?;
    let find = finder(&elements)?;
    each_or_null(call, |row| {
        Ok(elements.of(0, row).map(|all| find(row).map_or(0, |at| (at - all.start) as i64 + 1)))
    })
}
