//! The elements of several arguments side by side, so that a kernel only has to pick positions.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayData, ArrayRef, AsArray, Float32Array, Float64Array, ListArray, UInt64Array,
    make_array,
};
use datafusion::arrow::buffer::{NullBuffer, OffsetBuffer};
use datafusion::arrow::compute::{cast, concat, take};
use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::arrow::row::{RowConverter, Rows, SortField};
use datafusion::error::Result;

use super::super::text::batch::bounded;
use super::types::{Role, element, list_of, role, shared};
use crate::spark::semantics::kernel::{Call, refusal};

pub(super) struct Elements {
    pub(super) values: ArrayRef,
    nulls: Option<NullBuffer>,
    /// For each argument and row, where its elements are. A NULL array has `None`.
    ranges: Vec<Vec<Option<Range<usize>>>>,
    rows: usize,
}

impl Elements {
    /// Of all the arguments.
    pub(super) fn of_call(call: &Call, roles: &[Role]) -> Result<Self> {
        let arguments = (0..call.arguments.len()).map(|index| call.array(index));
        Self::new(&arguments.collect::<Result<Vec<_>>>()?, roles, call.rows)
    }

    pub(super) fn of_array(array: ArrayRef) -> Result<Self> {
        let rows = array.len();
        Self::new(&[array], &[Role::Many], rows)
    }

    pub(super) fn new(arguments: &[ArrayRef], roles: &[Role], rows: usize) -> Result<Self> {
        let types: Vec<_> = arguments.iter().map(|it| it.data_type().clone()).collect();
        let common = shared(&types, roles)?;
        let (mut parts, mut ranges, mut start) = (vec![], vec![], 0);
        for (index, argument) in arguments.iter().enumerate() {
            let (values, own) = match role(roles, index) {
                Role::Many => unpack(argument, start)?,
                Role::One => (
                    Arc::clone(argument),
                    (start..start + rows).map(|at| Some(at..at + 1)).collect(),
                ),
            };
            start += values.len();
            parts.push(cast(&values, &common)?);
            ranges.push(own);
        }
        let values = match parts.is_empty() {
            true => make_array(ArrayData::new_empty(&common)),
            false => concat(&parts.iter().map(|it| it.as_ref()).collect::<Vec<&dyn Array>>())?,
        };
        Ok(Self { nulls: values.logical_nulls(), values, ranges, rows })
    }

    pub(super) fn of(&self, argument: usize, row: usize) -> Option<Range<usize>> {
        self.ranges[argument][row].clone()
    }

    /// The elements of every argument in turn, unless one of them is a NULL array.
    pub(super) fn of_all(&self, row: usize) -> Option<Vec<usize>> {
        let mut all = vec![];
        for argument in &self.ranges {
            all.extend(argument[row].clone()?);
        }
        Some(all)
    }

    pub(super) fn is_null(&self, at: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(at))
    }

    /// For each element, bytes that compare as it does in Spark. NULL is least, and equals NULL.
    pub(super) fn keys(&self) -> Result<Rows> {
        let converter = RowConverter::new(vec![SortField::new(self.values.data_type().clone())])?;
        Ok(converter.convert_columns(&[make_array(normalized(self.values.to_data())?)])?)
    }

    /// What Spark puts in a set has no negative zero.
    pub(super) fn for_set(self) -> Result<Self> {
        Ok(Self { values: make_array(normalized(self.values.to_data())?), ..self })
    }

    /// For each row, the element that is picked, or NULL.
    pub(super) fn pick_one(
        &self,
        mut pick: impl FnMut(usize) -> Result<Option<usize>>,
    ) -> Result<ArrayRef> {
        let picks = (0..self.rows).map(|row| pick(row).map(|at| at.map(|at| at as u64)));
        Ok(take(&self.values, &UInt64Array::from(picks.collect::<Result<Vec<_>>>()?), None)?)
    }

    /// For each row, an array of the elements that are picked, or NULL.
    pub(super) fn pick(
        &self,
        mut pick: impl FnMut(usize) -> Option<Vec<usize>>,
    ) -> Result<ArrayRef> {
        self.try_pick(|row| Ok(pick(row)))
    }

    pub(super) fn try_pick(
        &self,
        mut pick: impl FnMut(usize) -> Result<Option<Vec<usize>>>,
    ) -> Result<ArrayRef> {
        let (mut picks, mut offsets, mut valid) = (Vec::<u64>::new(), vec![0_i32], vec![]);
        for row in 0..self.rows {
            let picked = pick(row)?;
            valid.push(picked.is_some());
            picks.extend(picked.into_iter().flatten().map(|at| at as u64));
            offsets.push(bounded(picks.len())? as i32);
        }
        let values = take(&self.values, &UInt64Array::from(picks), None)?;
        list(values, OffsetBuffer::new(offsets.into()), Some(NullBuffer::from(valid)))
    }
}

pub(super) fn list(
    values: ArrayRef,
    offsets: OffsetBuffer<i32>,
    nulls: Option<NullBuffer>,
) -> Result<ArrayRef> {
    let field = Arc::new(Field::new_list_field(values.data_type().clone(), true));
    Ok(Arc::new(ListArray::try_new(field, offsets, values, nulls)?))
}

/// The elements that the rows have, and where each row's are if the first is put at `start`.
fn unpack(array: &ArrayRef, start: usize) -> Result<(ArrayRef, Vec<Option<Range<usize>>>)> {
    let lists = match array.as_list_opt::<i32>() {
        Some(lists) => lists.clone(),
        None => cast(array, &list_of(element(array.data_type())))?.as_list::<i32>().clone(),
    };
    let offset = |row: usize| lists.value_offsets()[row] as usize;
    let at = |row: usize| start + offset(row) - offset(0);
    let ranges = (0..lists.len()).map(|row| lists.is_valid(row).then(|| at(row)..at(row + 1)));
    Ok((lists.values().slice(offset(0), offset(lists.len()) - offset(0)), ranges.collect()))
}

/// With one zero and one NaN, at any depth.
fn normalized(data: ArrayData) -> Result<ArrayData> {
    Ok(match data.data_type() {
        DataType::Map(..) => return Err(refusal("Comparing maps", "Compare their map_entries.")),
        DataType::Float32 => {
            let one = |it: f32| if it.is_nan() { f32::NAN } else { it + 0.0 };
            let values: Float32Array = Float32Array::from(data).unary(one);
            values.into_data()
        }
        DataType::Float64 => {
            let one = |it: f64| if it.is_nan() { f64::NAN } else { it + 0.0 };
            let values: Float64Array = Float64Array::from(data).unary(one);
            values.into_data()
        }
        _ if data.child_data().is_empty() => data,
        _ => {
            let children = data.child_data().iter().cloned().map(normalized);
            let children = children.collect::<Result<Vec<_>>>()?;
            data.into_builder().child_data(children).build()?
        }
    })
}
