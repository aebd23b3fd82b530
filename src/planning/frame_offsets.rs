//! DataFusion adds a frame's offset to a row's position, and overflows if the offset is near 2^64.
//! No partition has 2^62 rows, so a larger offset means the same as that one.
//!
//! This can go when the addition saturates.

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, WindowFrameBound, WindowFrameUnits};

const FURTHEST: u64 = 1 << 62;

pub(crate) fn clamp(expr: &mut Expr) {
    let Expr::WindowFunction(call) = expr else { return };
    let frame = &mut call.params.window_frame;
    for bound in [&mut frame.start_bound, &mut frame.end_bound] {
        if let WindowFrameBound::Preceding(offset) | WindowFrameBound::Following(offset) = bound
            && let ScalarValue::UInt64(Some(offset)) = offset
            && frame.units != WindowFrameUnits::Range
        {
            *offset = FURTHEST.min(*offset);
        }
    }
}
