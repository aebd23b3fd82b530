//! DataFusion drops the `w` of `OVER (w)` and `OVER (w ORDER BY …)`, and with it the window's
//! partitions and order. They are copied in.
//!
//! DataFusion 56 reads it, but refuses a `w` that has a frame. This can go when it takes one, as
//! Spark does.

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{NamedWindowDefinition, NamedWindowExpr, WindowSpec};

use super::syntax::{Step, each_expr, each_select, folded, walk_part, window_of};

pub(crate) fn rewrite(statement: &mut Statement) -> Result<()> {
    each_select(statement, |select| {
        for index in 0..select.named_window.len() {
            let (earlier, rest) = select.named_window.split_at_mut(index);
            if let NamedWindowExpr::WindowSpec(window) = &mut rest[0].1 {
                inherit(window, earlier);
                refuse_unknown(window)?;
            }
        }
        walk_part(&mut select.projection, &mut |step| {
            if let Step::Expr(expr) = step
                && let Some(window) = window_of(expr)
            {
                inherit(window, &select.named_window);
            }
            Ok(())
        })
    })?;
    each_expr(statement, |expr| window_of(expr).map_or(Ok(()), refuse_unknown))
}

fn inherit(window: &mut WindowSpec, known: &[NamedWindowDefinition]) {
    let Some(name) = window.window_name.as_ref().map(folded) else { return };
    let Some(NamedWindowDefinition(_, NamedWindowExpr::WindowSpec(base))) =
        known.iter().find(|definition| folded(&definition.0) == name)
    else {
        return;
    };
    window.window_name = None;
    if window.partition_by.is_empty() {
        window.partition_by.clone_from(&base.partition_by);
    }
    if window.order_by.is_empty() {
        window.order_by.clone_from(&base.order_by);
    }
    if window.window_frame.is_none() {
        window.window_frame.clone_from(&base.window_frame);
    }
}

fn refuse_unknown(window: &mut WindowSpec) -> Result<()> {
    match &window.window_name {
        Some(name) => plan_err!("the window {name} is not defined there. Spell it out after OVER."),
        None => Ok(()),
    }
}
