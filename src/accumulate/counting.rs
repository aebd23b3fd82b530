//! The aggregates that count values.

use datafusion::arrow::array::{ArrayRef, BooleanArray};
use datafusion::common::ScalarValue;
use datafusion::error::Result;

use super::inboxes::Inboxes;
use super::output::StateColumn;
use super::sliding::{CountFrame, Frame, SketchFrame};
use super::{Aggregate, Blocks, Groups, Outcome};
use crate::core::counter::Counter;
use crate::core::hash::Entry;
use crate::core::hll::Sketch;
use crate::core::hllpp::{HllPlusPlus, SlidingCount};
use crate::core::loglog::Logged;
use crate::core::scratch::Scratch;
use crate::core::theta::Sample;
use crate::error::CoreError;
use crate::input::collation::Collation;
use crate::input::{ArrayScheme, Hasher};

#[derive(Debug)]
pub(crate) struct Counting<C: Counter> {
    function: &'static str,
    empty: C,
    outcome: Outcome<C>,
    hasher: Hasher<C::Scheme>,
    scratch: Scratch,
    inboxes: Inboxes<C>,
    /// For a whole input: the sketch's floor when last measured, and the rows since.
    floor: u8,
    rows_since_floor: usize,
}

impl<C: Counter<Scheme: ArrayScheme>> Counting<C> {
    pub(crate) fn new(
        function: &'static str,
        empty: C,
        collation: Option<Collation>,
        outcome: Outcome<C>,
    ) -> Self {
        let (hasher, scratch) = (Hasher::new(empty.scheme(), collation), Scratch::default());
        Self {
            function,
            empty,
            outcome,
            hasher,
            scratch,
            inboxes: Inboxes::new(),
            floor: 0,
            rows_since_floor: 0,
        }
    }
}

/// A kind of sketch, and how it follows a sliding frame.
trait Framed: Counter<Scheme: ArrayScheme, Error: CoreError> {
    fn into_frame(self, hasher: Hasher<Self::Scheme>, outcome: Outcome<Self>) -> impl Frame;
}

impl Framed for Logged<Sketch> {
    fn into_frame(self, hasher: Hasher<Self::Scheme>, outcome: Outcome<Self>) -> impl Frame {
        SketchFrame::new(self, hasher, outcome)
    }
}

impl Framed for Sample {
    fn into_frame(self, hasher: Hasher<Self::Scheme>, outcome: Outcome<Self>) -> impl Frame {
        SketchFrame::new(self, hasher, outcome)
    }
}

impl Framed for Logged<HllPlusPlus> {
    fn into_frame(self, hasher: Hasher<Self::Scheme>, _: Outcome<Self>) -> impl Frame {
        CountFrame { hasher, count: SlidingCount::new(self.precision()) }
    }
}

impl<C: Framed> Aggregate for Counting<C> {
    type State = C;

    #[inline]
    fn empty(&self) -> C {
        self.empty.fresh()
    }

    fn scratch(&mut self) -> &mut Scratch {
        &mut self.scratch
    }

    fn own_heap_size(&self) -> usize {
        self.hasher.heap_size() + self.scratch.heap_size() + self.inboxes.heap_size()
    }

    fn update(&mut self, sketch: &mut C, values: &ArrayRef) -> Result<()> {
        sketch.extend(&self.hasher.entries_that_matter(values, self.floor)?, &mut self.scratch);
        // Measuring takes a pass over the registers, so it waits for several times as many rows.
        self.rows_since_floor += values.len();
        if self.rows_since_floor >= 4 << sketch.precision() {
            (self.floor, self.rows_since_floor) = (sketch.floor(), 0);
        }
        Ok(())
    }

    fn update_groups(
        &mut self,
        groups: &mut Groups<C>,
        values: &ArrayRef,
        indices: &[usize],
        filter: Option<&BooleanArray>,
    ) -> Result<()> {
        let entries = self.hasher.entries(values, filter)?;
        if self.inboxes.fit(groups, &mut self.scratch) {
            self.inboxes.send(groups, indices, &entries, &mut self.scratch);
            return Ok(());
        }
        groups.scatter(indices, &entries, C::push, |sketch, entry| {
            sketch.extend(&[entry], &mut self.scratch);
            Ok(())
        })
    }

    fn catch_up(&mut self, groups: &mut Groups<C>) {
        self.inboxes.close(groups, &mut self.scratch);
    }

    fn free_own_heap(&mut self) {
        (self.hasher, self.scratch) = (self.hasher.fresh(), Scratch::default());
    }

    fn row_states(&self, values: &ArrayRef, filter: Option<&BooleanArray>) -> Result<StateColumn> {
        let entries = self.hasher.fresh().entries(values, filter)?;
        let mut column =
            StateColumn::with_capacity(entries.len(), size_of_val(&*entries) + entries.len());
        for entry in entries {
            column.push(|out| {
                if entry != Entry::NONE {
                    self.empty.write_state_of(entry, out);
                }
            });
        }
        Ok(column)
    }

    fn merge(&mut self, sketch: &mut C, other: &[u8]) -> Result<()> {
        sketch
            .merge_state(other, &mut self.scratch)
            .map_err(|error| error.in_function(self.function))
    }

    /// Where groups are many, DataFusion skips the partial stage, and each state is one entry.
    fn merge_groups(
        &mut self,
        groups: &mut Groups<C>,
        others: &[&[u8]],
        indices: &[usize],
    ) -> Result<()> {
        let empty = self.empty();
        groups.scatter(
            indices,
            others,
            |sketch, other| empty.as_one(other).is_some_and(|entry| sketch.push(entry)),
            |sketch, other| self.merge(sketch, other),
        )
    }

    fn result(&mut self, sketch: &mut C) -> ScalarValue {
        (self.outcome.of_one)(sketch, &mut self.scratch)
    }

    fn results(&mut self, sketches: Blocks<C>) -> Result<ArrayRef> {
        (self.outcome.of_groups)(self.function, sketches, &mut self.scratch)
    }

    fn into_frame(self) -> impl Frame {
        self.empty.into_frame(self.hasher, self.outcome)
    }
}
