//! In `u > ALL (SELECT u FROM t)` over the same `t`, DataFusion takes both for one column, and
//! compares it with itself. The subquery is given a name of its own.
//!
//! DataFusion 56 has fixed this.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/25258>

use std::sync::Arc;

use datafusion::error::Result;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder};

pub(crate) fn name_subquery(expr: &mut Expr) -> Result<()> {
    if let Expr::SetComparison(comparison) = expr {
        let rows = &mut comparison.subquery.subquery;
        *rows = Arc::new(LogicalPlanBuilder::from(Arc::clone(rows)).alias("__compared")?.build()?);
    }
    Ok(())
}
