//! In `RANGE BETWEEN 6 PRECEDING`, DataFusion takes a bare number to be months where the order is
//! by a date or a timestamp. Spark means days for a date, and refuses a timestamp.

use datafusion::common::{DFSchema, ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, ExprSchemable, WindowFrameBound, WindowFrameUnits};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast;

use crate::functions::{hll_range_key, is_date};
use crate::planning::syntax::{call, each_window, number, wrap};

/// Until types are coerced, a bound is the text that the user wrote.
pub(crate) fn count_days(expr: &mut Expr, schema: &DFSchema) -> Result<()> {
    let Expr::WindowFunction(call) = expr else { return Ok(()) };
    let (frame, order) = (&mut call.params.window_frame, &call.params.order_by);
    for bound in [&mut frame.start_bound, &mut frame.end_bound] {
        if let WindowFrameBound::Preceding(offset) | WindowFrameBound::Following(offset) = bound
            && let (WindowFrameUnits::Range, ScalarValue::Utf8(Some(text))) = (frame.units, offset)
            && text.parse::<f64>().is_ok()
            && let Some(key) = order.first()
            && is_date(&key.expr.get_type(schema)?)?
        {
            if text.parse::<u32>().is_err() {
                return plan_err!("a RANGE of {text} over a date is not a whole number of days.");
            }
            text.push_str(" days");
        }
    }
    Ok(())
}

/// `CREATE VIEW` coerces types before [`count_days`] is called.
pub(crate) fn rewrite_view(statement: &mut Statement) -> Result<()> {
    match statement {
        Statement::Statement(inner) if matches!(**inner, ast::Statement::CreateView(_)) => {
            rewrite(statement)
        }
        _ => Ok(()),
    }
}

/// For a view, and for a host over the FFI.
pub(crate) fn rewrite(statement: &mut Statement) -> Result<()> {
    each_window(statement, |window| {
        if let Some(frame) = &window.window_frame
            && frame.units == ast::WindowFrameUnits::Range
            && [Some(&frame.start_bound), frame.end_bound.as_ref()].into_iter().any(is_bare_number)
            && let Some(key) = window.order_by.first_mut()
        {
            wrap(&mut key.expr, |key| call(hll_range_key().name(), [key]));
        }
    })
}

fn is_bare_number(bound: Option<&ast::WindowFrameBound>) -> bool {
    use ast::WindowFrameBound::{Following, Preceding};
    matches!(bound, Some(Preceding(Some(offset)) | Following(Some(offset))) if number(offset).is_some())
}
