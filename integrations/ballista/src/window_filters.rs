//! Ballista loses a window's `FILTER` on the way to its executors. So the filter is moved into the
//! argument, as `CASE WHEN filter THEN x END`, or refused. `register_all` has done so for our own
//! aggregates, and must come first.
//!
//! This can go when `PhysicalWindowExprNode` has a field for the filter.

use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, not_impl_err};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::{Expr, when};

/// DataFusion's aggregates for which a NULL is as good as no row.
#[rustfmt::skip]
const IGNORE_NULL: [&str; 19] = [
    "approx_distinct", "approx_median", "avg", "bit_and", "bit_or", "bit_xor", "bool_and",
    "bool_or", "corr", "count", "max", "median", "min", "stddev", "stddev_pop", "string_agg", "sum",
    "var", "var_pop",
];

#[derive(Debug)]
pub(crate) struct FoldWindowFilters;

impl FunctionRewrite for FoldWindowFilters {
    fn name(&self) -> &str {
        "fold_window_filters"
    }

    fn rewrite(
        &self,
        mut expr: Expr,
        _: &DFSchema,
        _: &ConfigOptions,
    ) -> Result<Transformed<Expr>> {
        let Expr::WindowFunction(call) = &mut expr else { return Ok(Transformed::no(expr)) };
        let Some(filter) = call.params.filter.take() else { return Ok(Transformed::no(expr)) };
        let name = call.fun.name();
        let Some(values) = call.params.args.first_mut().filter(|_| IGNORE_NULL.contains(&name))
        else {
            return not_impl_err!(
                "Ballista would lose the FILTER of {name} over a window. Filter the rows in a \
                 subquery, or put a CASE in the argument."
            );
        };
        *values = when(*filter, std::mem::take(values)).end()?;
        Ok(Transformed::yes(expr))
    }
}
