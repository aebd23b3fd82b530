//! The mathematical functions. The `libm` crate and Java's `StrictMath` both descend from fdlibm, so
//! they differ seldom, and only in the last bits. `sin`, `cos` and `tan` are the platform's, as they
//! are in Java.

use std::f64::consts::LN_2;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array};
use datafusion::arrow::datatypes::{DataType, Float64Type, Int32Type, Int64Type};
use datafusion::error::Result;
use libm::{log as ln, log1p};

use super::types::plain_nan;
use crate::spark::semantics::kernel::{Call, Kernel};

macro_rules! functions {
    ($($kernel:ident, $name:literal: $apply:ident($function:expr);)*) => {$(
        pub(in crate::spark::semantics) const $kernel: Kernel = Kernel {
            name: concat!("spark_", $name),
            returns: |_| Ok(DataType::Float64),
            body: |call| $apply(call, $function),
        };
    )*};
}

functions! {
    ACOS, "acos": total(libm::acos);
    ACOSH, "acosh": total(libm::acosh);
    ASIN, "asin": total(libm::asin);
    ASINH, "asinh": total(libm::asinh);
    ATAN, "atan": total(libm::atan);
    ATANH, "atanh": total(|x| 0.5 * (log1p(x) - log1p(-x)));
    CBRT, "cbrt": total(libm::cbrt);
    COS, "cos": total(f64::cos);
    COSH, "cosh": total(libm::cosh);
    COT, "cot": total(|x| 1.0 / x.tan());
    CSC, "csc": total(|x| 1.0 / x.sin());
    DEGREES, "degrees": total(f64::to_degrees);
    EXP, "exp": total(libm::exp);
    EXPM1, "expm1": total(libm::expm1);
    RADIANS, "radians": total(f64::to_radians);
    RINT, "rint": total(f64::round_ties_even);
    SEC, "sec": total(|x| 1.0 / x.cos());
    SIGNUM, "signum": total(|x| if x == 0.0 { x } else { x.signum() });
    SIN, "sin": total(f64::sin);
    SINH, "sinh": total(libm::sinh);
    SQRT, "sqrt": total(f64::sqrt);
    TAN, "tan": total(f64::tan);
    TANH, "tanh": total(libm::tanh);

    LN, "ln": partial(|x| above(0.0, x).map(ln));
    LOG10, "log10": partial(|x| above(0.0, x).map(libm::log10));
    LOG1P, "log1p": partial(|x| above(-1.0, x).map(log1p));
    LOG2, "log2": partial(|x| Some(ln(above(0.0, x)?) / LN_2));

    // Adding zero takes the sign off a zero.
    ATAN2, "atan2": binary(|y, x| Some(libm::atan2(y + 0.0, x + 0.0)));
    HYPOT, "hypot": binary(|x, y| Some(libm::hypot(x, y)));
    LOG, "log": binary(|base, x| Some(ln(above(0.0, x)?) / ln(above(0.0, base)?)));
    POWER, "power": binary(|x, y| Some(power(x, y)));
}

pub(in crate::spark::semantics) const FACTORIAL: Kernel = Kernel {
    name: "spark_factorial",
    returns: |_| Ok(DataType::Int64),
    body: |call| {
        let factorial = |n: i32| (0..=20).contains(&n).then(|| (1..=i64::from(n)).product::<i64>());
        Ok(Arc::new(call.values::<Int32Type>(0)?.unary_opt::<_, Int64Type>(factorial)))
    },
};

pub(in crate::spark::semantics) const WIDTH_BUCKET: Kernel = Kernel {
    name: "spark_width_bucket",
    returns: |_| Ok(DataType::Int64),
    body: |call| {
        let double = |index: usize| call.values::<Float64Type>(index);
        let (values, starts, ends) = (double(0)?, double(1)?, double(2)?);
        let counts = call.values::<Int64Type>(3)?;
        let rows = values.iter().zip(starts.iter()).zip(ends.iter()).zip(counts.iter());
        let buckets = rows.map(|(((x, start), end), count)| bucket(x?, start?, end?, count?));
        Ok(Arc::new(buckets.collect::<Int64Array>()))
    },
};

fn bucket(value: f64, start: f64, end: f64, count: i64) -> Option<i64> {
    let has_buckets = start.is_finite() && end.is_finite() && start != end;
    if value.is_nan() || !has_buckets || !(1..i64::MAX).contains(&count) {
        return None;
    }
    let (value, start, end) =
        if start < end { (value, start, end) } else { (-value, -start, -end) };
    Some(if value < start {
        0
    } else if value >= end {
        count + 1
    } else {
        ((count as f64 * (value - start) / (end - start)) as i64).wrapping_add(1)
    })
}

/// C has 1 for a power of 1 or -1 where Java has NaN.
fn power(base: f64, exponent: f64) -> f64 {
    if base.abs() == 1.0 && !exponent.is_finite() { f64::NAN } else { libm::pow(base, exponent) }
}

/// A logarithm is NULL at its asymptote and beyond, but NaN stays NaN.
fn above(asymptote: f64, value: f64) -> Option<f64> {
    (value > asymptote || value.is_nan()).then_some(value)
}

fn total(call: &Call, function: impl Fn(f64) -> f64) -> Result<ArrayRef> {
    let values = call.values::<Float64Type>(0)?;
    Ok(Arc::new(values.unary::<_, Float64Type>(|x| plain_nan(function(x)))))
}

fn partial(call: &Call, function: impl Fn(f64) -> Option<f64>) -> Result<ArrayRef> {
    let values = call.values::<Float64Type>(0)?;
    Ok(Arc::new(values.unary_opt::<_, Float64Type>(|x| function(x).map(plain_nan))))
}

fn binary(call: &Call, function: impl Fn(f64, f64) -> Option<f64>) -> Result<ArrayRef> {
    let (left, right) = (call.values::<Float64Type>(0)?, call.values::<Float64Type>(1)?);
    let results = left.iter().zip(right.iter()).map(|(x, y)| function(x?, y?).map(plain_nan));
    Ok(Arc::new(results.collect::<Float64Array>()))
}
