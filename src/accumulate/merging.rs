//! The aggregates that merge stored sketches.

use datafusion::arrow::array::{ArrayRef, BooleanArray};
use datafusion::common::ScalarValue;
use datafusion::error::Result;

use super::output::StateColumn;
use super::sliding::{Frame, MergeFrame};
use super::{Aggregate, Blocks, Groups, Outcome};
use crate::core::counter::Merge;
use crate::core::recap::Recaps;
use crate::core::scratch::Scratch;
use crate::error::CoreError;
use crate::input::bytes;

#[derive(Debug)]
pub(crate) struct Merging<M: Merge> {
    function: &'static str,
    rules: M,
    outcome: Outcome<M::State>,
    scratch: Scratch,
}

impl<M: Merge<Error: CoreError>> Merging<M> {
    pub(crate) fn new(function: &'static str, rules: M, outcome: Outcome<M::State>) -> Self {
        Self { function, rules, outcome, scratch: Scratch::default() }
    }

    #[inline]
    fn parse<'a>(&self, stored: &'a [u8]) -> Result<M::Source<'a>> {
        M::parse(stored).map_err(|error| error.in_function(self.function))
    }

    #[inline]
    fn add(&mut self, state: &mut M::State, source: &M::Source<'_>) -> Result<()> {
        let added = self.rules.add(state, source, &mut self.scratch);
        added.map_err(|error| error.in_function(self.function))
    }

    fn add_stored(&mut self, state: &mut M::State, stored: Option<&[u8]>) -> Result<()> {
        stored.map_or(Ok(()), |stored| self.add(state, &self.parse(stored)?))
    }
}

#[inline(always)]
fn add_in_place<M: Merge>(state: &mut M::State, stored: Option<&[u8]>) -> bool {
    stored.is_none_or(|stored| M::add_in_place(state, stored))
}

/// The bytes of each row that is neither null nor filtered out.
fn selected<'a>(values: &'a ArrayRef, filter: Option<&BooleanArray>) -> Vec<Option<&'a [u8]>> {
    let mut rows = bytes::values(values);
    for (row, keep) in rows.iter_mut().zip(filter.into_iter().flatten()) {
        *row = row.filter(|_| keep == Some(true));
    }
    rows
}

impl<M: Merge<Error: CoreError> + Recaps> Aggregate for Merging<M> {
    type State = M::State;

    #[inline]
    fn empty(&self) -> M::State {
        self.rules.empty()
    }

    fn scratch(&mut self) -> &mut Scratch {
        &mut self.scratch
    }

    fn own_heap_size(&self) -> usize {
        self.scratch.heap_size()
    }

    fn update(&mut self, state: &mut M::State, values: &ArrayRef) -> Result<()> {
        for stored in bytes::values(values) {
            if !add_in_place::<M>(state, stored) {
                self.add_stored(state, stored)?;
            }
        }
        Ok(())
    }

    fn update_groups(
        &mut self,
        groups: &mut Groups<M::State>,
        values: &ArrayRef,
        indices: &[usize],
        filter: Option<&BooleanArray>,
    ) -> Result<()> {
        let rows = selected(values, filter);
        groups.scatter(indices, &rows, add_in_place::<M>, |state, row| self.add_stored(state, row))
    }

    fn row_states(&self, values: &ArrayRef, filter: Option<&BooleanArray>) -> Result<StateColumn> {
        let mut column = StateColumn::with_capacity(values.len(), 0);
        for stored in selected(values, filter) {
            match stored {
                Some(stored) => {
                    let source = self.parse(stored)?;
                    column.push(|out| M::write_state_of(&source, stored, out));
                }
                None => column.push(|_| {}),
            }
        }
        Ok(column)
    }

    fn merge(&mut self, state: &mut M::State, other: &[u8]) -> Result<()> {
        let merged = self.rules.merge_state(state, other, &mut self.scratch);
        merged.map_err(|error| error.in_function(self.function))
    }

    fn merge_groups(
        &mut self,
        groups: &mut Groups<M::State>,
        others: &[&[u8]],
        indices: &[usize],
    ) -> Result<()> {
        let is_idle = |_: &mut M::State, other: &[u8]| other.is_empty();
        groups.scatter(indices, others, is_idle, |state, other| self.merge(state, other))
    }

    fn result(&mut self, state: &mut M::State) -> ScalarValue {
        (self.outcome.of_one)(state, &mut self.scratch)
    }

    fn results(&mut self, states: Blocks<M::State>) -> Result<ArrayRef> {
        (self.outcome.of_groups)(self.function, states, &mut self.scratch)
    }

    fn into_frame(self) -> impl Frame {
        MergeFrame::new(self.function, self.rules, self.outcome)
    }
}
