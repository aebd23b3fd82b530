//! Where one of our aggregates runs over a window, its `FILTER` is moved into its argument, as
//! `CASE WHEN filter THEN x END`. DataFusion drops filtered rows before the accumulator, which
//! would hide them from [`super::window_limit`].
//!
//! This can go with that file.

use datafusion::logical_expr::{Case, Expr};

use super::our_call;

pub(crate) fn fold(expr: &mut Expr) {
    if our_call(expr).is_some()
        && let Expr::WindowFunction(call) = expr
        && let Some(filter) = call.params.filter.take()
        && let Some(values) = call.params.args.first_mut()
    {
        let branch = (filter, Box::new(std::mem::take(values)));
        *values = Expr::Case(Case::new(None, vec![branch], None));
    }
}
