//! The types of arrays and maps, and the one in which elements of several arguments meet.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Fields};
use datafusion::error::Result;

use crate::input::lists::item;
use crate::input::value_type;
use crate::spark::semantics::types::meeting;

/// Whether an argument is an array of elements, or is an element itself.
#[derive(Clone, Copy)]
pub(in crate::spark::semantics) enum Role {
    Many,
    One,
}

/// The last role stands for all further arguments.
pub(in crate::spark::semantics) fn role(roles: &[Role], argument: usize) -> Role {
    roles[argument.min(roles.len() - 1)]
}

/// The elements of an array. A bare NULL has NULLs.
pub(in crate::spark::semantics) fn element(array: &DataType) -> DataType {
    item(array).map_or(DataType::Null, |it| value_type(it.data_type()).clone())
}

pub(in crate::spark::semantics) fn list_of(element: DataType) -> DataType {
    DataType::new_list(element, true)
}

pub(super) fn first_array(types: &[DataType]) -> Result<DataType> {
    Ok(list_of(element(&types[0])))
}

pub(super) fn an_element(types: &[DataType]) -> Result<DataType> {
    Ok(element(&types[0]))
}

/// Of arrays that are put together.
pub(super) fn joined(types: &[DataType]) -> Result<DataType> {
    shared(types, &[Role::Many]).map(list_of)
}

/// Of an array and one more element.
pub(super) fn extended(types: &[DataType]) -> Result<DataType> {
    shared(types, &[Role::Many, Role::One]).map(list_of)
}

pub(super) fn entry(key: DataType, value: DataType) -> Fields {
    Fields::from(vec![Field::new("key", key, false), Field::new("value", value, true)])
}

pub(super) fn map_of(key: DataType, value: DataType) -> DataType {
    DataType::Map(Arc::new(Field::new_struct("entries", entry(key, value), false)), false)
}

fn field_type(of_struct: &DataType, index: usize) -> DataType {
    match of_struct {
        DataType::Struct(fields) if fields.len() == 2 => {
            value_type(fields[index].data_type()).clone()
        }
        _ => DataType::Null,
    }
}

/// The keys at 0, and the values at 1.
pub(in crate::spark::semantics) fn map_part(map: &DataType, index: usize) -> DataType {
    match map {
        DataType::Map(entries, _) => field_type(entries.data_type(), index),
        _ => DataType::Null,
    }
}

pub(super) fn map_entries(types: &[DataType]) -> Result<DataType> {
    Ok(list_of(DataType::Struct(entry(map_part(&types[0], 0), map_part(&types[0], 1)))))
}

pub(super) fn map_from_arrays(types: &[DataType]) -> Result<DataType> {
    Ok(map_of(element(&types[0]), element(&types[1])))
}

pub(super) fn map_from_entries(types: &[DataType]) -> Result<DataType> {
    let entry = element(&types[0]);
    Ok(map_of(field_type(&entry, 0), field_type(&entry, 1)))
}

/// The type of the elements that each argument brings.
pub(in crate::spark::semantics) fn element_types(
    types: &[DataType],
    roles: &[Role],
) -> Vec<DataType> {
    let own = |(at, given): (usize, &DataType)| match role(roles, at) {
        Role::Many => element(given),
        Role::One => given.clone(),
    };
    types.iter().enumerate().map(own).collect()
}

/// The arguments have been cast already, so their elements differ at most in layout.
pub(super) fn shared(types: &[DataType], roles: &[Role]) -> Result<DataType> {
    meeting("An array", &element_types(types, roles))
}
