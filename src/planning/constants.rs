//! An aggregate's constant is checked when the query is planned, even if it has no rows.
//!
//! This can go when `AggregateUDFImpl::return_field` is shown constants, as a scalar function's is.

use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::Expr;

use super::our_call;
use crate::functions::Constant;

pub(crate) fn check(expr: &mut Expr, config: &ConfigOptions) -> Result<()> {
    match our_call(expr) {
        Some((function, arguments)) => {
            function.check(Constant::of_logical(arguments.get(1), config)?)
        }
        None => Ok(()),
    }
}
