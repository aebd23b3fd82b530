//! One running value for each group, whose state is that value.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, PrimitiveArray};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::{ArrowPrimitiveType, DataType};
use datafusion::error::{DataFusionError, Result};
use datafusion::logical_expr::{EmitTo, GroupsAccumulator};
use datafusion::physical_expr::NullState;

use crate::spark::semantics::kernel::spark_error;

/// `step` gives the next running value, and whether it has overflowed.
pub(super) fn fold<T, F>(
    returns: &DataType,
    start: T::Native,
    step: F,
) -> Box<dyn GroupsAccumulator>
where
    T: ArrowPrimitiveType + Send,
    F: Fn(T::Native, T::Native) -> (T::Native, bool) + Send + Sync + 'static,
{
    let (returns, seen) = (returns.clone(), NullState::new());
    Box::new(Fold::<T, F> { returns, start, step, totals: Vec::new(), seen })
}

pub(super) fn overflow() -> DataFusionError {
    spark_error("ARITHMETIC_OVERFLOW", "A sum does not fit its type. try_sum gives NULL instead.")
}

/// The rows that are not NULL and pass the filter.
pub(super) fn passing(
    nulls: Option<&NullBuffer>,
    filter: Option<&BooleanArray>,
) -> Option<NullBuffer> {
    let Some(filter) = filter else { return nulls.cloned() };
    let passed = NullBuffer::union(Some(&NullBuffer::new(filter.values().clone())), filter.nulls());
    NullBuffer::union(nulls, passed.as_ref())
}

struct Fold<T: ArrowPrimitiveType, F> {
    returns: DataType,
    start: T::Native,
    step: F,
    totals: Vec<T::Native>,
    seen: NullState,
}

impl<T, F> GroupsAccumulator for Fold<T, F>
where
    T: ArrowPrimitiveType + Send,
    F: Fn(T::Native, T::Native) -> (T::Native, bool) + Send + Sync + 'static,
{
    fn update_batch(
        &mut self,
        columns: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        group_count: usize,
    ) -> Result<()> {
        self.totals.resize(group_count, self.start);
        let (totals, step) = (self.totals.as_mut_slice(), &self.step);
        let mut failed = false;
        let values = columns[0].as_primitive::<T>();
        self.seen.accumulate(groups, values, filter, group_count, |group, value| {
            let (total, overflowed) = step(totals[group], value);
            totals[group] = total;
            failed |= overflowed;
        });
        if failed { Err(overflow()) } else { Ok(()) }
    }

    fn merge_batch(&mut self, states: &[ArrayRef], groups: &[usize], count: usize) -> Result<()> {
        self.update_batch(states, groups, None, count)
    }

    fn evaluate(&mut self, emit_to: EmitTo) -> Result<ArrayRef> {
        let totals = emit_to.take_needed(&mut self.totals);
        let totals = PrimitiveArray::<T>::new(totals.into(), self.seen.build(emit_to));
        Ok(Arc::new(totals.with_data_type(self.returns.clone())))
    }

    fn state(&mut self, emit_to: EmitTo) -> Result<Vec<ArrayRef>> {
        Ok(vec![self.evaluate(emit_to)?])
    }

    fn convert_to_state(
        &self,
        columns: &[ArrayRef],
        filter: Option<&BooleanArray>,
    ) -> Result<Vec<ArrayRef>> {
        let values = columns[0].as_primitive::<T>();
        let state =
            PrimitiveArray::<T>::new(values.values().clone(), passing(values.nulls(), filter));
        Ok(vec![Arc::new(state.with_data_type(self.returns.clone()))])
    }

    fn size(&self) -> usize {
        self.totals.capacity() * size_of::<T::Native>() + self.seen.size()
    }
}
