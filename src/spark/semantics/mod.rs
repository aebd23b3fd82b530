//! Expressions as Spark evaluates them, where DataFusion gives them another meaning.

mod base64;
mod casts;

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::DFSchema;
use datafusion::error::Result;
use datafusion::execution::SessionStateBuilder;
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr, TypePlanner};
use datafusion::logical_expr::{ExprSchemable, cast};
use datafusion::prelude::SessionConfig;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{self, BinaryOperator, Value, WindowFrameBound};
use datafusion_spark::SessionStateBuilderSpark;

use crate::planning::syntax::each_window;

/// Gives a session Spark's functions, casts and division, and Spark's types for the values in
/// partition folders. Call it after the builder has its configuration and default features.
///
/// ```
/// use datafusion::execution::SessionStateBuilder;
/// use datafusion::prelude::SessionContext;
///
/// # #[tokio::main]
/// # async fn main() -> datafusion::error::Result<()> {
/// let state = datafusion_hll::spark::install(SessionStateBuilder::new_with_default_features());
/// let mut ctx = SessionContext::new_with_state(state.build());
/// datafusion_hll::register_all(&mut ctx)?;
/// assert!(ctx.sql("SELECT 7 / 2").await?.to_string().await?.contains("| 3.5 "));
/// # Ok(())
/// # }
/// ```
pub fn install(builder: SessionStateBuilder) -> SessionStateBuilder {
    let mut builder = builder
        .with_spark_features()
        .with_type_planner(Arc::new(SparkPlanner))
        .with_analyzer_rule(Arc::new(casts::SparkCasts));
    builder.expr_planners().get_or_insert_default().push(Arc::new(SparkPlanner));
    let functions = builder.scalar_functions().get_or_insert_default();
    functions.extend(base64::functions().into_iter().chain(casts::functions()));

    let config = builder.config().get_or_insert_default();
    config.set_extension(Arc::new(SparkPlanner));
    let parquet = &mut config.options_mut().execution.parquet;
    // INT96 holds instants, which Spark shows in the session's zone.
    parquet.coerce_int96_tz = "UTC".parse().ok();
    // `hex` and others of `datafusion-spark` do not take a binary view.
    parquet.schema_force_view_types = false;
    builder
}

/// Whether [`install`] has prepared the session that has this configuration.
pub(crate) fn is_on(config: &SessionConfig) -> bool {
    config.get_extension::<SparkPlanner>().is_some()
}

/// In a frame, DataFusion takes `INTERVAL '6' DAYS` but not `INTERVAL 6 DAYS`.
pub(crate) fn quote_intervals(statement: &mut Statement) -> Result<()> {
    each_window(statement, |window| {
        let frames = window.window_frame.iter_mut();
        for bound in frames.flat_map(|it| it.end_bound.iter_mut().chain([&mut it.start_bound])) {
            if let WindowFrameBound::Preceding(Some(offset))
            | WindowFrameBound::Following(Some(offset)) = bound
                && let ast::Expr::Interval(interval) = &mut **offset
                && let ast::Expr::Value(amount) = &mut *interval.value
                && let Value::Number(digits, _) = &amount.value
            {
                amount.value = Value::SingleQuotedString(digits.clone());
            }
        }
    })
}

#[derive(Debug)]
struct SparkPlanner;

impl TypePlanner for SparkPlanner {
    fn plan_type(&self, name: &ast::DataType) -> Result<Option<DataType>> {
        Ok(match name.to_string().to_ascii_uppercase().as_str() {
            "BINARY" => Some(DataType::Binary),
            "BYTE" => Some(DataType::Int8),
            "SHORT" => Some(DataType::Int16),
            "LONG" => Some(DataType::Int64),
            _ => None,
        })
    }
}

impl ExprPlanner for SparkPlanner {
    /// Spark divides integers as doubles.
    fn plan_binary_op(
        &self,
        mut operation: RawBinaryExpr,
        schema: &DFSchema,
    ) -> Result<PlannerResult<RawBinaryExpr>> {
        let is_integer = |side: &datafusion::prelude::Expr| {
            side.get_type(schema).is_ok_and(|it| it.is_integer())
        };
        if operation.op == BinaryOperator::Divide
            && is_integer(&operation.left)
            && is_integer(&operation.right)
        {
            operation.left = cast(operation.left, DataType::Float64);
        }
        Ok(PlannerResult::Original(operation))
    }
}
