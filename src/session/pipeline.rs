//! The way of every statement, on its supervisor: parse, open its tables and plan. [`execution`]
//! does the rest.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::common::SchemaError;
use datafusion::error::DataFusionError;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlanBuilder;
use datafusion::prelude::DataFrame;
use datafusion::sql::parser::Statement as Parsed;
use datafusion::sql::sqlparser::ast;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::Result;
use super::catalog::Catalog;
use super::error::SessionError;
use super::execution::{self, Planned};
use super::rows::Rows;
use super::statement::{Progress, Statement};
use super::workers::{Job, on_pool};
use crate::tables::{Table, versions, write};
use crate::{rewrites, views};

pub(super) async fn run_statement(
    statement: Statement,
    catalog: Arc<Catalog>,
    job: Job,
) -> Result<Rows> {
    let progress = statement.progress();
    let planned = job.run(plan(statement, &catalog)).await?;
    execution::run(planned, &catalog, &progress, &job).await
}

pub(super) async fn run_frame(frame: DataFrame, catalog: Arc<Catalog>, job: Job) -> Result<Rows> {
    let (state, plan) = frame.into_parts();
    let plan = job.run(async { rewrites::rewrite_plan(plan, state.config()) }).await?;
    execution::run(plan.into(), &catalog, &Progress::default(), &job).await
}

async fn plan(statement: Statement, catalog: &Catalog) -> Result<Planned> {
    let state = catalog.context.state();
    let Some(tokens) = statement.into_tokens(&catalog.variables, &state)? else {
        return Ok(LogicalPlanBuilder::empty(false).build()?.into());
    };
    if let Some((nothing, warnings)) = rewrites::passed_over(&tokens, &state)? {
        return Ok(Planned { warnings, ..nothing.into() });
    }
    if let Some(answer) = rewrites::look_up(&tokens, &state)? {
        return Ok(answer.into());
    }
    if let Some(command) = views::Command::parse(&tokens)? {
        let (plan, warning) = on_pool(async move { views::run(command, &state).await }).await?;
        return Ok(Planned { warnings: Vec::from_iter(warning), ..plan.into() });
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
    if !reads_no_rows(&statement) {
        views::find(&mut tables, &state).await?;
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
