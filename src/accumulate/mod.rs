//! The accumulators that DataFusion drives, shared by all the aggregates.
//!
//! An [`Aggregate`] says how one kind of state takes in rows: by [`counting`] values, by
//! [`marking`] positions in a bitmap, or by [`merging`] stored sketches. [`whole`] runs it over a
//! whole input or a growing frame, and [`grouped`] over groups. [`sliding`] serves frames that drop
//! rows. An [`Outcome`] turns states into results.

mod blocks;
mod counting;
mod grouped;
mod inboxes;
mod marking;
mod merging;
mod outcome;
mod sliding;
mod whole;

pub(crate) mod output;

#[cfg(test)]
mod sizes;
#[cfg(test)]
mod tests;

use std::fmt::Debug;

use datafusion::arrow::array::{ArrayRef, BooleanArray};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::{Accumulator, GroupsAccumulator};

use blocks::Blocks;
pub(crate) use counting::Counting;
use grouped::{Grouped, Groups};
pub(crate) use marking::Marking;
pub(crate) use merging::Merging;
pub(crate) use outcome::Outcome;
use output::StateColumn;
use sliding::{Frame, Sliding};
use whole::Whole;

use crate::core::counter::Partial;
use crate::core::scratch::Scratch;

/// One call of an aggregate function, with its constant arguments settled.
trait Aggregate: Debug + Send + Sync + Sized + 'static {
    /// What is kept for the whole input, or for one group.
    type State: Partial;

    /// A state that has seen no rows. It must own no heap, since groups count only what they gain.
    fn empty(&self) -> Self::State;
    /// The working memory that all its states share.
    fn scratch(&mut self) -> &mut Scratch;
    /// The heap that the aggregate itself holds.
    fn own_heap_size(&self) -> usize;

    fn update(&mut self, state: &mut Self::State, values: &ArrayRef) -> Result<()>;
    fn update_groups(
        &mut self,
        groups: &mut Groups<Self::State>,
        values: &ArrayRef,
        indices: &[usize],
        filter: Option<&BooleanArray>,
    ) -> Result<()>;
    /// Finishes whatever [`Self::update_groups`] has put off.
    fn catch_up(&mut self, _groups: &mut Groups<Self::State>) {}
    /// Frees the heap that the aggregate itself holds, once it has no groups.
    fn free_own_heap(&mut self) {
        *self.scratch() = Scratch::default();
    }

    /// The state of each row on its own.
    fn row_states(&self, values: &ArrayRef, filter: Option<&BooleanArray>) -> Result<StateColumn>;
    fn merge(&mut self, state: &mut Self::State, other: &[u8]) -> Result<()>;
    fn merge_groups(
        &mut self,
        groups: &mut Groups<Self::State>,
        others: &[&[u8]],
        indices: &[usize],
    ) -> Result<()>;

    /// The result so far. More rows may follow.
    fn result(&mut self, state: &mut Self::State) -> ScalarValue;
    fn results(&mut self, states: Blocks<Self::State>) -> Result<ArrayRef>;

    fn into_frame(self) -> impl Frame;
}

/// Makes whichever accumulator a plan needs.
pub(crate) trait Accumulators {
    fn whole(self: Box<Self>) -> Box<dyn Accumulator>;
    fn grouped(self: Box<Self>) -> Box<dyn GroupsAccumulator>;
    fn sliding(self: Box<Self>) -> Box<dyn Accumulator>;
}

impl<A: Aggregate> Accumulators for A {
    fn whole(self: Box<Self>) -> Box<dyn Accumulator> {
        Box::new(Whole::new(*self))
    }

    fn grouped(self: Box<Self>) -> Box<dyn GroupsAccumulator> {
        Box::new(Grouped::new(*self))
    }

    fn sliding(self: Box<Self>) -> Box<dyn Accumulator> {
        Box::new(Sliding(self.into_frame()))
    }
}
