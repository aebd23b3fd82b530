//! Turns SQL's operators and special forms into calls of their rows, and gives the names of types
//! Spark's meaning.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::{DFSchema, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::binary::comparison_coercion;
use datafusion::logical_expr::planner::{
    ExprPlanner, PlannedRelation, PlannerResult, RawAggregateExpr, RawBinaryExpr,
    RawFieldAccessExpr, RelationPlanner, RelationPlannerContext, RelationPlanning,
};
use datafusion::logical_expr::{Expr, ExprSchemable, GetFieldAccess, cast, lit};
use datafusion::sql::sqlparser::ast::{BinaryOperator, SetExpr, TableFactor};

use super::placeholder::Placeholder;
use super::rule::Scope;
use super::{coercion, operators};
use crate::input::value_type;

/// Each operator becomes a call, and DataFusion plans nested calls in cubic time.
const DEEPEST_ARITHMETIC: usize = 200;

/// It must come before DataFusion's planners.
#[derive(Debug)]
pub(super) struct SparkPlanner;

fn call<T>(
    name: &str,
    symbol: Option<&'static str>,
    arguments: Vec<Expr>,
) -> Result<PlannerResult<T>> {
    Ok(PlannerResult::Planned(Placeholder::udf(name, symbol).call(arguments)))
}

impl ExprPlanner for SparkPlanner {
    fn plan_binary_op(
        &self,
        mut operation: RawBinaryExpr,
        schema: &DFSchema,
    ) -> Result<PlannerResult<RawBinaryExpr>> {
        use BinaryOperator::*;
        let symbol = match operation.op {
            Plus => "+",
            Minus => "-",
            Multiply => "*",
            Divide => "/",
            Modulo => "%",
            MyIntegerDivide | DuckIntegerDivide => "div",
            BitwiseAnd => "&",
            BitwiseOr => "|",
            BitwiseXor => "^",
            PGBitwiseShiftLeft => "<<",
            PGBitwiseShiftRight => ">>",
            StringConcat => "||",
            Eq | NotEq | Lt | LtEq | Gt | GtEq | Spaceship => {
                make_plannable(&mut operation, schema)?;
                return Ok(PlannerResult::Original(operation));
            }
            _ => return Ok(PlannerResult::Original(operation)),
        };
        let (mut left, mut right) = (operation.left, operation.right);
        infer_parameter(&mut left, &right, schema);
        infer_parameter(&mut right, &left, schema);
        let is_chain = symbol == "||" && Placeholder::symbol_of(&left) == Some(symbol);
        let mut operands = match left {
            Expr::ScalarFunction(chain) if is_chain => chain.args,
            left => vec![left],
        };
        operands.push(right);
        if !is_chain && operands.iter().any(|it| depth(it) >= DEEPEST_ARITHMETIC) {
            return plan_err!(
                "under Spark's semantics, arithmetic chains at most {DEEPEST_ARITHMETIC} \
                 operators. Group the terms in brackets, as in (a + b) + (c + d)."
            );
        }
        call(if symbol == "||" { "concat" } else { symbol }, Some(symbol), operands)
    }

    fn plan_field_access(
        &self,
        access: RawFieldAccessExpr,
        schema: &DFSchema,
    ) -> Result<PlannerResult<RawFieldAccessExpr>> {
        let is_map = || {
            access
                .expr
                .get_type(schema)
                .is_ok_and(|it| matches!(value_type(&it), DataType::Map(..)))
        };
        let key = match &access.field_access {
            GetFieldAccess::ListIndex { key } => Expr::clone(key),
            GetFieldAccess::NamedStructField { name } if is_map() => lit(name.clone()),
            _ => return Ok(PlannerResult::Original(access)),
        };
        call("[]", Some("[]"), vec![access.expr, key])
    }

    fn plan_aggregate(&self, mut it: RawAggregateExpr) -> Result<PlannerResult<RawAggregateExpr>> {
        if it.func.name() == "string_agg" && it.args.len() == 1 {
            it.args.push(lit(""));
        }
        // DataFusion resolves `grouping` by its name, to an INT.
        Ok(match it.func.name() == "grouping" && it.args.len() == 1 {
            true => PlannerResult::Planned(cast(it.func.call(it.args), DataType::Int8)),
            false => PlannerResult::Original(it),
        })
    }

    fn plan_make_map(&self, arguments: Vec<Expr>) -> Result<PlannerResult<Vec<Expr>>> {
        call("map", None, arguments)
    }

    fn plan_extract(&self, arguments: Vec<Expr>) -> Result<PlannerResult<Vec<Expr>>> {
        call("date_part", None, arguments)
    }

    fn plan_substring(&self, arguments: Vec<Expr>) -> Result<PlannerResult<Vec<Expr>>> {
        call("substring", None, arguments)
    }

    fn plan_overlay(&self, arguments: Vec<Expr>) -> Result<PlannerResult<Vec<Expr>>> {
        call("overlay", None, arguments)
    }

    fn plan_position(&self, mut arguments: Vec<Expr>) -> Result<PlannerResult<Vec<Expr>>> {
        arguments.reverse();
        call("position", None, arguments)
    }
}

/// How many calls lie within one another.
fn depth(expr: &Expr) -> usize {
    match expr {
        Expr::ScalarFunction(call) => 1 + call.args.iter().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}

/// DataFusion fails at once on a pair that it cannot compare, such as a boolean and a string.
fn make_plannable(comparison: &mut RawBinaryExpr, schema: &DFSchema) -> Result<()> {
    match (comparison.left.get_type(schema), comparison.right.get_type(schema)) {
        (Ok(left), Ok(right))
            if !left.is_null()
                && !right.is_null()
                && comparison_coercion(&left, &right).is_none() =>
        {
            coercion::compare(vec![&mut comparison.left, &mut comparison.right], schema)
        }
        _ => Ok(()),
    }
}

/// As for DataFusion's own operators, a parameter has the type of the other operand.
fn infer_parameter(operand: &mut Expr, other: &Expr, schema: &DFSchema) {
    if let Expr::Placeholder(parameter) = operand
        && parameter.field.is_none()
        && let Ok(data_type) = other.get_type(schema)
        && (data_type.is_numeric() || data_type.is_string())
    {
        parameter.field = Some(Arc::new(Field::new("", data_type, true)));
    }
}

impl RelationPlanner for SparkPlanner {
    /// DataFusion would cast the cells of `VALUES` to types of its own choice, and such a cast cannot
    /// be told from one that was written.
    fn plan_relation(
        &self,
        relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<RelationPlanning> {
        if let TableFactor::Derived { subquery: query, alias, .. } = &relation
            && let SetExpr::Values(values) = &*query.body
            && query.with.is_none()
            && query.order_by.is_none()
            && query.limit_clause.is_none()
            && query.fetch.is_none()
            && query.pipe_operators.is_empty()
            && values.rows.iter().all(|row| row.content.len() == values.rows[0].content.len())
        {
            let (no_columns, mut rows) = (DFSchema::empty(), Vec::new());
            for row in &values.rows {
                let mut cells = Vec::new();
                for cell in &row.content {
                    let cell = context.sql_to_expr(cell.clone(), &no_columns)?;
                    let config = context.context_provider().options();
                    cells.push(Scope { input: &no_columns, outer: None, config }.resolve(cell)?);
                }
                rows.push(cells);
            }
            let planned = PlannedRelation::new(operators::inline_table(rows)?, alias.clone());
            return Ok(RelationPlanning::Planned(Box::new(planned)));
        }
        Ok(RelationPlanning::Original(Box::new(relation)))
    }
}
