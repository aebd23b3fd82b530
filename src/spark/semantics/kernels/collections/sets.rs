//! Arrays as sets, and in order. Elements keep the order in which they were first met.

use std::cmp::Reverse;
use std::collections::HashSet;

use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::super::text::batch::each_or_null;
use super::elements::Elements;
use super::types::Role::{Many, One};
use crate::spark::semantics::kernel::Call;

pub(super) fn remove(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_call(call, &[Many, One])?;
    let keys = elements.keys()?;
    elements.pick(|row| {
        let unwanted = elements.of(1, row)?.find(|at| !elements.is_null(*at))?;
        Some(elements.of(0, row)?.filter(|at| keys.row(*at) != keys.row(unwanted)).collect())
    })
}

/// Of one array, it is `array_distinct`.
pub(super) fn union(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_call(call, &[Many])?.for_set()?;
    let keys = elements.keys()?;
    elements.pick(|row| {
        let mut seen = HashSet::new();
        Some(elements.of_all(row)?.into_iter().filter(|at| seen.insert(keys.row(*at))).collect())
    })
}

/// The distinct elements of the first array that are in the second, or those that are not.
pub(super) fn filter(call: &Call, in_second: bool) -> Result<ArrayRef> {
    let elements = Elements::of_call(call, &[Many])?.for_set()?;
    let keys = elements.keys()?;
    elements.pick(|row| {
        let second: HashSet<_> = elements.of(1, row)?.map(|at| keys.row(at)).collect();
        let wanted = elements.of(0, row)?.filter(|at| second.contains(&keys.row(*at)) == in_second);
        let mut seen = HashSet::new();
        Some(wanted.filter(|at| seen.insert(keys.row(*at))).collect())
    })
}

/// A NULL might equal any element of the other array.
pub(super) fn overlap(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_call(call, &[Many])?;
    let keys = elements.keys()?;
    each_or_null(call, |row| {
        let Some((first, second)) = elements.of(0, row).zip(elements.of(1, row)) else {
            return Ok(None);
        };
        let known: HashSet<_> = known(&elements, row).map(|at| keys.row(at)).collect();
        let is_found = second.clone().any(|at| known.contains(&keys.row(at)));
        let is_sure = is_found
            || first.is_empty()
            || second.is_empty()
            || !first.chain(second).any(|at| elements.is_null(at));
        Ok(is_sure.then_some(is_found))
    })
}

pub(super) fn sort(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_call(call, &[Many])?;
    let keys = elements.keys()?;
    elements.pick(|row| {
        let mut all = elements.of_all(row)?;
        all.sort_by_key(|at| (elements.is_null(*at), keys.row(*at)));
        Some(all)
    })
}

pub(super) fn min(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_call(call, &[Many])?;
    let keys = elements.keys()?;
    elements.pick_one(|row| Ok(known(&elements, row).min_by_key(|at| keys.row(*at))))
}

/// Of equal elements, such as the two zeros, it is the first.
pub(super) fn max(call: &Call) -> Result<ArrayRef> {
    let elements = Elements::of_call(call, &[Many])?;
    let keys = elements.keys()?;
    elements.pick_one(|row| Ok(known(&elements, row).min_by_key(|at| Reverse(keys.row(*at)))))
}

fn known(elements: &Elements, row: usize) -> impl Iterator<Item = usize> {
    elements.of(0, row).into_iter().flatten().filter(move |at| !elements.is_null(*at))
}
