//! The aggregates whose values or types differ in DataFusion.

mod any_value;
mod collect;
mod doubles;
pub(super) mod exact;
mod extremes;
mod fold;
mod frame;
mod moments;
mod percentile;
mod statistics;
mod sum;

use std::sync::Arc;

use datafusion::logical_expr::AggregateUDF;

/// They take the place of DataFusion's, under the same names. Each coerces its own arguments, so
/// that a call has Spark's type from the moment it is planned.
pub(in crate::spark::semantics) fn aggregates() -> Vec<Arc<AggregateUDF>> {
    let all = [
        vec![any_value::function()],
        collect::functions(),
        extremes::functions(),
        percentile::functions(),
        statistics::functions(),
        sum::functions(),
    ];
    all.into_iter().flatten().map(Arc::new).collect()
}
