//! The aggregates that merge stored sketches.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray};
use datafusion::common::ScalarValue;
use datafusion::error::Result;

use super::output::StateColumn;
use super::sliding::{Fold, Frame, Queue};
use super::{Aggregate, Blocks, Groups, Outcome};
use crate::core::counter::Merge;
use crate::core::recap::{Part, Recaps};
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
        MergeFrame { queue: Queue::new(self) }
    }
}

/// A window's row, unless it is null: a sketch that is checked and unpacked, and its heap.
type Row<M> = Option<(Arc<<M as Merge>::Source<'static>>, usize)>;

impl<M: Merge<Error: CoreError>> Merging<M> {
    pub(super) fn row(&self, stored: Option<&[u8]>) -> Result<Row<M>> {
        let Some(stored) = stored else { return Ok(None) };
        let (source, heap) = M::keep(&self.parse(stored)?);
        let shared = size_of_val(&source) + 2 * size_of::<usize>();
        Ok(Some((Arc::new(source), heap + shared)))
    }
}

impl<M: Merge<Error: CoreError> + Recaps> Fold for Merging<M> {
    type Row = Row<M>;
    type Recap = M::Recap;
    type Total = M::State;

    fn heap_of(row: &Self::Row) -> usize {
        row.as_ref().map_or(0, |(_, heap)| *heap)
    }

    fn recap<'a>(
        &mut self,
        parts: impl Iterator<Item = Part<'a, Self::Row, Self::Recap>>,
    ) -> Option<(Self::Recap, usize)> {
        let parts = parts.filter_map(|part| match part {
            Part::Row(row) => row.as_ref().map(|(source, _)| Part::Row(source)),
            Part::Recap(recap) => Some(Part::Recap(recap)),
        });
        self.rules.recap(&parts.collect::<Vec<_>>(), &mut self.scratch)
    }

    fn start(&self) -> M::State {
        self.rules.empty()
    }

    fn add_rows(&mut self, state: &mut M::State, rows: &[Self::Row]) -> Result<()> {
        rows.iter().flatten().try_for_each(|(source, _)| self.add(state, source.as_ref()))
    }

    fn add_recap(&mut self, state: &mut M::State, recap: &M::Recap) -> bool {
        self.rules.add_recap(state, recap, &mut self.scratch)
    }

    fn finish(&mut self, mut state: M::State) -> ScalarValue {
        self.result(&mut state)
    }
}

/// Only the sketches that share a frame need agree in precision.
#[derive(Debug)]
struct MergeFrame<F: Fold> {
    queue: Queue<F>,
}

impl<M: Merge<Error: CoreError> + Recaps> Frame for MergeFrame<Merging<M>> {
    fn push(&mut self, values: &ArrayRef) -> Result<()> {
        for stored in bytes::values(values) {
            let row = self.queue.fold.row(stored)?;
            self.queue.push(row);
        }
        Ok(())
    }

    fn pop(&mut self, values: &ArrayRef) -> Result<()> {
        self.queue.pop(values.len());
        Ok(())
    }

    fn result(&mut self) -> Result<ScalarValue> {
        self.queue.result()
    }

    fn heap_size(&self) -> usize {
        self.queue.heap_size() + self.queue.fold.own_heap_size()
    }
}
