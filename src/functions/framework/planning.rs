//! The planning hook that `register_all` installs. No other sees an aggregate's constant both in
//! aggregations and in windows.

use std::sync::Arc;

use datafusion::common::DFSchema;
use datafusion::common::tree_node::Transformed;
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::{AggregateUDF, Expr, WindowFunctionDefinition};

use super::Constant;
use super::aggregate::{Udaf, Window};

/// Checks the constants of our aggregates, and tells those that run over a window so.
#[derive(Debug)]
pub(crate) struct PlanAggregates;

impl FunctionRewrite for PlanAggregates {
    fn name(&self) -> &str {
        "plan_hll_aggregates"
    }

    fn rewrite(
        &self,
        mut expr: Expr,
        _: &DFSchema,
        config: &ConfigOptions,
    ) -> Result<Transformed<Expr>> {
        match &mut expr {
            Expr::AggregateFunction(call) => {
                check(&call.func, &call.params.args, config)?;
            }
            Expr::WindowFunction(call) => {
                if let WindowFunctionDefinition::AggregateUDF(function) = &mut call.fun
                    && let Some((ours, constant)) = check(function, &call.params.args, config)?
                {
                    let batch_size = config.execution.batch_size.get();
                    *function = Arc::new(ours.over(Window { constant, batch_size }).into());
                    return Ok(Transformed::yes(expr));
                }
            }
            _ => {}
        }
        Ok(Transformed::no(expr))
    }
}

/// Returns the function and its constant, if the function is ours and the constant is right.
fn check<'a>(
    function: &'a AggregateUDF,
    arguments: &[Expr],
    config: &ConfigOptions,
) -> Result<Option<(&'a Udaf, Constant)>> {
    let Some(ours) = function.inner().downcast_ref::<Udaf>() else {
        return Ok(None);
    };
    let constant = Constant::of_logical(arguments.get(1), config)?;
    ours.plan(constant, false)?;
    Ok(Some((ours, constant)))
}
