//! What SQL gets from an aggregate's states: sketches, or counts.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Int64Array};
use datafusion::common::ScalarValue;
use datafusion::error::Result;

use super::Blocks;
use super::grouped::{drain, total};
use super::output::SketchColumn;
use crate::core::counter::{Estimate, Partial, Storable};
use crate::core::scratch::Scratch;

#[derive(Debug)]
pub(crate) struct Outcome<S> {
    /// The result so far. More rows may follow.
    pub(super) of_one: fn(&mut S, &mut Scratch) -> ScalarValue,
    /// The results of the named function's groups.
    pub(super) of_groups: fn(&'static str, Blocks<S>, &mut Scratch) -> Result<ArrayRef>,
}

impl<S: Partial + Storable> Outcome<S> {
    pub(crate) const SKETCH: Self = Self {
        of_one: |state, scratch| ScalarValue::Binary(Some(state.to_stored(scratch))),
        of_groups: sketches,
    };
}

impl<S: Partial + Estimate> Outcome<S> {
    pub(crate) const COUNT: Self =
        Self { of_one: |state, scratch| state.estimate(scratch).into(), of_groups: counts };
}

fn sketches<S: Partial + Storable>(
    function: &'static str,
    mut states: Blocks<S>,
    scratch: &mut Scratch,
) -> Result<ArrayRef> {
    let bytes = total(&mut states, |state| state.stored_size(scratch));
    let mut column = SketchColumn::for_groups(function, states.len(), bytes, S::SHRINKING)?;
    drain(states, |state| column.push(|out| state.store_last(scratch, out)))?;
    Ok(column.finish())
}

fn counts<S: Partial + Estimate>(
    _: &'static str,
    states: Blocks<S>,
    scratch: &mut Scratch,
) -> Result<ArrayRef> {
    let mut counts = Vec::with_capacity(states.len());
    drain(states, |state| {
        counts.push(state.last_estimate(scratch));
        Ok(())
    })?;
    Ok(Arc::new(Int64Array::from(counts)))
}
