//! One state for each group.

use std::ops::IndexMut;

use datafusion::arrow::array::{ArrayRef, BooleanArray};
use datafusion::error::Result;
use datafusion::logical_expr::{EmitTo, GroupsAccumulator};

use super::Aggregate;
use super::blocks::Blocks;
use super::output::{self, StateColumn};
use crate::core::counter::Partial;
use crate::core::simd::prefetch;

/// How many rows ahead of its use a group's heap is prefetched. The group is twice as far ahead.
const LOOKAHEAD: usize = 16;

/// Groups that take less than this stay in a core's own cache, and are not worth prefetching.
const CACHE_SIZE: usize = 768 << 10;

/// What is worth prefetching.
#[derive(Clone, Copy)]
struct Prefetching {
    groups: bool,
    /// Where most groups have no heap, to ask which do is a mispredicted branch that saves little.
    logs: bool,
}

impl Prefetching {
    fn suiting(groups_size: usize, heap_size: usize) -> Self {
        Self { groups: groups_size + heap_size > CACHE_SIZE, logs: heap_size >= groups_size }
    }
}

/// The states, with a running total of their heap.
pub(super) struct Groups<S> {
    states: Blocks<S>,
    heap_size: usize,
}

impl<S: Partial> Groups<S> {
    pub(super) fn new() -> Self {
        Self { states: Blocks::default(), heap_size: 0 }
    }

    /// Adds groups until there are `len`.
    pub(super) fn grow_to(&mut self, len: usize, empty: impl Fn() -> S) {
        debug_assert_eq!(empty().heap_size(), 0, "a new group's heap is not counted");
        self.states.grow_to(len, empty);
    }

    pub(super) fn len(&self) -> usize {
        self.states.len()
    }

    pub(super) fn heap_size(&self) -> usize {
        self.heap_size
    }

    #[inline]
    pub(super) fn get(&self, group: usize) -> &S {
        &self.states[group]
    }

    #[inline]
    pub(super) fn change(&mut self, group: usize, change: impl FnOnce(&mut S)) {
        Self::tracking_heap(&mut self.states[group], &mut self.heap_size, change);
    }

    /// Applies each row to the state of its group, in order. `in_place` tries first, and `apply`
    /// takes the rows that may change a state's heap or fail.
    #[inline(always)]
    pub(super) fn scatter<Row: Copy>(
        &mut self,
        indices: &[usize],
        rows: &[Row],
        in_place: impl Fn(&mut S, Row) -> bool,
        mut apply: impl FnMut(&mut S, Row) -> Result<()>,
    ) -> Result<()> {
        let Self { states, heap_size } = self;
        let prefetching = Prefetching::suiting(states.len() * size_of::<S>(), *heap_size);
        let step = |state: &mut S, row: Row| match in_place(state, row) {
            true => Ok(()),
            false => Self::tracking_heap(state, heap_size, |state| apply(state, row)),
        };
        match states.as_slice() {
            Some(states) => Self::visit(states, prefetching, indices, rows, step),
            None => Self::visit(states, prefetching, indices, rows, step),
        }
    }

    /// Groups are visited at random, so memory is the cost. Each is prefetched some rows early,
    /// and then so is the end of its log.
    #[inline(always)]
    fn visit<Row: Copy>(
        states: &mut (impl IndexMut<usize, Output = S> + ?Sized),
        prefetching: Prefetching,
        indices: &[usize],
        rows: &[Row],
        mut step: impl FnMut(&mut S, Row) -> Result<()>,
    ) -> Result<()> {
        let rows = &rows[..indices.len()];
        let end = if prefetching.groups { rows.len().saturating_sub(2 * LOOKAHEAD) } else { 0 };
        for at in 0..rows.len() {
            if at < end {
                prefetch(&states[indices[at + 2 * LOOKAHEAD]]);
                if prefetching.logs {
                    states[indices[at + LOOKAHEAD]].prefetch();
                }
            }
            step(&mut states[indices[at]], rows[at])?;
        }
        Ok(())
    }

    /// Changes a state, and keeps the running total in step.
    #[inline(never)]
    fn tracking_heap<T>(
        state: &mut S,
        heap_size: &mut usize,
        change: impl FnOnce(&mut S) -> T,
    ) -> T {
        *heap_size -= state.heap_size();
        let outcome = change(state);
        *heap_size += state.heap_size();
        outcome
    }

    /// Takes out the emitted states, and says how much heap they hold.
    fn emit(&mut self, emit_to: EmitTo) -> (Blocks<S>, usize) {
        let (states, freed) = match emit_to {
            EmitTo::All => (std::mem::take(&mut self.states), self.heap_size),
            EmitTo::First(count) => {
                let mut first = self.states.take_first(count);
                let freed = total(&mut first, |state| state.heap_size());
                (first, freed)
            }
        };
        self.heap_size -= freed;
        (states, freed)
    }
}

/// Adds up a size of each state, with its log already on its way to the cache.
#[inline]
pub(super) fn total<S: Partial>(
    states: &mut Blocks<S>,
    mut size: impl FnMut(&mut S) -> usize,
) -> usize {
    let mut total = 0;
    for states in states.blocks_mut() {
        for at in 0..states.len() {
            states.get(at + LOOKAHEAD).inspect(|ahead| ahead.prefetch());
            total += size(&mut states[at]);
        }
    }
    total
}

/// Reads each state for the last time, with its log already on its way to the cache, and frees it.
#[inline]
pub(super) fn drain<S: Partial>(
    states: Blocks<S>,
    mut read: impl FnMut(&mut S) -> Result<()>,
) -> Result<()> {
    for mut states in states.into_blocks().map(Vec::into_iter) {
        while let [state, rest @ ..] = states.as_mut_slice() {
            rest.get(LOOKAHEAD).inspect(|ahead| ahead.prefetch());
            read(state)?;
            states.next();
        }
    }
    Ok(())
}

pub(super) struct Grouped<A: Aggregate> {
    aggregate: A,
    groups: Groups<A::State>,
}

impl<A: Aggregate> Grouped<A> {
    pub(super) fn new(aggregate: A) -> Self {
        Self { aggregate, groups: Groups::new() }
    }

    /// Makes a column of the emitted states, given them and the heap that they hold.
    fn emit(
        &mut self,
        emit_to: EmitTo,
        column: impl FnOnce(&mut A, Blocks<A::State>, usize) -> Result<ArrayRef>,
    ) -> Result<ArrayRef> {
        self.aggregate.catch_up(&mut self.groups);
        let (states, heap_size) = self.groups.emit(emit_to);
        let column = column(&mut self.aggregate, states, heap_size);
        // A spill must leave nothing behind, or the next batch might not fit either.
        if emit_to == EmitTo::All {
            self.aggregate.free_own_heap();
        }
        column
    }
}

impl<A: Aggregate> GroupsAccumulator for Grouped<A> {
    fn update_batch(
        &mut self,
        values: &[ArrayRef],
        indices: &[usize],
        filter: Option<&BooleanArray>,
        total_groups: usize,
    ) -> Result<()> {
        self.groups.grow_to(total_groups, || self.aggregate.empty());
        self.aggregate.update_groups(&mut self.groups, &values[0], indices, filter)
    }

    fn merge_batch(
        &mut self,
        states: &[ArrayRef],
        indices: &[usize],
        total_groups: usize,
    ) -> Result<()> {
        self.groups.grow_to(total_groups, || self.aggregate.empty());
        self.aggregate.catch_up(&mut self.groups);
        self.aggregate.merge_groups(&mut self.groups, &output::states(&states[0]), indices)
    }

    fn convert_to_state(
        &self,
        values: &[ArrayRef],
        filter: Option<&BooleanArray>,
    ) -> Result<Vec<ArrayRef>> {
        Ok(vec![self.aggregate.row_states(&values[0], filter)?.finish()])
    }

    fn state(&mut self, emit_to: EmitTo) -> Result<Vec<ArrayRef>> {
        let column = self.emit(emit_to, |aggregate, states, heap_size| {
            let bytes = heap_size + states.len() * size_of::<A::State>();
            let mut column = StateColumn::with_capacity(states.len(), bytes);
            drain(states, |state| {
                column.push(|out| state.write_state(aggregate.scratch(), out));
                Ok(())
            })?;
            Ok(column.finish())
        });
        Ok(vec![column?])
    }

    fn evaluate(&mut self, emit_to: EmitTo) -> Result<ArrayRef> {
        self.emit(emit_to, |aggregate, states, _| aggregate.results(states))
    }

    fn size(&self) -> usize {
        self.groups.states.heap_size() + self.groups.heap_size + self.aggregate.own_heap_size()
    }
}
