//! What the aggregates of doubles share.

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::common::ScalarValue;
use datafusion::error::Result;

use super::super::types::plain_nan;
use crate::input::value_type;
use crate::spark::semantics::kernel::refusal;

/// The first and the last argument, which are the same if there is only one.
pub(super) type Pair = (f64, f64);

/// The types of the arguments of an aggregate that reads `arity` doubles.
pub(super) fn as_doubles(name: &str, types: &[DataType], arity: usize) -> Result<Vec<DataType>> {
    let is_read = |it: &DataType| it.is_numeric() || it.is_string() || it.is_null();
    if types.len() != arity || !types.iter().map(value_type).all(is_read) {
        let types: Vec<String> = types.iter().map(DataType::to_string).collect();
        return Err(refusal(format!("{name}({})", types.join(", ")), ""));
    }
    Ok(vec![DataType::Float64; arity])
}

/// A row in which either is NULL has none.
pub(super) fn pairs(columns: &[ArrayRef]) -> impl Iterator<Item = Option<Pair>> {
    let column = |index: usize| columns[index].as_primitive::<Float64Type>().iter();
    column(0).zip(column(columns.len() - 1)).map(|(first, last)| first.zip(last))
}

pub(super) fn scalar(value: Option<f64>, returns: &DataType) -> ScalarValue {
    match returns {
        DataType::Int64 => ScalarValue::Int64(value.map(|count| count as i64)),
        _ => ScalarValue::Float64(value.map(plain_nan)),
    }
}
