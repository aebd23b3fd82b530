//! Builds maps, whose keys must be distinct and not NULL, and takes them apart.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, MapArray, StructArray, new_null_array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::exec_err;
use datafusion::error::Result;

use super::super::text::batch::{each, texts, texts_or};
use super::super::text::split_text;
use super::elements::{Elements, list};
use super::types::{entry, list_of, map_part};
use crate::spark::semantics::kernel::{Call, spark_error};

/// From an array of keys and one of values for each row.
fn zip(keys: ArrayRef, values: ArrayRef) -> Result<ArrayRef> {
    let (keys, values) = (Elements::of_array(keys)?.for_set()?, Elements::of_array(values)?);
    let both = |row: usize| keys.of(0, row).zip(values.of(0, row));
    let compared = keys.keys()?;
    let key_lists = keys.try_pick(|row| {
        let Some((own, others)) = both(row) else { return Ok(None) };
        if own.len() != others.len() {
            return exec_err!("a map has {} keys and {} values", own.len(), others.len());
        }
        if own.clone().any(|at| keys.is_null(at)) {
            return Err(spark_error("NULL_MAP_KEY", "a map's key cannot be NULL"));
        }
        if own.clone().map(|at| compared.row(at)).collect::<HashSet<_>>().len() < own.len() {
            return Err(spark_error("DUPLICATED_MAP_KEY", "a map has the same key twice"));
        }
        Ok(Some(own.collect()))
    })?;
    let value_lists = values.pick(|row| Some(both(row)?.1.collect()))?;

    let (keys, values) = (key_lists.as_list::<i32>(), value_lists.as_list::<i32>());
    let entries = pairs(Arc::clone(keys.values()), Arc::clone(values.values()))?;
    let field = Arc::new(Field::new("entries", entries.data_type().clone(), false));
    Ok(Arc::new(MapArray::try_new(
        field,
        keys.offsets().clone(),
        entries,
        keys.nulls().cloned(),
        false,
    )?))
}

fn pairs(keys: ArrayRef, values: ArrayRef) -> Result<StructArray> {
    let fields = entry(keys.data_type().clone(), values.data_type().clone());
    Ok(StructArray::try_new(fields, vec![keys, values], None)?)
}

pub(super) fn from_arrays(call: &Call) -> Result<ArrayRef> {
    zip(call.array(0)?, call.array(1)?)
}

/// An entry that is NULL makes the map NULL.
pub(super) fn from_entries(call: &Call) -> Result<ArrayRef> {
    let entries = Elements::of_array(call.array(0)?)?;
    let whole = entries
        .pick(|row| entries.of_all(row).filter(|all| !all.iter().any(|at| entries.is_null(*at))))?;
    let lists = whole.as_list::<i32>();
    let Some([keys, values]) = lists.values().as_struct_opt().map(StructArray::columns) else {
        return Ok(new_null_array(call.returns, call.rows));
    };
    let part =
        |it: &ArrayRef| list(Arc::clone(it), lists.offsets().clone(), lists.nulls().cloned());
    zip(part(keys)?, part(values)?)
}

/// Both delimiters are regular expressions.
pub(super) fn from_text(call: &Call) -> Result<ArrayRef> {
    let (text, between, within) =
        (texts(call, 0)?, texts_or(call, 1, ",")?, texts_or(call, 2, ":")?);
    let halves = |half: usize| {
        each(call, |row| {
            let mut halves = vec![];
            for pair in split_text(text.at(row), between.at(row), -1)? {
                halves.push(split_text(pair, within.at(row), 2)?.get(half).copied());
            }
            Ok(halves)
        })
    };
    zip(halves(0)?, halves(1)?)
}

/// An array of the first argument's keys for 0, and of its values for 1.
pub(super) fn part(call: &Call, index: usize) -> Result<ArrayRef> {
    let maps = call.array(0)?;
    let Some(maps) = maps.as_map_opt() else {
        return Ok(new_null_array(&list_of(DataType::Null), call.rows));
    };
    let values = cast(maps.entries().column(index), &map_part(maps.data_type(), index))?;
    list(values, maps.offsets().clone(), maps.nulls().cloned())
}

pub(super) fn entries(call: &Call) -> Result<ArrayRef> {
    let (keys, values) = (part(call, 0)?, part(call, 1)?);
    let (keys, values) = (keys.as_list::<i32>(), values.as_list::<i32>());
    let entries = pairs(Arc::clone(keys.values()), Arc::clone(values.values()))?;
    list(Arc::new(entries), keys.offsets().clone(), keys.nulls().cloned())
}
