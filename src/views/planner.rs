//! The query planner, which is where a plan can wait for files to be listed.

use std::sync::{Arc, PoisonError};

use async_trait::async_trait;
use datafusion::arrow::array::{ArrayRef, RecordBatch, StringArray};
use datafusion::catalog::Session;
use datafusion::catalog::memory::MemorySourceConfig;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::datasource::{TableProvider, source_as_provider};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::execution::context::QueryPlanner;
use datafusion::logical_expr::{LogicalPlan, TableScan};
use datafusion::physical_plan::{ExecutionPlan, collect};
use datafusion::physical_planner::{DefaultPhysicalPlanner, PhysicalPlanner};

use super::catalog::Catalog;
use super::choice::{Chooser, Scanned};
use super::report::{Found, Report};
use super::rows::Rows;
use crate::tables::{Table, plain_message};

type Plan = Arc<dyn ExecutionPlan>;

/// It rewrites the optimized plan, and hands that to the planner that was there before.
pub(super) struct UseViews {
    pub(super) catalog: Arc<Catalog>,
    pub(super) inner: Option<Arc<dyn QueryPlanner + Send + Sync>>,
}

#[async_trait]
impl QueryPlanner for UseViews {
    async fn create_physical_plan(
        &self,
        plan: &LogicalPlan,
        session: &dyn Session,
    ) -> Result<Plan> {
        let report = session.config().get_extension::<Report>().unwrap_or_default();
        let Some(state) =
            session.as_any().downcast_ref::<SessionState>().filter(|_| !report.is_off)
        else {
            return self.pass_on(plan, session).await;
        };
        let mut chooser =
            Chooser { scanned: Vec::new(), state, served: Vec::new(), notes: Vec::new() };
        let mut warnings = Vec::new();
        let rewritten = match self.rewrite(plan, &mut chooser, &mut warnings).await {
            Ok(rewritten) => rewritten,
            Err(error) => {
                warnings
                    .push(format!("no materialized view could be used: {}", plain_message(&error)));
                (chooser.served, chooser.notes) = Default::default();
                None
            }
        };
        let Chooser { served, mut notes, .. } = chooser;
        notes.extend(warnings.clone());
        *report.found.lock().unwrap_or_else(PoisonError::into_inner) = Found { served, warnings };

        let physical = self.pass_on(rewritten.as_ref().unwrap_or(plan), session).await?;
        if let LogicalPlan::Explain(_) = plan {
            explained(physical, notes, session).await
        } else {
            Ok(physical)
        }
    }
}

impl UseViews {
    async fn pass_on(&self, plan: &LogicalPlan, session: &dyn Session) -> Result<Plan> {
        match &self.inner {
            Some(inner) => inner.create_physical_plan(plan, session).await,
            None => DefaultPhysicalPlanner::default().create_physical_plan(plan, session).await,
        }
    }

    /// The folder of views is listed only for a plan that aggregates a table which could have one.
    async fn rewrite(
        &self,
        plan: &LogicalPlan,
        chooser: &mut Chooser<'_>,
        warnings: &mut Vec<String>,
    ) -> Result<Option<LogicalPlan>> {
        let (scans, state) = (aggregated(plan)?, chooser.state);
        if scans.is_empty() {
            let why = "none serves: no aggregate takes the rows of a Parquet or Delta table through \
                       nothing but joins and plain conditions";
            chooser.notes.push(why.to_owned());
            return Ok(None);
        }
        let store = self.catalog.store(state)?;
        let all = self.catalog.views(&store).await?;
        for view in &all {
            let fault = view.manifest.as_ref().err();
            warnings.extend(
                fault.map(|cause| {
                    format!("the materialized view {} is not used: {cause}", view.name)
                }),
            );
        }
        for (scan, planned) in scans {
            let of_it = all.iter().filter(|it| {
                it.manifest.as_ref().is_ok_and(|it| planned.root() == Some(&it.table))
            });
            if of_it.clone().next().is_none() {
                chooser.notes.push(format!("none was made of {}", planned.path()));
                continue;
            }
            let (table, mut views) = (planned.reopened(state).await?.pinned(), Vec::new());
            // If a column has changed since the query was planned, a scan says so.
            let is_alike = |name: &String| table.reading(name).ok() == planned.reading(name).ok();
            if planned.schema().fields().iter().all(|field| is_alike(field.name())) {
                for view in of_it {
                    views.push((Arc::clone(view), view.bind(&table, &store, state).await));
                }
            }
            chooser.scanned.push(Scanned { scan, table, views });
        }
        if chooser.scanned.is_empty() {
            return Ok(None);
        }
        let rewritten = chooser.rewrite(plan.clone())?;
        Ok((!chooser.served.is_empty()).then_some(rewritten))
    }
}

impl std::fmt::Debug for UseViews {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("UseViews").field(&self.inner).finish()
    }
}

/// Each table of Parquet files whose rows reach an aggregate, once.
fn aggregated(plan: &LogicalPlan) -> Result<Vec<(TableScan, Table)>> {
    let mut scans: Vec<(TableScan, Table)> = Vec::new();
    plan.apply_with_subqueries(|node| {
        let LogicalPlan::Aggregate(aggregate) = node else {
            return Ok(TreeNodeRecursion::Continue);
        };
        for Rows { scan, .. } in Rows::of(&aggregate.input) {
            let provider = source_as_provider(&scan.source).ok();
            let table = provider.as_ref().and_then(|it| it.downcast_ref::<Table>());
            let is_new = !scans.iter().any(|(known, _)| Arc::ptr_eq(&known.source, &scan.source));
            scans.extend(
                table
                    .filter(|it| is_new && it.root().is_some())
                    .map(|it| (scan.clone(), it.clone())),
            );
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(scans)
}

/// The rows of `EXPLAIN`, after one that has the notes.
async fn explained(plans: Plan, mut notes: Vec<String>, session: &dyn Session) -> Result<Plan> {
    notes.dedup();
    let schema = plans.schema();
    let cell = |text: String| -> ArrayRef { Arc::new(StringArray::from(vec![text])) };
    let row = vec![cell("materialized_views".to_owned()), cell(notes.join("\n"))];
    let mut batches = vec![RecordBatch::try_new(Arc::clone(&schema), row)?];
    batches.extend(collect(plans, session.task_ctx()).await?);
    Ok(MemorySourceConfig::try_new_exec(&[batches], schema, None)?)
}
