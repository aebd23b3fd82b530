//! `round`, `ceil` and `floor`. The type of a rounded decimal depends on the number of places,
//! which a kernel's types do not show. So a kernel also takes a NULL of the result's type.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, Float64Array};
use datafusion::arrow::datatypes::{
    DataType, Decimal128Type, Float64Type, Int32Type, Int64Type, i256,
};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, lit};

use super::checked::{checked, overflow};
use super::decimals::{Rescale, Rounding};
use super::digits::{half_up, to_double};
use super::types::Numeric::{self, Decimal, Double, Float, Integer};
use super::types::{MAX_PRECISION, integer_literal};
use crate::spark::semantics::kernel::{Call, Kernel, refusal};

pub(super) const ROUND: Kernel =
    Kernel { name: "spark_round", returns, body: |call| apply(call, "round", Rounding::HalfUp) };
pub(super) const CEIL: Kernel =
    Kernel { name: "spark_ceil", returns, body: |call| apply(call, "ceil", Rounding::Ceiling) };
pub(super) const FLOOR: Kernel =
    Kernel { name: "spark_floor", returns, body: |call| apply(call, "floor", Rounding::Floor) };

pub(in crate::spark::semantics) fn round(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    to_places(&ROUND, Numeric::of_argument(&types[0])?, &arguments, &types[0])
}

pub(in crate::spark::semantics) fn ceil(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    directed(&CEIL, &arguments, &types[0])
}

pub(in crate::spark::semantics) fn floor(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    directed(&FLOOR, &arguments, &types[0])
}

fn directed(kernel: &'static Kernel, arguments: &[Expr], from: &DataType) -> Result<Expr> {
    let numeric = Numeric::of_argument(from)?;
    if arguments.len() > 1 {
        let (precision, scale) =
            if from.is_null() { (MAX_PRECISION, 18) } else { numeric.digits() };
        return to_places(kernel, Decimal(precision, scale), arguments, from);
    }
    let (read_as, result) = match numeric {
        Decimal(_, 0) => (numeric, numeric),
        Decimal(precision, scale) => (numeric, Decimal(precision - scale + 1, 0)),
        Integer(_) => (Integer(64), Integer(64)),
        Float | Double => (Double, Integer(64)),
    };
    call_of(kernel, read_as.cast(arguments[0].clone(), from), Some(0), result)
}

fn to_places(
    kernel: &'static Kernel,
    read_as: Numeric,
    arguments: &[Expr],
    from: &DataType,
) -> Result<Expr> {
    let most = i64::from(MAX_PRECISION);
    let places = match arguments.get(1) {
        None => Some(0),
        Some(Expr::Literal(places, _)) if places.is_null() && kernel.name == ROUND.name => None,
        Some(places) => match integer_literal(places) {
            Some(places) if (-most..=most).contains(&places) => Some(places as i32),
            _ => {
                let form = format!("Rounding to {places} places");
                return Err(refusal(form, "Write an integer from -38 to 38."));
            }
        },
    };
    let result = match read_as {
        Decimal(precision, scale) => {
            let places = places.unwrap_or(0);
            let whole = (precision - scale + 1).max(1 - places);
            let scale = places.clamp(0, scale);
            Decimal(MAX_PRECISION.min(whole + scale), scale)
        }
        other => other,
    };
    call_of(kernel, read_as.cast(arguments[0].clone(), from), places, result)
}

fn call_of(
    kernel: &'static Kernel,
    value: Expr,
    places: Option<i32>,
    result: Numeric,
) -> Result<Expr> {
    let null = ScalarValue::try_new_null(&result.data_type())?;
    Ok(kernel.call(vec![value, lit(ScalarValue::Int32(places)), lit(null)]))
}

fn returns(types: &[DataType]) -> Result<DataType> {
    types.get(2).cloned().ok_or_else(|| refusal("Rounding with no type for the result", ""))
}

fn apply(call: &Call, name: &str, rounding: Rounding) -> Result<ArrayRef> {
    let Some(Some(places)) = call.values::<Int32Type>(1)?.iter().next() else {
        return call.array(2);
    };
    let result = Numeric::of_argument(call.returns)?;
    let error = |_: usize| Some(overflow(name, result));
    match Numeric::of_argument(&call.arguments[0].data_type())? {
        Integer(_) if places >= 0 => call.array(0),
        Integer(_) => {
            let values = call.values::<Int64Type>(0)?;
            let rescale = Rescale::keeping(places, 0, result, rounding);
            let rounded = values.values().iter().map(|&value| {
                rescale.apply(i256::from_i128(value.into())).map(|rounded| rounded as i64)
            });
            Ok(Arc::new(checked::<Int64Type>(rounded, values.nulls(), error)?))
        }
        Decimal(_, scale) => {
            let values = call.values::<Decimal128Type>(0)?;
            let rescale = Rescale::keeping(places, scale, result, rounding);
            let rounded = values.values().iter().map(|&it| rescale.apply(i256::from_i128(it)));
            let rounded = checked::<Decimal128Type>(rounded, values.nulls(), error)?;
            Ok(Arc::new(rounded.with_data_type(result.data_type())))
        }
        Float | Double if rounding == Rounding::HalfUp => {
            let values = call.values::<Float64Type>(0)?;
            let digits = half_up(values.values(), places)?;
            // A value with too many digits has none left to round.
            let rounded = digits.into_iter().zip(values.values().iter());
            let rounded = rounded.map(|(digits, &it)| digits.map_or(it, |d| to_double(d, places)));
            Ok(Arc::new(Float64Array::new(rounded.collect(), values.nulls().cloned())))
        }
        Float | Double => {
            let values = call.values::<Float64Type>(0)?;
            let limit = -(i64::MIN as f64);
            let rounded = values.values().iter().map(|value| {
                let whole = if rounding == Rounding::Floor { value.floor() } else { value.ceil() };
                (whole.is_nan() || (-limit..limit).contains(&whole)).then_some(whole as i64)
            });
            Ok(Arc::new(checked::<Int64Type>(rounded, values.nulls(), error)?))
        }
    }
}
