//! Carries out the statements about views, and finds a view by its name.

use std::sync::Arc;

use datafusion::common::{TableReference, plan_datafusion_err, plan_err};
use datafusion::datasource::{MemTable, ViewTable, provider_as_source};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};

use super::catalog::{Catalog, View, about, check_settings, key, table_of};
use super::changes::Change;
use super::command::Command;
use super::query::{self, Query};
use super::show::show;
use crate::rewrites::Tables;

/// Returns the plan of the statement's rows, and its warning.
pub(crate) async fn run(
    command: Command,
    state: &SessionState,
) -> Result<(LogicalPlan, Option<String>)> {
    let catalog = state.config().get_extension::<Catalog>().ok_or_else(|| {
        plan_datafusion_err!(
            "materialized views need a folder to be kept in. Give the session one with its option \
             `views`, which is --views on the command line."
        )
    })?;
    let (verb, reference) = match &command {
        Command::Create { name, .. } => ("create", name.clone()),
        Command::Refresh { name, .. } => ("refresh", name.clone()),
        Command::Drop { name, .. } => ("drop", name.clone()),
        Command::Show => {
            let rows = show(&catalog, state).await?;
            let rows =
                provider_as_source(Arc::new(MemTable::try_new(rows.schema(), vec![vec![rows]])?));
            return Ok((LogicalPlanBuilder::scan("views", rows, None)?.build()?, None));
        }
    };
    let (name, store) = (key(&reference, state), catalog.store(state)?);
    let change = Change { name: &name, store: &store };
    let changed = async {
        match command {
            Command::Create { .. } if is_taken(&reference, state) => {
                plan_err!("a table has that name")
            }
            Command::Create { query, or_replace, if_not_exists, .. } => {
                change.create(query::text(&query, state)?, or_replace, if_not_exists, state).await
            }
            Command::Refresh { if_exists, .. } => change.refresh(if_exists, state).await,
            Command::Drop { if_exists, .. } => change.drop(if_exists).await,
            Command::Show => Ok(None),
        }
    };
    let warning = changed.await.map_err(|error| about(&name, verb, &error))?;
    Ok((LogicalPlanBuilder::empty(false).build()?, warning))
}

fn is_taken(name: &TableReference, state: &SessionState) -> bool {
    state.schema_for_ref(name.clone()).is_ok_and(|schema| schema.table_exist(name.table()))
}

/// Gives each name that stands for no table the view of that name, if there is one. A view is read
/// as its query, which it then serves, so its rows are never stale.
pub(crate) async fn find(tables: &mut Tables, state: &SessionState) -> Result<()> {
    let catalog = state.config().get_extension::<Catalog>();
    let is_unknown = |name: &TableReference| state.table_functions().get(name.table()).is_none();
    let mut unknown: Vec<_> =
        tables.iter_mut().filter(|(name, it)| it.is_none() && is_unknown(name)).collect();
    let Some(catalog) = catalog.filter(|_| !unknown.is_empty()) else { return Ok(()) };
    let views = catalog.views(&catalog.store(state)?).await?;
    for (name, table) in &mut unknown {
        if let Some(view) = views.iter().find(|view| view.name == key(name, state)) {
            let plan =
                plan(view, state).await.map_err(|error| about(&view.name, "read", &error))?;
            **table = Some(Arc::new(ViewTable::new(plan, None)));
        }
    }
    Ok(())
}

async fn plan(view: &View, state: &SessionState) -> Result<LogicalPlan> {
    let manifest = view.manifest()?;
    check_settings(&manifest.meaning, state)?;
    let query = Query::parse(&manifest.sql, state)?;
    let table = table_of(&query, manifest, state).await?;
    query.plan(&table, state).await
}
