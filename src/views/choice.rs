//! Puts the cheapest view that serves in the place of each aggregate's table.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{TableReference, plan_datafusion_err, plan_err};
use datafusion::datasource::provider_as_source;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::expr_rewriter::unnormalize_cols;
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, LogicalPlanBuilder, TableScan};

use super::catalog::{Bound, View};
use super::rewrite::Rewritten;
use super::rows::Rows;
use super::segments::coverage;
use crate::hll_sketch_normalize_udf;
use crate::tables::{Table, plain_message};

/// A table that the plan scans, as it is now, and the views that were made of it.
pub(super) struct Scanned {
    pub(super) scan: TableScan,
    pub(super) table: Table,
    pub(super) views: Vec<(Arc<View>, Result<Arc<Bound>>)>,
}

pub(super) struct Chooser<'a> {
    pub(super) scanned: Vec<Scanned>,
    pub(super) state: &'a SessionState,
    /// The names of the views that were chosen.
    pub(super) served: Vec<String>,
    /// For `EXPLAIN`.
    pub(super) notes: Vec<String>,
}

/// A view that can serve an aggregate.
struct Offer<'a> {
    name: &'a str,
    bound: &'a Bound,
    table: &'a Table,
    rewritten: Rewritten<'a>,
    /// The positions of the view's files that are read, and of the table's.
    stored: Vec<usize>,
    stale: Vec<usize>,
    /// How many of the table's files a scan would read.
    needed: usize,
    /// The bytes to read.
    cost: u64,
}

impl Chooser<'_> {
    pub(super) fn rewrite(&mut self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let normalized = normalized(&plan)?;
        let rewritten = plan.transform_up_with_subqueries(|node| {
            // Its input may now allow NULLs where it did not.
            let node = if self.served.is_empty() { node } else { node.recompute_schema()? };
            let LogicalPlan::Aggregate(aggregate) = &node else {
                return Ok(Transformed::yes(node));
            };
            Ok(Transformed::yes(self.serve(aggregate, &normalized)?.unwrap_or(node)))
        });
        Ok(rewritten?.data)
    }

    fn serve(
        &mut self,
        aggregate: &Aggregate,
        normalized: &HashSet<String>,
    ) -> Result<Option<LogicalPlan>> {
        let (mut offers, mut refusals) = (Vec::new(), Vec::new());
        for rows in Rows::of(&aggregate.input) {
            let is_it = |it: &&Scanned| Arc::ptr_eq(&it.scan.source, &rows.scan.source);
            let Some(Scanned { table, views, .. }) = self.scanned.iter().find(is_it) else {
                continue;
            };
            for (view, bound) in views {
                let bound = bound
                    .as_deref()
                    .map_err(|error| plan_datafusion_err!("{}", plain_message(error)));
                let offer = bound.and_then(|bound| {
                    let rewritten =
                        Rewritten::of(aggregate, normalized, &rows, &bound.definition, self.state)?;
                    Offer::new((view, bound), rewritten, table, rows.scan, self.state)
                });
                match offer {
                    Ok(offer) => offers.push(offer),
                    Err(why) => refusals.push(format!(
                        "{} does not serve: {}",
                        view.name,
                        plain_message(&why)
                    )),
                }
            }
        }
        let Some(best) = offers.into_iter().min_by_key(|offer| offer.cost) else {
            self.notes.extend(refusals);
            return Ok(None);
        };
        let (name, scanned, needed) = (best.name.to_owned(), best.stale.len(), best.needed);
        let plan = best.plan(aggregate, self.state)?;
        self.notes.push(format!("{name} serves, with {scanned} of {needed} files scanned"));
        self.served.push(name);
        Ok(Some(plan))
    }
}

impl<'a> Offer<'a> {
    fn new(
        (view, bound): (&'a View, &'a Bound),
        mut rewritten: Rewritten<'a>,
        table: &'a Table,
        scan: &TableScan,
        state: &SessionState,
    ) -> Result<Self> {
        let (segments, files) = (&view.manifest()?.segments, table.files());
        let needed = table.choose(&unnormalize_cols(scan.filters.clone()), state)?;
        let covering = coverage(segments, &files);
        let useful: BTreeSet<_> = needed.iter().filter_map(|&at| covering[at]).collect();
        let stale: Vec<_> = needed.iter().copied().filter(|&at| covering[at].is_none()).collect();
        if useful.is_empty() && !stale.is_empty() {
            return plan_err!("all {} files are new or changed. Refresh it", stale.len());
        }
        if rewritten.used.is_empty() {
            rewritten.used.insert(bound.definition.keys.len());
        }
        let columns = bound.definition.stored_columns();
        let mut cost = stale.iter().map(|&at| files[at].size).fold(0, u64::saturating_add);
        let mut stored = Vec::new();
        let all = segments
            .iter()
            .enumerate()
            .flat_map(|(number, it)| it.files.iter().map(move |file| (number, file)));
        for (position, (_, file)) in
            all.enumerate().filter(|(_, (number, _))| useful.contains(number))
        {
            let read = columns
                .iter()
                .zip(&file.pieces)
                .filter(|(column, _)| rewritten.used.contains(column));
            cost = read.fold(cost, |cost, (_, (length, _))| cost.saturating_add(*length));
            stored.push(position);
        }
        Ok(Self {
            name: &view.name,
            bound,
            table,
            rewritten,
            stored,
            stale,
            needed: needed.len(),
            cost,
        })
    }

    /// The stale files are aggregated to the view's own columns, so nothing is finished before all
    /// of it is merged.
    fn plan(self, aggregate: &Aggregate, state: &SessionState) -> Result<LogicalPlan> {
        let (view, used) =
            (&self.bound.definition, Vec::from_iter(self.rewritten.used.iter().copied()));
        let stored = provider_as_source(Arc::new(self.bound.files.only(self.stored)));
        let name = TableReference::bare(self.name);
        let columns = used.iter().map(|&at| view.column(at).alias(view.schema.field(at).name()));
        let mut rows = LogicalPlanBuilder::scan(name, stored, None)?.project(columns)?;
        if !self.stale.is_empty() {
            rows = rows
                .union(view.compute(self.table.only(self.stale), &used, None, state)?.build()?)?;
        }
        state.optimizer().optimize(self.rewritten.plan(aggregate, rows.build()?)?, state, |_, _| {})
    }
}

/// The names of the columns that a projection right above their aggregate reads only through
/// `hll_sketch_normalize`, wherever in the plan an aggregate has a column of that name.
fn normalized(plan: &LogicalPlan) -> Result<HashSet<String>> {
    let (mut through, mut bare, mut projected) = (HashSet::new(), HashSet::new(), HashSet::new());
    plan.apply_with_subqueries(|node| {
        if let LogicalPlan::Aggregate(aggregate) = node
            && !projected.contains(&std::ptr::from_ref(node))
        {
            bare.extend(aggregate.schema.fields().iter().map(|field| field.name().clone()));
        }
        if let LogicalPlan::Projection(projection) = node {
            let mut input = &*projection.input;
            while let LogicalPlan::Filter(_) | LogicalPlan::Sort(_) = input {
                input = input.inputs()[0];
            }
            projected.insert(std::ptr::from_ref(input));
        }
        node.apply_expressions(|expr| {
            expr.apply(|expr| {
                if let Expr::ScalarFunction(call) = expr
                    && let [Expr::Column(sketch)] = &call.args[..]
                    && call.func == hll_sketch_normalize_udf()
                {
                    through.insert(sketch.name.clone());
                    return Ok(TreeNodeRecursion::Jump);
                }
                bare.extend(expr.try_as_col().map(|column| column.name.clone()));
                Ok(TreeNodeRecursion::Continue)
            })
        })?;
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(&through - &bare)
}
