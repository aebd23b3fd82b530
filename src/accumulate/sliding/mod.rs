//! Window frames that drop rows as they move.
//!
//! Where a count can take a row back, it is kept up to date. Other frames are a [`Queue`].

mod merges;
mod queue;

#[cfg(test)]
mod tests;

use std::fmt::Debug;

use datafusion::arrow::array::ArrayRef;
use datafusion::common::{ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::logical_expr::Accumulator;

pub(super) use merges::MergeFrame;
use queue::{Fold, Queue};

use super::Outcome;
use crate::core::counter::{Counter, EntryOf};
use crate::core::hash::xxh64::Xxh64;
use crate::core::hllpp::SlidingCount;
use crate::core::recap::{Part, Thins};
use crate::core::scratch::Scratch;
use crate::input::{ArrayScheme, Hasher};

/// A queue of rows that can be aggregated at any time.
pub(super) trait Frame: Debug + Send + Sync + 'static {
    fn push(&mut self, values: &ArrayRef) -> Result<()>;
    /// Drops the oldest rows, which have these values.
    fn pop(&mut self, values: &ArrayRef) -> Result<()>;
    fn result(&mut self) -> Result<ScalarValue>;
    fn heap_size(&self) -> usize;
}

#[derive(Debug)]
pub(super) struct Sliding<F>(pub(super) F);

impl<F: Frame> Accumulator for Sliding<F> {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.0.push(&values[0])
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.0.pop(&values[0])
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        self.0.result()
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.0.heap_size()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        internal_err!("a sliding frame has no partial state")
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        internal_err!("a sliding frame has no partial state")
    }
}

/// The frame of `approx_count_distinct`, which does not depend on order and so is kept up to date.
#[derive(Debug)]
pub(super) struct CountFrame {
    pub(super) hasher: Hasher<Xxh64>,
    pub(super) count: SlidingCount,
}

impl Frame for CountFrame {
    fn push(&mut self, values: &ArrayRef) -> Result<()> {
        self.hasher.entries(values, None)?.into_iter().for_each(|coupon| self.count.push(coupon));
        Ok(())
    }

    fn pop(&mut self, values: &ArrayRef) -> Result<()> {
        self.hasher.entries(values, None)?.into_iter().for_each(|coupon| self.count.pop(coupon));
        Ok(())
    }

    fn result(&mut self) -> Result<ScalarValue> {
        Ok(self.count.estimate().into())
    }

    fn heap_size(&self) -> usize {
        self.hasher.heap_size() + self.count.heap_size()
    }
}

/// The frame of an aggregate that builds a sketch. Each row is hashed once.
#[derive(Debug)]
pub(super) struct SketchFrame<C: Thins> {
    hasher: Hasher<C::Scheme>,
    entries: Queue<Sketching<C>>,
}

impl<C: Thins> SketchFrame<C> {
    pub(super) fn new(empty: C, hasher: Hasher<C::Scheme>, outcome: Outcome<C>) -> Self {
        let fold = Sketching { empty, outcome, scratch: Scratch::default() };
        Self { hasher, entries: Queue::new(fold) }
    }
}

impl<C: Counter<Scheme: ArrayScheme> + Thins> Frame for SketchFrame<C> {
    fn push(&mut self, values: &ArrayRef) -> Result<()> {
        self.hasher.entries(values, None)?.into_iter().for_each(|entry| self.entries.push(entry));
        Ok(())
    }

    fn pop(&mut self, values: &ArrayRef) -> Result<()> {
        self.entries.pop(values.len());
        Ok(())
    }

    fn result(&mut self) -> Result<ScalarValue> {
        self.entries.result()
    }

    fn heap_size(&self) -> usize {
        self.hasher.heap_size() + self.entries.heap_size() + self.entries.fold.scratch.heap_size()
    }
}

#[derive(Debug)]
struct Sketching<C> {
    empty: C,
    outcome: Outcome<C>,
    scratch: Scratch,
}

impl<C: Thins> Fold for Sketching<C> {
    type Row = EntryOf<C>;
    type Recap = Vec<EntryOf<C>>;
    type Total = C;

    fn heap_of(_: &Self::Row) -> usize {
        0
    }

    fn recap<'a>(
        &mut self,
        parts: impl Iterator<Item = Part<'a, Self::Row, Self::Recap>>,
    ) -> Option<(Self::Recap, usize)> {
        let mut entries = Vec::new();
        for part in parts {
            match part {
                Part::Row(entry) => entries.push(*entry),
                Part::Recap(recap) => entries.extend_from_slice(recap),
            }
        }
        let recap = self.empty.thinned(&entries, &mut self.scratch);
        let heap = recap.capacity() * size_of::<Self::Row>();
        Some((recap, heap))
    }

    fn start(&self) -> C {
        self.empty.fresh()
    }

    fn add_rows(&mut self, sketch: &mut C, entries: &[Self::Row]) -> Result<()> {
        sketch.extend(entries, &mut self.scratch);
        Ok(())
    }

    fn add_recap(&mut self, sketch: &mut C, entries: &Self::Recap) -> bool {
        sketch.extend(entries, &mut self.scratch);
        true
    }

    fn finish(&mut self, mut sketch: C) -> ScalarValue {
        (self.outcome.of_one)(&mut sketch, &mut self.scratch)
    }
}
