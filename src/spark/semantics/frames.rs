//! Spark counts the days and months of a window's `RANGE` on the session's calendar, on which 24
//! hours are a day too. DataFusion goes by the label of the timestamps.

use datafusion::arrow::datatypes::{DataType, IntervalUnit};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::logical_expr::expr::WindowFunctionParams;
use datafusion::logical_expr::{ExprSchemable, WindowFrameBound, WindowFrameUnits};

use super::kernel::refusal;

const NANOS_PER_DAY: u64 = 86_400_000_000_000;

pub(super) fn check(window: &WindowFunctionParams, input: &DFSchema, zone: &str) -> Result<()> {
    let frame = &window.window_frame;
    let (WindowFrameUnits::Range, [key]) = (frame.units, window.order_by.as_slice()) else {
        return Ok(());
    };
    let DataType::Timestamp(_, Some(label)) = key.expr.get_type(input)? else { return Ok(()) };
    let zones =
        [zone, &*label].map(|it| if matches!(it, "UTC" | "Etc/UTC") { "+00:00" } else { it });
    let is_fixed = zones.iter().all(|it| it.starts_with(['+', '-']));
    for bound in [&frame.start_bound, &frame.end_bound] {
        if let WindowFrameBound::Preceding(offset) | WindowFrameBound::Following(offset) = bound
            && let Ok(ScalarValue::IntervalMonthDayNano(Some(span))) =
                offset.cast_to(&DataType::Interval(IntervalUnit::MonthDayNano))
        {
            let has_days = span.days != 0 || span.nanoseconds.unsigned_abs() >= NANOS_PER_DAY;
            let has_months = span.months != 0;
            if (has_months && zones[0] != zones[1]) || (!is_fixed && (has_days || has_months)) {
                return Err(refusal(
                    "A RANGE of a day or more over a TIMESTAMP, outside UTC,",
                    "Order by its date, by CAST(… AS TIMESTAMP_NTZ), or by unix_timestamp.",
                ));
            }
        }
    }
    Ok(())
}
