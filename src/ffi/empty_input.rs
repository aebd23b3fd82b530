//! For an empty window frame, and for a correlated subquery that matches nothing, DataFusion asks
//! an aggregate for its `default_value`, which over the FFI is always NULL. Wherever that could
//! happen, `f(x)` is rewritten as `coalesce(f_nullable(x), <f of no rows>)`. The twin is needed
//! because the optimizer drops a `coalesce` around a function that is never NULL.
//!
//! This can go when `FFI_AggregateUDF` carries `default_value`.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/22331>

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, ScalarValue};
use datafusion::sql::parser::{DFParser, Statement};
use datafusion::sql::sqlparser::ast::{
    Expr, Ident, ObjectName, TableFactor, WindowFrameBound, WindowType,
};

use super::nullable::twin_name;
use crate::planning::syntax::{Step, walk};

pub(super) fn rewrite(statement: &mut Statement) -> Result<()> {
    // How many scalar or lateral subqueries enclose the node. Any of them may be correlated.
    let mut depth = 0;
    walk(statement, &mut |step| {
        match step {
            Step::EnterExpr(Expr::Subquery(_))
            | Step::EnterTable(TableFactor::Derived { lateral: true, .. }) => depth += 1,
            Step::Expr(Expr::Subquery(_))
            | Step::Table(TableFactor::Derived { lateral: true, .. }) => depth -= 1,
            Step::Expr(expr) => restore(expr, depth > 0)?,
            _ => {}
        }
        Ok(())
    })
}

fn restore(expr: &mut Expr, is_in_subquery: bool) -> Result<()> {
    let Expr::Function(call) = expr else {
        return Ok(());
    };
    let name = call.name.to_string().to_ascii_lowercase();
    if call.over.as_ref().map_or(is_in_subquery, may_be_empty)
        && let Some(ours) = crate::aggregate_functions().iter().find(|it| it.name() == name)
    {
        call.name = ObjectName::from(Ident::new(twin_name(&name)));
        // Our aggregates pay no heed to the type that is asked for.
        let empty = literal(&ours.default_value(&DataType::Null)?);
        *expr = DFParser::parse_sql_into_expr(&format!("coalesce({call}, {empty})"))?.expr;
    }
    Ok(())
}

/// A frame that holds the current row is never empty. A named one is not looked up.
fn may_be_empty(window: &WindowType) -> bool {
    let WindowType::WindowSpec(spec) = window else {
        return true;
    };
    match &spec.window_frame {
        Some(frame) => {
            matches!(frame.start_bound, WindowFrameBound::Following(_))
                || matches!(frame.end_bound, Some(WindowFrameBound::Preceding(_)))
        }
        None => spec.window_name.is_some(),
    }
}

/// A count or a sketch, written as SQL.
fn literal(value: &ScalarValue) -> String {
    match value {
        ScalarValue::Binary(Some(sketch)) => {
            let digits: Vec<String> = sketch.iter().map(|byte| format!("{byte:02x}")).collect();
            format!("X'{}'", digits.concat())
        }
        count => count.to_string(),
    }
}
