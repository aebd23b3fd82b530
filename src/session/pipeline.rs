//! The way of every statement, on its supervisor: parse, open its tables, plan, stage its output,
//! execute, and publish or clean up.

use std::collections::HashSet;
use std::sync::Arc;

use chrono::SubsecRound;
use datafusion::arrow::array::AsArray;
use datafusion::arrow::datatypes::UInt64Type;
use datafusion::common::{SchemaError, TableReference};
use datafusion::error::DataFusionError;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{DdlStatement, LogicalPlan, LogicalPlanBuilder};
use datafusion::physical_plan::{collect, execute_stream};
use datafusion::prelude::DataFrame;
use datafusion::sql::parser::Statement as Parsed;
use datafusion::sql::sqlparser::ast;
use datafusion::sql::sqlparser::tokenizer::Token;
use futures::StreamExt;

use super::Result;
use super::catalog::Catalog;
use super::error::SessionError;
use super::rows::Rows;
use super::statement::{Progress, Statement};
use super::workers::{Job, on_pool};
use crate::rewrites;
use crate::tables::write::{self, Fixed, Staged};
use crate::tables::{Table, versions};

/// A statement that is ready to run.
struct Planned {
    plan: LogicalPlan,
    /// Those of its tables.
    warnings: Vec<String>,
    fixed: Fixed,
}

impl From<LogicalPlan> for Planned {
    fn from(plan: LogicalPlan) -> Self {
        Self { plan, warnings: Vec::new(), fixed: Fixed::new() }
    }
}

pub(super) async fn run_statement(
    statement: Statement,
    catalog: Arc<Catalog>,
    job: Job,
) -> Result<Rows> {
    let progress = statement.progress();
    let planned = job.run(plan(statement, &catalog)).await?;
    run_plan(planned, &catalog, &progress, &job).await
}

pub(super) async fn run_frame(frame: DataFrame, catalog: Arc<Catalog>, job: Job) -> Result<Rows> {
    let (state, plan) = frame.into_parts();
    let plan = job.run(async { rewrites::rewrite_plan(plan, state.config()) }).await?;
    run_plan(plan.into(), &catalog, &Progress::default(), &job).await
}

async fn plan(statement: Statement, catalog: &Catalog) -> Result<Planned> {
    let state = catalog.context.state();
    let Some(tokens) = statement.into_tokens(&catalog.variables, &state)? else {
        return Ok(LogicalPlanBuilder::empty(false).build()?.into());
    };
    if let Some((nothing, warnings)) = rewrites::passed_over(&tokens, &state)? {
        return Ok(Planned { warnings, ..nothing.into() });
    }
    let string = |token: &Token| match token {
        Token::SingleQuotedString(text) => Some(text.clone()),
        _ => None,
    };
    let strings: HashSet<_> = tokens.iter().filter_map(|token| string(&token.token)).collect();
    let mut statement = rewrites::parse(versions::respell(tokens), &state)?;
    write::choose_format(&mut statement);

    let versions = versions::take(&mut statement, &state).await?;
    let mut tables = rewrites::tables_in(&statement, &state).await?;
    let opened = match reads_no_rows(&statement) {
        true => Vec::new(),
        false => {
            catalog.open_files(&tables, &versions, |name| strings.contains(name), &state).await?
        }
    };
    for (name, table) in &opened {
        // A plan that is kept for later must look at the files again each time that it runs.
        let table = if is_kept(&statement) { table.clone() } else { table.clone().pinned() };
        tables.insert(name.clone(), Some(Arc::new(table)));
    }
    let opened: Vec<_> = opened.into_iter().map(|(_, table)| table).collect();
    let warnings = opened.iter().flat_map(Table::warnings).cloned().collect();
    let fixed = write::take_partition(&mut statement, &tables, &state).await?;
    match rewrites::plan(statement, &tables, state).await {
        Ok(plan) => Ok(Planned { plan, warnings, fixed }),
        Err(error) => Err(explained(error, &opened, &catalog.context.state()).await),
    }
}

/// A table whose files cannot be read can still be dropped, or declared anew.
fn reads_no_rows(statement: &Parsed) -> bool {
    match statement {
        Parsed::Statement(statement) => matches!(**statement, ast::Statement::Drop { .. }),
        other => matches!(other, Parsed::CreateExternalTable(_)),
    }
}

fn is_kept(statement: &Parsed) -> bool {
    let Parsed::Statement(statement) = statement else { return false };
    matches!(**statement, ast::Statement::CreateView(_) | ast::Statement::Prepare { .. })
}

/// Adds why a file may seem to lack a column, if that is the error.
async fn explained(error: DataFusionError, tables: &[Table], state: &SessionState) -> SessionError {
    if let DataFusionError::SchemaError(cause, _) = error.find_root()
        && let SchemaError::FieldNotFound { field, .. } = &**cause
    {
        for table in tables {
            if let Some(note) = table.explain_missing(field.name(), state).await {
                return SessionError::from(error).with_note(&note);
            }
        }
    }
    error.into()
}

async fn run_plan(
    planned: Planned,
    catalog: &Catalog,
    progress: &Progress,
    job: &Job,
) -> Result<Rows> {
    let mut staged = None;
    let outcome = job.run(execute(planned, &mut staged, catalog, progress, job)).await;
    let Some(unfinished) = staged else { return outcome };
    let Some(leftover) = unfinished.discard().await else { return outcome };
    if job.is_cancelled() {
        job.leave_warning(leftover.clone());
    }
    outcome.map_err(|error| error.with_note(&leftover))
}

/// `staged` holds the output of a write until it is in place.
async fn execute(
    Planned { mut plan, mut warnings, fixed }: Planned,
    staged: &mut Option<Staged>,
    catalog: &Catalog,
    progress: &Progress,
    job: &Job,
) -> datafusion::error::Result<Rows> {
    let guessed = catalog.guesses.check(&plan)?;
    let created = created_table(&plan, catalog)?;
    *staged = Staged::divert(&mut plan, fixed, &catalog.context.state()).await?;
    if let Some(output) = staged {
        output.try_rights().await?;
    }
    let context = catalog.context.clone();
    let frame = on_pool(async move { context.execute_logical_plan(plan).await }).await?;
    if let Some(name) = created {
        catalog.guesses.keep(&catalog.context.table_provider(name).await?, guessed);
    }

    // A cluster's stream has no columns when the optimizer can tell that it has no rows.
    let schema = Arc::clone(frame.schema().inner());
    if matches!(frame.logical_plan(), LogicalPlan::EmptyRelation(it) if !it.produce_one_row) {
        return Ok(Rows::finished(schema, Vec::new(), warnings));
    }
    let is_query = !matches!(frame.logical_plan(), LogicalPlan::Copy(_) | LogicalPlan::Dml(_));
    let (mut state, plan) = frame.into_parts();
    // `now()` is in whole microseconds, so that it can be stored for Spark to read.
    let start = &mut state.execution_props_mut().query_execution_start_time;
    *start = start.map(|time| time.trunc_subsecs(6));
    let (task, physical) = (state.task_ctx(), state.create_physical_plan(&plan).await?);
    progress.follow(&physical);
    let schema = Some(physical.schema()).filter(|it| !it.fields().is_empty()).unwrap_or(schema);
    if is_query {
        let batches = execute_stream(Arc::clone(&physical), task)?;
        // The progress follows the plan for as long as something holds it.
        let batches = batches.inspect(move |_| _ = &physical);
        return Ok(Rows::start(schema, batches, warnings, job.lease.clone()));
    }

    let count = on_pool(collect(Arc::clone(&physical), task)).await;
    let Some(output) = staged else { return Ok(Rows::finished(schema, count?, warnings)) };
    let count = count.map_err(|error| output.explain(error))?;
    let counts =
        count.iter().filter_map(|it| it.columns().first()?.as_primitive_opt::<UInt64Type>());
    warnings.extend(output.publish(counts.flatten().flatten().sum(), &state).await?);
    *staged = None;
    Ok(Rows::finished(schema, count, warnings))
}

/// The table in memory that a plan will create, if any.
fn created_table(
    plan: &LogicalPlan,
    catalog: &Catalog,
) -> datafusion::error::Result<Option<TableReference>> {
    let LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(table)) = plan else { return Ok(None) };
    let is_new = table.or_replace || !catalog.context.table_exist(table.name.clone())?;
    Ok(is_new.then(|| table.name.clone()))
}
