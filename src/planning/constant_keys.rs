//! DataFusion believes that a key which is constant or sorted going into `ROLLUP`, `CUBE` or
//! `GROUPING SETS` is so coming out, where the totals have NULL. It then ends groups early, and
//! skips sorts. Each key is hidden from it, as `CASE WHEN random() < 2 THEN key END`.
//!
//! DataFusion 56 has fixed this.
//!
//! Upstream: <https://github.com/apache/datafusion/pull/24422>

use std::sync::{Arc, Mutex, PoisonError, Weak};

use datafusion::arrow::datatypes::Schema;
use datafusion::common::DFSchema;
use datafusion::functions::math::random;
use datafusion::logical_expr::{Case, Expr, GroupingSet, lit};

/// The aggregations that are being rewritten and have grouping sets. A function rewrite is shown
/// one expression at a time, with a schema that is made afresh for each node of a plan, so that
/// schema's address stands for the node.
#[derive(Debug, Default)]
pub(crate) struct Aggregations(Mutex<Vec<Weak<Schema>>>);

impl Aggregations {
    pub(crate) fn hide_keys(&self, expr: &mut Expr, input: &DFSchema) {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let node = || Arc::downgrade(input.inner());
        match expr {
            Expr::GroupingSet(sets) => {
                match sets {
                    GroupingSet::Rollup(keys) | GroupingSet::Cube(keys) => {
                        keys.iter_mut().for_each(hide_key);
                    }
                    GroupingSet::GroupingSets(sets) => sets.iter_mut().flatten().for_each(hide_key),
                }
                let mut known = known();
                known.retain(|node| node.strong_count() > 0);
                known.push(node());
            }
            // `grouping(key)` comes after the keys, and must repeat one as it now stands.
            Expr::AggregateFunction(call)
                if call.func.name() == "grouping"
                    && known().iter().any(|known| known.ptr_eq(&node())) =>
            {
                call.params.args.iter_mut().for_each(hide_key);
            }
            _ => {}
        }
    }
}

fn hide_key(key: &mut Expr) {
    if !key.is_volatile() {
        let (table, name) = key.qualified_name();
        let branch = (Box::new(always()), Box::new(std::mem::take(key)));
        *key = Expr::Case(Case::new(None, vec![branch], None)).alias_qualified(table, name);
    }
}

/// The one volatile expression whose value is known.
pub(crate) fn always() -> Expr {
    random().call(vec![]).lt(lit(2.0))
}
