//! Work-arounds for DataFusion. Each file says what goes wrong, names the upstream issue where
//! there is one, and says when it can go. [`crate::rewrites`] applies them.

pub(crate) mod binary_arguments;
pub(crate) mod cast_arguments;
pub(crate) mod cast_keys;
pub(crate) mod constant_keys;
pub(crate) mod constants;
pub(crate) mod frame_offsets;
pub(crate) mod group_suffixes;
pub(crate) mod ignored_clauses;
pub(crate) mod in_subqueries;
pub(crate) mod long_chains;
pub(crate) mod long_statements;
pub(crate) mod named_windows;
pub(crate) mod scalar_subqueries;
pub(crate) mod set_comparisons;
pub(crate) mod set_operations;
pub(crate) mod shared_parameters;
pub(crate) mod spark_bitmaps;
pub(crate) mod syntax;
pub(crate) mod unnested_keys;
pub(crate) mod window_filters;
pub(crate) mod window_limit;

use datafusion::logical_expr::{AggregateUDF, Expr, WindowFunctionDefinition};

use crate::functions::Udaf;

/// The function and the arguments of a call to one of our aggregates, over groups or a window.
pub(crate) fn our_call(expr: &mut Expr) -> Option<(&Udaf, &mut Vec<Expr>)> {
    let (function, arguments) = match expr {
        Expr::AggregateFunction(call) => (&call.func, &mut call.params.args),
        Expr::WindowFunction(call) => match &call.fun {
            WindowFunctionDefinition::AggregateUDF(function) => (function, &mut call.params.args),
            WindowFunctionDefinition::WindowUDF(_) => return None,
        },
        _ => return None,
    };
    Some((ours(function)?, arguments))
}

fn ours(function: &AggregateUDF) -> Option<&Udaf> {
    function.inner().downcast_ref()
}
