//! `abs` and `negative`, which fail on the least value of an integer type.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{
    ArrowPrimitiveType, DataType, Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type,
    Int32Type, Int64Type,
};
use datafusion::error::Result;
use datafusion::logical_expr::Expr;

use super::checked::{checked, overflow};
use super::types::{Numeric, plain_nan};
use crate::spark::semantics::kernel::{Call, Kernel};

pub(in crate::spark::semantics) const ABS: Kernel = Kernel {
    name: "spark_abs",
    returns,
    body: |call| match Numeric::of_argument(call.returns)? {
        Numeric::Integer(8) => each::<Int8Type>(call, "abs", i8::checked_abs),
        Numeric::Integer(16) => each::<Int16Type>(call, "abs", i16::checked_abs),
        Numeric::Integer(32) => each::<Int32Type>(call, "abs", i32::checked_abs),
        Numeric::Integer(_) => each::<Int64Type>(call, "abs", i64::checked_abs),
        Numeric::Float => each::<Float32Type>(call, "abs", |x: f32| Some(x.abs())),
        Numeric::Double => each::<Float64Type>(call, "abs", |x: f64| Some(x.abs())),
        Numeric::Decimal(..) => each::<Decimal128Type>(call, "abs", i128::checked_abs),
    },
};

pub(in crate::spark::semantics) const NEGATIVE: Kernel = Kernel {
    name: "spark_negative",
    returns,
    body: |call| match Numeric::of_argument(call.returns)? {
        Numeric::Integer(8) => each::<Int8Type>(call, "-", i8::checked_neg),
        Numeric::Integer(16) => each::<Int16Type>(call, "-", i16::checked_neg),
        Numeric::Integer(32) => each::<Int32Type>(call, "-", i32::checked_neg),
        Numeric::Integer(_) => each::<Int64Type>(call, "-", i64::checked_neg),
        Numeric::Float => {
            each::<Float32Type>(call, "-", |x: f32| Some(if x.is_nan() { f32::NAN } else { -x }))
        }
        Numeric::Double => each::<Float64Type>(call, "-", |x: f64| Some(plain_nan(-x))),
        Numeric::Decimal(..) => each::<Decimal128Type>(call, "-", i128::checked_neg),
    },
};

pub(in crate::spark::semantics) fn negative_interval(
    arguments: Vec<Expr>,
    _: &[DataType],
) -> Result<Expr> {
    Ok(Expr::Negative(Box::new(arguments[0].clone())))
}

fn returns(types: &[DataType]) -> Result<DataType> {
    Ok(Numeric::of_argument(types.first().unwrap_or(&DataType::Null))?.data_type())
}

fn each<T: ArrowPrimitiveType>(
    call: &Call,
    name: &str,
    operation: impl Fn(T::Native) -> Option<T::Native>,
) -> Result<ArrayRef> {
    let numeric = Numeric::of_argument(call.returns)?;
    let values = cast(&call.array(0)?, call.returns)?;
    let values = values.as_primitive::<T>();
    let results = values.values().iter().map(|&value| operation(value));
    let results = checked::<T>(results, values.nulls(), |_| Some(overflow(name, numeric)))?;
    Ok(Arc::new(results.with_data_type(call.returns.clone())))
}
