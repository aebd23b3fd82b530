//! The value of an expression in a clause that DataFusion does not plan.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, cast, col};
use datafusion::sql::parser::DFParser;
use datafusion::sql::sqlparser::ast::{self, SelectItem};

use super::statement::{Tables, plan};
use crate::planning::syntax::each_select;

/// It is planned as a query, so that it has the meaning that it would have in one. It is cast
/// if a type is given.
pub(crate) async fn constant(
    value: ast::Expr,
    to: Option<&DataType>,
    state: &SessionState,
) -> Result<ScalarValue> {
    for mut query in DFParser::parse_sql("SELECT 1")? {
        each_select(&mut query, |select| {
            select.projection =
                vec![SelectItem::ExprWithAlias { expr: value.clone(), alias: "v".into() }];
            Ok(())
        })?;
        let query = LogicalPlanBuilder::from(plan(query, &Tables::new(), state.clone()).await?);
        let column = to.map_or(col("v"), |to| cast(col("v"), to.clone()));
        let query = state.optimize(&query.project([column])?.build()?)?;
        if let Some(Expr::Literal(value, _)) =
            query.expressions().pop().map(|it| it.unalias_nested().data)
        {
            return Ok(value);
        }
    }
    let of_type = to.map(|to| format!(" of the type {to}")).unwrap_or_default();
    plan_err!("{value} must be a constant{of_type}")
}
