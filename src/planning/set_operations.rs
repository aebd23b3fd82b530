//! DataFusion plans `INTERSECT ALL` and `EXCEPT ALL` as semi and anti joins, which take no account
//! of how often a row occurs. So the copies of each row are numbered on both sides, and the numbers
//! are joined too.
//!
//! This can go when it counts the copies itself.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/12955>,
//! <https://github.com/apache/datafusion/issues/12956>

use std::sync::Arc;

use datafusion::common::NullEquality;
use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::{
    Expr, ExprFunctionExt, JoinType, LogicalPlan, LogicalPlanBuilder, Projection, ident,
};

const COPIES: [&str; 2] = ["__left_copy", "__right_copy"];

/// It must see a plan before the optimizer does, which gives other joins this form too.
pub(crate) fn count_copies(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Join(join) = &plan else { return Ok(Transformed::no(plan)) };
    let is_set_operation = matches!(join.join_type, JoinType::LeftSemi | JoinType::LeftAnti)
        && join.null_equality == NullEquality::NullEqualsNull
        && join.on.len() == join.left.schema().fields().len();
    // Without ALL its left side is distinct, and in a view it has been numbered already.
    let has_copies = !matches!(*join.left, LogicalPlan::Distinct(_))
        && !join.left.schema().has_column_with_unqualified_name(COPIES[0]);
    if !(is_set_operation && has_copies) {
        return Ok(Transformed::no(plan));
    }

    let columns = |side: &LogicalPlan| side.schema().iter().map(Expr::from).collect::<Vec<_>>();
    let numbered = |side: &Arc<LogicalPlan>, name| {
        let copy = row_number().partition_by(columns(side)).build()?.alias(name);
        LogicalPlanBuilder::from(Arc::clone(side)).window([copy])?.build().map(Arc::new)
    };
    let mut counting = join.clone();
    (counting.left, counting.right) =
        (numbered(&join.left, COPIES[0])?, numbered(&join.right, COPIES[1])?);
    counting.on.push((ident(COPIES[0]), ident(COPIES[1])));
    let counting = Arc::new(LogicalPlan::Join(counting).recompute_schema()?);
    Ok(Transformed::yes(LogicalPlan::Projection(Projection::try_new(
        columns(&join.left),
        counting,
    )?)))
}
