//! `datafusion-spark` has three functions of the same names as ours, and the crate that is
//! registered last gets the name. Ours take their place, so that the order changes neither the
//! types that are accepted nor what the optimizer rule and the views recognize.
//!
//! This can go when a registry can keep a function from being replaced.

use std::sync::Arc;

use datafusion::error::Result;
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::{Expr, ScalarUDF};

use crate::{bitmap_bit_position_udf, bitmap_bucket_number_udf, bitmap_count_udf};

type Handle = fn() -> Arc<ScalarUDF>;

/// Each name, our function, and how `Debug` starts for theirs. That crate need not be a dependency,
/// and anyone else's function may mean something else.
const SHARED: [(&str, Handle, &str); 3] = [
    ("bitmap_bit_position", bitmap_bit_position_udf, "BitmapBitPosition {"),
    ("bitmap_bucket_number", bitmap_bucket_number_udf, "BitmapBucketNumber {"),
    ("bitmap_count", bitmap_count_udf, "BitmapCount {"),
];

fn replacement(function: &ScalarUDF) -> Option<Arc<ScalarUDF>> {
    let (_, ours, theirs) = SHARED.into_iter().find(|it| it.0 == function.name())?;
    format!("{:?}", function.inner()).starts_with(theirs).then(ours)
}

/// For a statement that we plan, before its calls' types are checked.
pub(crate) fn replace_functions(state: &mut SessionState) -> Result<()> {
    for (name, ..) in SHARED {
        if let Some(ours) = state.scalar_functions().get(name).and_then(|it| replacement(it)) {
            state.register_udf(ours)?;
        }
    }
    Ok(())
}

/// For a plan that was made without us.
pub(crate) fn replace_call(expr: &mut Expr) {
    if let Expr::ScalarFunction(call) = expr
        && let Some(ours) = replacement(&call.func)
    {
        call.func = ours;
    }
}
