//! Window frames that drop rows as they move.

use std::collections::VecDeque;
use std::fmt::Debug;

use datafusion::arrow::array::ArrayRef;
use datafusion::common::{ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::logical_expr::Accumulator;

use crate::core::counter::{Counter, EntryOf, Storable};
use crate::core::hash::xxh64::Xxh64;
use crate::core::hllpp::SlidingCount;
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

/// Rows whose sketch cannot forget one, or depends on their order. As in Spark, it is built
/// anew for each frame; the last one is kept for the rows that share it.
#[derive(Debug)]
pub(super) struct Replay<Row> {
    rows: VecDeque<Row>,
    result: Option<ScalarValue>,
}

impl<Row> Default for Replay<Row> {
    fn default() -> Self {
        Self { rows: VecDeque::new(), result: None }
    }
}

impl<Row> Replay<Row> {
    pub(super) fn push(&mut self, rows: impl IntoIterator<Item = Row>) {
        self.result = None;
        self.rows.extend(rows);
    }

    pub(super) fn pop(&mut self, rows: usize) -> impl Iterator<Item = Row> {
        self.result = None;
        self.rows.drain(..rows.min(self.rows.len()))
    }

    pub(super) fn result(
        &mut self,
        build: impl FnOnce(&VecDeque<Row>) -> Result<ScalarValue>,
    ) -> Result<ScalarValue> {
        match &self.result {
            Some(result) => Ok(result.clone()),
            None => Ok(self.result.insert(build(&self.rows)?).clone()),
        }
    }

    pub(super) fn heap_size(&self) -> usize {
        self.rows.capacity() * size_of::<Row>() + self.result.as_ref().map_or(0, ScalarValue::size)
    }
}

/// The frame of an aggregate that builds a sketch. Each row is hashed once, and its entry replayed.
#[derive(Debug)]
pub(super) struct SketchFrame<C: Counter> {
    hasher: Hasher<C::Scheme>,
    empty: C,
    entries: Replay<EntryOf<C>>,
    scratch: Scratch,
}

impl<C: Counter> SketchFrame<C> {
    pub(super) fn new(empty: C, hasher: Hasher<C::Scheme>) -> Self {
        Self { hasher, empty, entries: Replay::default(), scratch: Scratch::default() }
    }
}

impl<C: Counter<Scheme: ArrayScheme> + Storable> Frame for SketchFrame<C> {
    fn push(&mut self, values: &ArrayRef) -> Result<()> {
        self.entries.push(self.hasher.entries(values, None)?);
        Ok(())
    }

    fn pop(&mut self, values: &ArrayRef) -> Result<()> {
        drop(self.entries.pop(values.len()));
        Ok(())
    }

    fn result(&mut self) -> Result<ScalarValue> {
        self.entries.result(|entries| {
            let (mut sketch, (older, newer)) = (self.empty.clone(), entries.as_slices());
            sketch.extend(older, &mut self.scratch);
            sketch.extend(newer, &mut self.scratch);
            Ok(ScalarValue::Binary(Some(sketch.to_stored(&mut self.scratch))))
        })
    }

    fn heap_size(&self) -> usize {
        self.hasher.heap_size() + self.entries.heap_size() + self.scratch.heap_size()
    }
}
