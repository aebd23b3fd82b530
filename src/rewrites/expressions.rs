//! The rewrites that a `FunctionRegistry` has a hook for.

use std::sync::Arc;

use datafusion::common::DFSchema;
use datafusion::common::tree_node::Transformed;
use datafusion::config::ConfigOptions;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::FunctionRegistry;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;

use crate::compat::IS_55;
use crate::planning::shared_parameters::{self, KeepParametersInPlace};
use crate::planning::{
    binary_arguments, constant_keys, constants, frame_offsets, in_subqueries, scalar_subqueries,
    set_comparisons, spark_bitmaps, window_filters, window_limit,
};
use crate::spark::{collations, date_ranges};

pub(crate) fn register(registry: &mut dyn FunctionRegistry) -> Result<()> {
    binary_arguments::register(registry)?;
    let registered = registry
        .register_function_rewrite(Arc::new(Rewrites::default()))
        .and_then(|()| registry.register_expr_planner(Arc::new(KeepParametersInPlace)));
    match registered {
        // In a registry that takes no rewrites, the accumulators make the same checks.
        Err(DataFusionError::NotImplemented(_)) => Ok(()),
        result => result,
    }
}

/// DataFusion calls this on each expression of a plan, children and inputs first, before it coerces
/// types.
#[derive(Debug, Default)]
struct Rewrites {
    with_grouping_sets: constant_keys::Aggregations,
}

impl FunctionRewrite for Rewrites {
    fn name(&self) -> &str {
        "datafusion_hll"
    }

    fn rewrite(
        &self,
        mut expr: Expr,
        schema: &DFSchema,
        config: &ConfigOptions,
    ) -> Result<Transformed<Expr>> {
        shared_parameters::take_out(&mut expr);
        spark_bitmaps::replace_call(&mut expr);
        constants::check(&mut expr, config)?;
        window_filters::fold(&mut expr);
        frame_offsets::clamp(&mut expr);
        in_subqueries::keep_nulls(&mut expr, schema)?;
        collations::collate_counted(&mut expr, schema)?;
        window_limit::limit_results(&mut expr, config)?;
        date_ranges::count_days(&mut expr, schema)?;
        if IS_55 {
            set_comparisons::name_subquery(&mut expr)?;
            self.with_grouping_sets.hide_keys(&mut expr, schema);
            scalar_subqueries::declare_nullable(&mut expr);
        }
        Ok(Transformed::yes(expr))
    }
}
