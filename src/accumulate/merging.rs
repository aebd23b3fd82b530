//! The aggregate that merges stored sketches: `hll_union_agg`.

use datafusion::arrow::array::{ArrayRef, BooleanArray};
use datafusion::common::ScalarValue;
use datafusion::error::Result;

use super::output::{SketchColumn, StateColumn};
use super::sliding::{Frame, UnionFrame};
use super::{Aggregate, Groups};
use crate::core::hll::{SketchView, Union, UnionRules};
use crate::error::CoreError;
use crate::input::bytes;

#[derive(Debug)]
pub(crate) struct Merging {
    pub(crate) function: &'static str,
    pub(crate) rules: UnionRules,
}

impl Merging {
    pub(super) fn add(&self, union: &mut Union, stored: Option<&[u8]>) -> Result<()> {
        let Some(stored) = stored else { return Ok(()) };
        union
            .add(&self.parse(stored)?, self.rules)
            .map_err(|error| error.in_function(self.function))
    }

    fn parse<'a>(&self, stored: &'a [u8]) -> Result<SketchView<'a>> {
        SketchView::parse(stored).map_err(|error| error.in_function(self.function))
    }
}

/// The bytes of each row that is neither null nor filtered out.
fn selected<'a>(values: &'a ArrayRef, filter: Option<&BooleanArray>) -> Vec<Option<&'a [u8]>> {
    let mut rows = bytes::values(values);
    for (row, keep) in rows.iter_mut().zip(filter.into_iter().flatten()) {
        *row = row.filter(|_| keep == Some(true));
    }
    rows
}

impl Aggregate for Merging {
    type State = Union;

    fn empty(&self) -> Union {
        Union::default()
    }

    fn heap_size(union: &Union) -> usize {
        union.heap_size()
    }

    fn own_heap_size(&self) -> usize {
        0
    }

    fn update(&mut self, union: &mut Union, values: &ArrayRef) -> Result<()> {
        bytes::values(values).into_iter().try_for_each(|stored| self.add(union, stored))
    }

    fn update_groups(
        &mut self,
        groups: &mut Groups<Self>,
        values: &ArrayRef,
        indices: &[usize],
        filter: Option<&BooleanArray>,
    ) -> Result<()> {
        groups.scatter(
            indices,
            &selected(values, filter),
            |_, _| {},
            |_, stored| stored.is_none(),
            |union, stored| self.add(union, stored),
        )
    }

    fn write_state(union: &Union, out: &mut Vec<u8>) {
        union.write_state(out);
    }

    fn row_states(&self, values: &ArrayRef, filter: Option<&BooleanArray>) -> Result<StateColumn> {
        let mut column = StateColumn::with_capacity(values.len(), 0);
        for stored in selected(values, filter) {
            match stored {
                Some(stored) => {
                    let view = self.parse(stored)?;
                    column.push(|out| Union::write_state_of(&view, stored, out));
                }
                None => column.push(|_| {}),
            }
        }
        Ok(column)
    }

    fn merge(&self, union: &mut Union, other: &[u8]) -> Result<()> {
        union.merge_state(other, self.rules).map_err(|error| error.in_function(self.function))
    }

    fn merge_groups(
        &self,
        groups: &mut Groups<Self>,
        others: &[Option<&[u8]>],
        indices: &[usize],
    ) -> Result<()> {
        groups.scatter(
            indices,
            others,
            |_, _| {},
            |_, other| other.is_none(),
            |union, other| self.merge(union, other.unwrap_or_default()),
        )
    }

    fn result(union: &mut Union) -> ScalarValue {
        ScalarValue::Binary(Some(union.result().to_bytes()))
    }

    fn results(&self, mut unions: Vec<Union>) -> Result<ArrayRef> {
        let bytes = unions.iter_mut().map(|union| union.result().stored_size()).sum();
        let mut column = SketchColumn::for_groups(self.function, unions.len(), bytes)?;
        unions
            .into_iter()
            .try_for_each(|mut union| column.push(|out| union.result().write(out)))?;
        Ok(column.finish())
    }

    fn into_frame(self) -> impl Frame {
        UnionFrame::new(self)
    }
}
