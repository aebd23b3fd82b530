//! Rewrites `f(x)` as `coalesce(f_nullable(x), <f of no rows>)` wherever DataFusion could need
//! the default value that FFI has lost. See [`crate::nullable`].

use std::ops::ControlFlow;

use datafusion::common::{DataFusionError, Result, ScalarValue};
use datafusion::logical_expr::AggregateUDFImpl;
use datafusion::sql::parser::{CopyToSource, DFParser, Statement};
use datafusion::sql::sqlparser::ast::{
    Expr, Ident, ObjectName, TableFactor, VisitMut, VisitorMut, WindowFrameBound, WindowType,
};

use crate::nullable::Nullable;

pub fn restore(statement: &mut Statement) -> Result<()> {
    match statement {
        Statement::Statement(inner) => restore_in(inner.as_mut()),
        Statement::Explain(explain) => restore(&mut explain.statement),
        Statement::CopyTo(copy) => match &mut copy.source {
            CopyToSource::Query(query) => restore_in(query.as_mut()),
            CopyToSource::Relation(_) => Ok(()),
        },
        Statement::CreateExternalTable(_) | Statement::Reset(_) => Ok(()),
    }
}

fn restore_in(node: &mut impl VisitMut) -> Result<()> {
    let aggregates = datafusion_hll::aggregate_functions();
    let mut restorer =
        Restorer { twins: aggregates.into_iter().map(Nullable::new).collect(), subquery_depth: 0 };
    match node.visit(&mut restorer) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(error) => Err(error),
    }
}

struct Restorer {
    twins: Vec<Nullable>,
    /// How many scalar or lateral subqueries enclose the node. Any of them may be correlated.
    subquery_depth: usize,
}

impl Restorer {
    fn restore_call(&self, expr: &mut Expr) -> Result<()> {
        let Expr::Function(call) = expr else {
            return Ok(());
        };
        let at_risk = match &call.over {
            Some(window) => may_be_empty(window),
            None => self.subquery_depth > 0,
        };
        let name = call.name.to_string().to_ascii_lowercase();
        if at_risk && let Some(twin) = self.twins.iter().find(|t| t.original_name() == name) {
            call.name = ObjectName::from(Ident::new(twin.name()));
            let text = format!("coalesce({call}, {})", literal(&twin.empty_value()?));
            *expr = DFParser::parse_sql_into_expr(&text)?.expr;
        }
        Ok(())
    }
}

impl VisitorMut for Restorer {
    type Break = DataFusionError;

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<Self::Break> {
        self.subquery_depth += usize::from(matches!(expr, Expr::Subquery(_)));
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<Self::Break> {
        self.subquery_depth -= usize::from(matches!(expr, Expr::Subquery(_)));
        match self.restore_call(expr) {
            Ok(()) => ControlFlow::Continue(()),
            Err(error) => ControlFlow::Break(error),
        }
    }

    fn pre_visit_table_factor(&mut self, table: &mut TableFactor) -> ControlFlow<Self::Break> {
        self.subquery_depth += usize::from(is_lateral(table));
        ControlFlow::Continue(())
    }

    fn post_visit_table_factor(&mut self, table: &mut TableFactor) -> ControlFlow<Self::Break> {
        self.subquery_depth -= usize::from(is_lateral(table));
        ControlFlow::Continue(())
    }
}

fn is_lateral(table: &TableFactor) -> bool {
    matches!(table, TableFactor::Derived { lateral: true, .. })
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
