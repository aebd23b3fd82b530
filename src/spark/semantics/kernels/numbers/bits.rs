//! Functions of an integer's bits.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, Int32Array, Int64Array, StringArray};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::compute::binary;
use datafusion::arrow::datatypes::{DataType, Int8Type, Int32Type, Int64Type};
use datafusion::error::Result;
use datafusion::logical_expr::Expr;

use super::checked::checked;
use super::types::Numeric;
use crate::spark::semantics::kernel::{Call, Kernel, spark_error};

pub(super) const BIN: Kernel = Kernel {
    name: "spark_bin",
    returns: |_| Ok(DataType::Utf8),
    body: |call| {
        let values = call.values::<Int64Type>(0)?;
        let texts = values.iter().map(|value| value.map(|value| format!("{value:b}")));
        Ok(Arc::new(texts.collect::<StringArray>()))
    },
};

pub(in crate::spark::semantics) fn bin(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    Ok(BIN.call(vec![Numeric::Integer(64).cast(arguments[0].clone(), &types[0])]))
}

/// Spark widens every integer first, so that -1 has 64 bits set whatever its type.
pub(in crate::spark::semantics) const BIT_COUNT: Kernel = Kernel {
    name: "spark_bit_count",
    returns: |_| Ok(DataType::Int32),
    body: |call| {
        let values = call.values::<Int64Type>(0)?;
        Ok(Arc::new(values.unary::<_, Int32Type>(|value| value.count_ones() as i32)))
    },
};

pub(in crate::spark::semantics) const BIT_GET: Kernel =
    Kernel { name: "spark_bit_get", returns: |_| Ok(DataType::Int8), body: bit_get };

pub(in crate::spark::semantics) const SHIFT_LEFT: Kernel = Kernel {
    name: "spark_shiftleft",
    returns: shifted_type,
    body: |call| shift(call, i32::wrapping_shl, i64::wrapping_shl),
};

pub(in crate::spark::semantics) const SHIFT_RIGHT: Kernel = Kernel {
    name: "spark_shiftright",
    returns: shifted_type,
    body: |call| shift(call, i32::wrapping_shr, i64::wrapping_shr),
};

pub(in crate::spark::semantics) const SHIFT_RIGHT_UNSIGNED: Kernel = Kernel {
    name: "spark_shiftrightunsigned",
    returns: shifted_type,
    body: |call| {
        let int = |value: i32, by: u32| (value as u32).wrapping_shr(by) as i32;
        shift(call, int, |value, by| (value as u64).wrapping_shr(by) as i64)
    },
};

fn bit_get(call: &Call) -> Result<ArrayRef> {
    let width = call.arguments[0].data_type().primitive_width().unwrap_or(8) as i32 * 8;
    let (values, places) = (call.values::<Int64Type>(0)?, call.values::<Int32Type>(1)?);
    let nulls = NullBuffer::union(values.nulls(), places.nulls());
    let pairs = values.values().iter().zip(places.values().iter());
    let bits = pairs
        .map(|(&value, &place)| (0..width).contains(&place).then(|| ((value >> place) & 1) as i8));
    Ok(Arc::new(checked::<Int8Type>(bits, nulls.as_ref(), |row| {
        let message = format!("A value of {width} bits has no bit {}.", places.value(row));
        Some(spark_error("INVALID_PARAMETER_VALUE.BIT_POSITION_RANGE", message))
    })?))
}

fn shifted_type(types: &[DataType]) -> Result<DataType> {
    Ok(if types.first() == Some(&DataType::Int64) { DataType::Int64 } else { DataType::Int32 })
}

/// As in Java, only the low bits of the distance count.
fn shift(
    call: &Call,
    int: impl Fn(i32, u32) -> i32,
    long: impl Fn(i64, u32) -> i64,
) -> Result<ArrayRef> {
    let distances = call.values::<Int32Type>(1)?;
    if *call.returns == DataType::Int64 {
        let values = call.values::<Int64Type>(0)?;
        let shifted: Int64Array = binary(&values, &distances, |x, by| long(x, by as u32))?;
        return Ok(Arc::new(shifted));
    }
    let values = call.values::<Int32Type>(0)?;
    let shifted: Int32Array = binary(&values, &distances, |x, by| int(x, by as u32))?;
    Ok(Arc::new(shifted))
}
