//! A column of results, some of which may not exist.

use datafusion::arrow::array::PrimitiveArray;
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::ArrowPrimitiveType;
use datafusion::error::{DataFusionError, Result};

use super::types::Numeric;
use crate::spark::semantics::kernel::spark_error;

/// `results` has one for every row, a NULL one too, so that the usual batch takes one loop with no
/// branch. A row that is not NULL and has no result raises its `error`, or is NULL if it has none.
pub(super) fn checked<T: ArrowPrimitiveType>(
    results: impl Iterator<Item = Option<T::Native>> + Clone,
    nulls: Option<&NullBuffer>,
    error: impl Fn(usize) -> Option<DataFusionError>,
) -> Result<PrimitiveArray<T>> {
    let mut failed = false;
    let values = results.clone().map(|result| {
        failed |= result.is_none();
        result.unwrap_or_default()
    });
    let values: Vec<T::Native> = values.collect();
    if !failed {
        return Ok(PrimitiveArray::new(values.into(), nulls.cloned()));
    }
    let is_given = |row: usize| nulls.is_none_or(|nulls| nulls.is_valid(row));
    let valid = results.enumerate().map(|(row, result)| match result {
        None if is_given(row) => error(row).map_or(Ok(false), Err),
        _ => Ok(is_given(row)),
    });
    let valid = valid.collect::<Result<Vec<bool>>>()?;
    Ok(PrimitiveArray::new(values.into(), Some(NullBuffer::from(valid))))
}

/// The result of `operation` does not fit its type.
pub(super) fn overflow(operation: &str, numeric: Numeric) -> DataFusionError {
    let class = match numeric {
        Numeric::Decimal(..) => "NUMERIC_VALUE_OUT_OF_RANGE",
        _ => "ARITHMETIC_OVERFLOW",
    };
    spark_error(class, format!("The result of {operation} does not fit {numeric}."))
}
