//! `approx_count_distinct` hashes by type, so its values must have the types that Spark has for them.

use std::mem::take;

use datafusion::arrow::datatypes::{DataType, IntervalUnit};
use datafusion::common::DFSchema;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, ExprSchemable, cast};

use super::kernel::refusal;
use super::kernels::time::MAKE_INTERVAL;
use super::types::{holds, plain};
use crate::input::value_type;

pub(super) fn fit(values: &mut Expr, input: &DFSchema) -> Result<()> {
    let given = values.get_type(input)?;
    if *value_type(&given) == DataType::UInt64 {
        *values = cast(take(values), plain(&given));
    } else if holds(&given, |it| *it == DataType::UInt64) {
        return Err(refusal(
            "approx_count_distinct of a value that holds a UINT64",
            "CAST that part to DECIMAL(20,0).",
        ));
    }
    // Only `make_interval` gives this kind in Spark, and here a literal does too.
    let is_calendar = |it: &DataType| *it == DataType::Interval(IntervalUnit::MonthDayNano);
    let is_made =
        |it: Expr| matches!(it, Expr::ScalarFunction(call) if call.name() == MAKE_INTERVAL.name);
    if holds(&given, is_calendar) && !is_made(values.clone().unalias()) {
        return Err(refusal(
            "approx_count_distinct of a value that holds an INTERVAL",
            "Write it with make_dt_interval, or count a call of make_interval itself.",
        ));
    }
    Ok(())
}
