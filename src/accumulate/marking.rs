//! The aggregate that marks positions in a bitmap.

use std::collections::HashMap;

use datafusion::arrow::array::{ArrayRef, BooleanArray};
use datafusion::common::ScalarValue;
use datafusion::error::Result;

use super::output::StateColumn;
use super::sliding::Frame;
use super::{Aggregate, Blocks, Groups, Outcome};
use crate::core::bitmap::{BYTES, Bitmap, stored};
use crate::core::counter::table_size;
use crate::core::scratch::Scratch;
use crate::input::integers::positions;

#[derive(Debug)]
pub(crate) struct Marking {
    function: &'static str,
    outcome: Outcome<Bitmap>,
    scratch: Scratch,
}

impl Marking {
    pub(crate) fn new(function: &'static str, outcome: Outcome<Bitmap>) -> Self {
        Self { function, outcome, scratch: Scratch::default() }
    }
}

impl Aggregate for Marking {
    type State = Bitmap;

    #[inline]
    fn empty(&self) -> Bitmap {
        Bitmap::EMPTY
    }

    fn scratch(&mut self) -> &mut Scratch {
        &mut self.scratch
    }

    fn own_heap_size(&self) -> usize {
        self.scratch.heap_size()
    }

    fn update(&mut self, bitmap: &mut Bitmap, values: &ArrayRef) -> Result<()> {
        for position in positions(self.function, values, None)? {
            bitmap.insert(position);
        }
        Ok(())
    }

    fn update_groups(
        &mut self,
        groups: &mut Groups<Bitmap>,
        values: &ArrayRef,
        indices: &[usize],
        filter: Option<&BooleanArray>,
    ) -> Result<()> {
        let positions = positions(self.function, values, filter)?;
        groups.scatter(indices, &positions, Bitmap::push, |bitmap, position| {
            bitmap.insert(position);
            Ok(())
        })
    }

    fn row_states(&self, values: &ArrayRef, filter: Option<&BooleanArray>) -> Result<StateColumn> {
        let positions = positions(self.function, values, filter)?;
        let mut column = StateColumn::with_capacity(positions.len(), size_of_val(&*positions));
        for position in positions {
            column.push(|out| Bitmap::write_state_of_one(position, out));
        }
        Ok(column)
    }

    fn merge(&mut self, bitmap: &mut Bitmap, other: &[u8]) -> Result<()> {
        bitmap.unite_state(other);
        Ok(())
    }

    /// Where groups are many, DataFusion skips the partial stage, and each state is one position.
    fn merge_groups(
        &mut self,
        groups: &mut Groups<Bitmap>,
        others: &[&[u8]],
        indices: &[usize],
    ) -> Result<()> {
        groups.scatter(
            indices,
            others,
            |bitmap, other| Bitmap::as_one(other).is_some_and(|position| bitmap.push(position)),
            |bitmap, other| self.merge(bitmap, other),
        )
    }

    fn result(&mut self, bitmap: &mut Bitmap) -> ScalarValue {
        (self.outcome.of_one)(bitmap, &mut self.scratch)
    }

    fn results(&mut self, bitmaps: Blocks<Bitmap>) -> Result<ArrayRef> {
        (self.outcome.of_groups)(self.function, bitmaps, &mut self.scratch)
    }

    fn into_frame(self) -> impl Frame {
        MarkFrame { marking: self, rows: HashMap::new(), bytes: Box::new([0; BYTES]) }
    }
}

/// A frame's bitmap, kept up to date: a bit is cleared when the last row that has it leaves.
#[derive(Debug)]
struct MarkFrame {
    marking: Marking,
    /// How many of the frame's rows have each position.
    rows: HashMap<u16, i64>,
    bytes: Box<[u8; BYTES]>,
}

impl MarkFrame {
    fn count(&mut self, values: &ArrayRef, change: i64) -> Result<()> {
        for position in positions(self.marking.function, values, None)? {
            let rows = self.rows.entry(position).or_default();
            *rows += change;
            stored::set(&mut self.bytes[..], position, *rows > 0);
        }
        Ok(())
    }
}

impl Frame for MarkFrame {
    fn push(&mut self, values: &ArrayRef) -> Result<()> {
        self.count(values, 1)
    }

    fn pop(&mut self, values: &ArrayRef) -> Result<()> {
        self.count(values, -1)
    }

    fn result(&mut self) -> Result<ScalarValue> {
        Ok(self.marking.result(&mut Bitmap::Dense(self.bytes.clone())))
    }

    fn heap_size(&self) -> usize {
        table_size(&self.rows) + BYTES
    }
}
