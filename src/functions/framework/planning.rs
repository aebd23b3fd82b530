//! The planning hook that `register_all` installs. No other sees an aggregate's constant both in
//! aggregations and in windows.

use std::sync::Arc;

use datafusion::common::DFSchema;
use datafusion::common::tree_node::Transformed;
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::{AggregateUDF, Expr, WindowFunctionDefinition};

use super::aggregate::Udaf;
use super::{Constant, Options};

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
                    && let Some(ours) = check(function, &call.params.args, config)?
                {
                    *function =
                        Arc::new(ours.over_window(config.execution.batch_size.get()).into());
                    return Ok(Transformed::yes(expr));
                }
            }
            _ => {}
        }
        Ok(Transformed::no(expr))
    }
}

/// Returns the function if it is ours and its constant is right.
fn check<'a>(
    function: &'a AggregateUDF,
    arguments: &[Expr],
    config: &ConfigOptions,
) -> Result<Option<&'a Udaf>> {
    let ours = function.inner().downcast_ref::<Udaf>();
    if let Some(ours) = ours
        && let Some(argument) = arguments.get(1)
        && let Some(constant) = Constant::of_logical(argument, config)?
    {
        ours.plan(Options { constant, distinct: false })?;
    }
    Ok(ours)
}
