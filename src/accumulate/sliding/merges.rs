//! The frame of an aggregate that merges stored sketches. Each row is parsed and checked once.

use std::collections::VecDeque;
use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::common::ScalarValue;
use datafusion::error::Result;

use super::{Fold, Frame, Queue};
use crate::accumulate::Outcome;
use crate::core::counter::Merge;
use crate::core::recap::{Part, Precisions, Recaps, Shortcut};
use crate::core::scratch::Scratch;
use crate::error::CoreError;
use crate::input::bytes;

/// Only the sketches that share a frame need agree in precision.
#[derive(Debug)]
pub(in crate::accumulate) struct MergeFrame<M: Recaps<Error: CoreError>>(Queue<Combining<M>>);

impl<M: Recaps<Error: CoreError>> MergeFrame<M> {
    pub(in crate::accumulate) fn new(
        function: &'static str,
        rules: M,
        outcome: Outcome<M::State>,
    ) -> Self {
        Self(Queue::new(Combining::new(function, rules, outcome)))
    }
}

impl<M: Recaps<Error: CoreError>> Frame for MergeFrame<M> {
    fn push(&mut self, values: &ArrayRef) -> Result<()> {
        for stored in bytes::values(values) {
            let row = self.0.fold.row(stored)?;
            self.0.push(row);
        }
        Ok(())
    }

    fn pop(&mut self, values: &ArrayRef) -> Result<()> {
        self.0.pop(values.len());
        Ok(())
    }

    fn result(&mut self) -> Result<ScalarValue> {
        self.0.result()
    }

    fn heap_size(&self) -> usize {
        self.0.heap_size() + self.0.fold.shortcut.heap_size() + self.0.fold.scratch.heap_size()
    }
}

/// A window's row, unless it is null: a sketch that is checked and unpacked, and its heap.
type Row<M> = Option<(Arc<<M as Merge>::Source<'static>>, usize)>;

#[derive(Debug)]
pub(super) struct Combining<M: Recaps> {
    function: &'static str,
    rules: M,
    outcome: Outcome<M::State>,
    /// Those that the rows so far ask the recaps to suit.
    precisions: Precisions,
    shortcut: M::Shortcut,
    scratch: Scratch,
}

impl<M: Recaps<Error: CoreError>> Combining<M> {
    pub(super) fn new(function: &'static str, rules: M, outcome: Outcome<M::State>) -> Self {
        let (shortcut, scratch) = Default::default();
        Self { function, rules, outcome, precisions: 0, shortcut, scratch }
    }

    pub(super) fn row(&self, stored: Option<&[u8]>) -> Result<Row<M>> {
        let Some(stored) = stored else { return Ok(None) };
        let checked = M::parse(stored).and_then(|source| M::check_whole(&source).map(|()| source));
        let (source, heap) = M::keep(&checked.map_err(|error| error.in_function(self.function))?);
        let shared = size_of_val(&source) + 2 * size_of::<usize>();
        Ok(Some((Arc::new(source), heap + shared)))
    }
}

impl<M: Recaps<Error: CoreError>> Fold for Combining<M> {
    type Row = Row<M>;
    type Recap = M::Recap;
    type Total = M::State;

    fn heap_of(row: &Self::Row) -> usize {
        row.as_ref().map_or(0, |(_, heap)| *heap)
    }

    fn outdates_recaps(&mut self, row: &Self::Row) -> bool {
        let known = self.precisions;
        self.precisions |= row.as_ref().map_or(0, |(it, _)| self.rules.precisions_after(it));
        self.precisions != known
    }

    fn recap<'a>(
        &mut self,
        parts: impl Iterator<Item = Part<'a, Self::Row, Self::Recap>>,
    ) -> Option<(Self::Recap, usize)> {
        let parts = parts.filter_map(|part| match part {
            Part::Row(row) => row.as_ref().map(|(source, _)| Part::Row(source)),
            Part::Recap(recap) => Some(Part::Recap(recap)),
        });
        self.rules.recap(&parts.collect::<Vec<_>>(), self.precisions, &mut self.scratch)
    }

    fn shortcut(&mut self, departed: usize, rows: &VecDeque<Self::Row>) -> Option<M::State> {
        let sources = rows.iter().map(|row| row.as_ref().map(|(source, _)| source.as_ref()));
        self.shortcut.state(departed, sources, &mut self.scratch)
    }

    fn start(&self) -> M::State {
        self.rules.empty()
    }

    fn add_rows(&mut self, state: &mut M::State, rows: &[Self::Row]) -> Result<()> {
        let mut sources = rows.iter().flatten().map(|(source, _)| source.as_ref());
        let added = sources.try_for_each(|source| self.rules.add(state, source, &mut self.scratch));
        added.map_err(|error| error.in_function(self.function))
    }

    fn add_recap(&mut self, state: &mut M::State, recap: &M::Recap) -> bool {
        self.rules.add_recap(state, recap, &mut self.scratch)
    }

    fn finish(&mut self, mut state: M::State) -> ScalarValue {
        (self.outcome.of_one)(&mut state, &mut self.scratch)
    }
}
