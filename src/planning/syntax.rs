//! Walking and building parsed statements.

use std::ops::ControlFlow;

use datafusion::error::{DataFusionError, Result};
use datafusion::sql::parser::{CopyToSource, Statement};
use datafusion::sql::sqlparser::ast::{
    self, Expr, Ident, NamedWindowExpr, Query, Select, TableFactor, VisitMut, VisitorMut,
    WindowSpec, WindowType,
};

/// A step of a walk. Entering a node comes before its parts, and the node itself after them.
pub(crate) enum Step<'a> {
    EnterExpr(&'a mut Expr),
    Expr(&'a mut Expr),
    EnterQuery(&'a mut Query),
    Query(&'a mut Query),
    Select(&'a mut Select),
    EnterTable(&'a mut TableFactor),
    Table(&'a mut TableFactor),
}

type OnStep<'a> = &'a mut dyn FnMut(Step) -> Result<()>;

/// The one visitor. Each further type of visitor would compile the parser's whole tree again.
struct Walker<'a>(OnStep<'a>);

macro_rules! hooks {
    ($($hook:ident($node:ident: $type:ty) => $step:expr),+) => {$(
        fn $hook(&mut self, $node: &mut $type) -> ControlFlow<DataFusionError> {
            self.0($step).map_or_else(ControlFlow::Break, ControlFlow::Continue)
        }
    )+};
}

impl VisitorMut for Walker<'_> {
    type Break = DataFusionError;

    hooks! {
        pre_visit_expr(expr: Expr) => Step::EnterExpr(expr),
        post_visit_expr(expr: Expr) => Step::Expr(expr),
        pre_visit_query(query: Query) => Step::EnterQuery(query),
        post_visit_query(query: Query) => Step::Query(query),
        post_visit_select(select: Select) => Step::Select(select),
        pre_visit_table_factor(table: TableFactor) => Step::EnterTable(table),
        post_visit_table_factor(table: TableFactor) => Step::Table(table)
    }
}

pub(crate) fn walk_part(node: &mut impl VisitMut, on_step: OnStep) -> Result<()> {
    node.visit(&mut Walker(on_step)).break_value().map_or(Ok(()), Err)
}

/// Walks the SQL inside any of DataFusion's statements.
pub(crate) fn walk(statement: &mut Statement, on_step: OnStep) -> Result<()> {
    match statement {
        Statement::Statement(statement) => walk_part(statement, on_step),
        Statement::Explain(explain) => walk(&mut explain.statement, on_step),
        Statement::CopyTo(copy) => match &mut copy.source {
            CopyToSource::Query(query) => walk_part(query, on_step),
            CopyToSource::Relation(_) => Ok(()),
        },
        _ => Ok(()),
    }
}

/// Defines a function that applies a change to each node of one kind, innermost first.
macro_rules! each {
    ($name:ident, $step:ident, $node:ty) => {
        pub(crate) fn $name(
            statement: &mut Statement,
            mut change: impl FnMut(&mut $node) -> Result<()>,
        ) -> Result<()> {
            walk(statement, &mut |step| {
                if let Step::$step(node) = step { change(node) } else { Ok(()) }
            })
        }
    };
}

each!(each_expr, Expr, Expr);
each!(each_select, Select, Select);
each!(each_table, Table, TableFactor);

/// Applies a change to each window, whether it is named or follows `OVER`.
pub(crate) fn each_window(
    statement: &mut Statement,
    mut change: impl FnMut(&mut WindowSpec),
) -> Result<()> {
    each_select(statement, |select| {
        for definition in &mut select.named_window {
            if let NamedWindowExpr::WindowSpec(window) = &mut definition.1 {
                change(window);
            }
        }
        Ok(())
    })?;
    each_expr(statement, |expr| {
        window_of(expr).into_iter().for_each(&mut change);
        Ok(())
    })
}

pub(crate) fn window_of(expr: &mut Expr) -> Option<&mut WindowSpec> {
    match expr {
        Expr::Function(ast::Function { over: Some(WindowType::WindowSpec(window)), .. }) => {
            Some(window)
        }
        _ => None,
    }
}

/// Replaces an expression with one that is made from it.
pub(crate) fn wrap(expr: &mut Expr, around: impl FnOnce(Expr) -> Expr) {
    *expr = around(std::mem::replace(expr, Expr::value(ast::Value::Null)));
}

pub(crate) fn call(function: &str, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    let unnamed = |expr| ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(expr));
    Expr::Function(ast::Function {
        name: Ident::new(function).into(),
        args: ast::FunctionArguments::List(ast::FunctionArgumentList {
            args: arguments.into_iter().map(unnamed).collect(),
            duplicate_treatment: None,
            clauses: vec![],
        }),
        parameters: ast::FunctionArguments::None,
        uses_odbc_syntax: false,
        filter: None,
        null_treatment: None,
        over: None,
        within_group: vec![],
    })
}

/// The digits of a bare number.
pub(crate) fn number(expr: &Expr) -> Option<&str> {
    match expr {
        Expr::Value(ast::ValueWithSpan { value: ast::Value::Number(digits, _), .. }) => {
            Some(digits)
        }
        _ => None,
    }
}

/// A name as the planner reads it.
pub(crate) fn folded(name: &Ident) -> String {
    match name.quote_style {
        Some(_) => name.value.clone(),
        None => name.value.to_ascii_lowercase(),
    }
}
