//! The second half of a statement's way: stage its output, execute, and publish or clean up.

use std::sync::Arc;

use chrono::SubsecRound;
use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::UInt64Type;
use datafusion::common::TableReference;
use datafusion::error::Result;
use datafusion::logical_expr::{DdlStatement, LogicalPlan};
use datafusion::physical_plan::{collect, execute_stream};
use futures::{StreamExt, TryStreamExt, stream};

use super::catalog::Catalog;
use super::rows::Rows;
use super::statement::Progress;
use super::workers::{Job, on_pool};
use crate::tables::write::{Fixed, Staged};
use crate::views::Report;

/// A statement that is ready to run.
#[derive(Clone)]
pub(super) struct Planned {
    pub(super) plan: LogicalPlan,
    pub(super) warnings: Vec<String>,
    pub(super) fixed: Fixed,
}

impl From<LogicalPlan> for Planned {
    fn from(plan: LogicalPlan) -> Self {
        Self { plan, warnings: Vec::new(), fixed: Fixed::new() }
    }
}

/// If it fails while it reads a materialized view, it is run again as a scan.
pub(super) async fn run(
    mut planned: Planned,
    catalog: &Catalog,
    progress: &Progress,
    job: &Job,
) -> super::Result<Rows> {
    let attempt = |report| Attempt {
        catalog,
        progress,
        job,
        report: Arc::new(report),
        staged: None,
        is_publishing: false,
    };
    let mut first = attempt(Report::default());
    let outcome = first.run(planned.clone()).await;
    let served = first.report.found().served;
    let can_repeat = !(served.is_empty() || first.is_publishing || job.is_cancelled());
    let Some(error) = outcome.as_ref().err().filter(|_| can_repeat) else { return outcome };
    planned.warnings.push(format!(
        "the materialized view {} could not be used, so its table was scanned. If this goes on, \
         refresh it. The cause: {error}",
        served.join(" or ")
    ));
    attempt(Report::off()).run(planned).await
}

struct Attempt<'a> {
    catalog: &'a Catalog,
    progress: &'a Progress,
    job: &'a Job,
    report: Arc<Report>,
    /// The output of a write, until it is in place.
    staged: Option<Staged>,
    is_publishing: bool,
}

impl Attempt<'_> {
    async fn run(&mut self, planned: Planned) -> super::Result<Rows> {
        let job = self.job;
        let outcome = job.run(self.execute(planned)).await;
        let Some(unfinished) = self.staged.take() else { return outcome };
        let Some(leftover) = unfinished.discard().await else { return outcome };
        if job.is_cancelled() {
            job.leave_warning(leftover.clone());
        }
        outcome.map_err(|error| error.with_note(&leftover))
    }

    async fn execute(
        &mut self,
        Planned { mut plan, mut warnings, fixed }: Planned,
    ) -> Result<Rows> {
        let Catalog { context, guesses, .. } = self.catalog;
        let (guessed, created) = (guesses.check(&plan)?, self.created_table(&plan)?);
        self.staged = Staged::divert(&mut plan, fixed, &context.state()).await?;
        if let Some(output) = &self.staged {
            output.try_rights().await?;
        }
        let shared = context.clone();
        let frame = on_pool(async move { shared.execute_logical_plan(plan).await }).await?;
        if let Some(name) = created {
            guesses.keep(&context.table_provider(name).await?, guessed);
        }

        // A cluster's stream has no columns when the optimizer can tell that it has no rows.
        let (schema, (mut state, plan)) = (Arc::clone(frame.schema().inner()), frame.into_parts());
        if matches!(&plan, LogicalPlan::EmptyRelation(it) if !it.produce_one_row) {
            return Ok(Rows::finished(schema, Vec::new(), warnings));
        }
        // `now()` is in whole microseconds, so that it can be stored for Spark to read.
        let start = &mut state.execution_props_mut().query_execution_start_time;
        *start = start.map(|time| time.trunc_subsecs(6));
        state.config_mut().set_extension(Arc::clone(&self.report));
        let (task, physical) = (state.task_ctx(), state.create_physical_plan(&plan).await?);
        let views = self.report.found();
        warnings.extend(views.warnings);
        self.progress.follow(&physical);
        let schema = Some(physical.schema()).filter(|it| !it.fields().is_empty()).unwrap_or(schema);

        if !matches!(plan, LogicalPlan::Copy(_) | LogicalPlan::Dml(_)) {
            let mut batches = execute_stream(Arc::clone(&physical), task)?;
            let mut first = None;
            if !views.served.is_empty() {
                // An aggregate has read all of its input by then, and no row has been handed out.
                (first, batches) =
                    on_pool(async move { Ok((batches.try_next().await?, batches)) }).await?;
            }
            // The progress follows the plan for as long as something holds it.
            let batches =
                stream::iter(first.map(Ok)).chain(batches).inspect(move |_| _ = &physical);
            return Ok(Rows::start(schema, batches, warnings, self.job.lease.clone()));
        }

        let count = on_pool(collect(Arc::clone(&physical), task)).await;
        let Some(output) = &mut self.staged else {
            return Ok(Rows::finished(schema, count?, warnings));
        };
        let count = count.map_err(|error| output.explain(error))?;
        self.is_publishing = true;
        warnings.extend(output.publish(rows_written(&count), &state).await?);
        self.staged = None;
        Ok(Rows::finished(schema, count, warnings))
    }

    /// The table in memory that a plan will create, if any.
    fn created_table(&self, plan: &LogicalPlan) -> Result<Option<TableReference>> {
        let LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(table)) = plan else {
            return Ok(None);
        };
        let is_new = table.or_replace || !self.catalog.context.table_exist(table.name.clone())?;
        Ok(is_new.then(|| table.name.clone()))
    }
}

fn rows_written(result: &[RecordBatch]) -> u64 {
    let counts =
        result.iter().filter_map(|it| it.columns().first()?.as_primitive_opt::<UInt64Type>());
    counts.flatten().flatten().sum()
}
