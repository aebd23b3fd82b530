//! The tables that a statement names: those that were registered, and paths.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use datafusion::catalog::TableProvider;
use datafusion::common::{TableReference, plan_err};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::prelude::SessionContext;

use super::variables::Variables;
use crate::rewrites::{Tables, schema_of};
use crate::tables::Table;
use crate::tables::guesses::Guesses;
use crate::tables::versions::Earlier;

/// What was learned of this many paths is kept for the next statement that names one.
const PATHS_KEPT: usize = 64;

pub(super) struct Catalog {
    pub(super) context: SessionContext,
    pub(super) guesses: Guesses,
    pub(super) variables: Variables,
    /// The latest last.
    paths: Mutex<VecDeque<(String, Table)>>,
}

impl Catalog {
    pub(super) fn new(context: SessionContext) -> Self {
        Self {
            context,
            guesses: Guesses::default(),
            variables: Variables::default(),
            paths: Mutex::default(),
        }
    }

    pub(super) async fn open_as(&self, name: &str, path: &str) -> Result<()> {
        let table = self.open(path, &self.context.state()).await?;
        self.replace(name, Arc::new(table))
    }

    pub(super) fn replace(&self, name: &str, table: Arc<dyn TableProvider>) -> Result<()> {
        // The planner folds unquoted names in the same way.
        let name = match name.to_ascii_lowercase().split('.').collect::<Vec<_>>()[..] {
            ref parts if parts.len() > 3 || parts.contains(&"") => {
                return plan_err!("'{name}' is no table's name, such as events or db.events");
            }
            [schema, table] => TableReference::partial(schema, table),
            [catalog, schema, table] => TableReference::full(catalog, schema, table),
            _ => TableReference::bare(name.to_ascii_lowercase()),
        };
        let state = self.context.state();
        let defaults = &state.config_options().catalog;
        let full = name.clone().resolve(&defaults.default_catalog, &defaults.default_schema);
        schema_of(&**state.catalog_list(), &full)?;
        self.context.deregister_table(name.clone())?;
        self.context.register_table(name, table).map(drop)
    }

    /// Opens each table of files as it is now. `is_quoted` says whether the statement has a string
    /// with this text.
    pub(super) async fn open_files(
        &self,
        tables: &Tables,
        versions: &[Earlier],
        is_quoted: impl Fn(&str) -> bool,
        state: &SessionState,
    ) -> Result<Vec<(TableReference, Table)>> {
        let mut opened = Vec::new();
        for (reference, table) in tables {
            if let Some(version) = versions.iter().find(|version| version.name == *reference) {
                opened.push((reference.clone(), self.open_version(version, state).await?));
                continue;
            }
            let name = reference.table();
            // A bare word is a path only in single quotes, so that `CREATE TABLE docs` does not
            // read a folder called `docs`.
            let is_path = || {
                name.contains(['.', '/', '\\', '*'])
                    || (is_quoted(name) && Path::new(name).exists())
            };
            let table = match table.as_ref().map(|table| table.downcast_ref::<Table>()) {
                Some(Some(table)) => table.reopened(state).await?,
                None if reference.schema().is_none() && is_path() => self.open(name, state).await?,
                _ => continue,
            };
            opened.push((reference.clone(), table));
        }
        Ok(opened)
    }

    async fn open_version(&self, version: &Earlier, state: &SessionState) -> Result<Table> {
        let Earlier { table: name, as_of, .. } = version;
        if !self.context.table_exist(name.clone())? {
            return Table::as_of(name.table(), *as_of, state).await;
        }
        match self.context.table_provider(name.clone()).await?.downcast_ref::<Table>() {
            Some(table) => Table::as_of(table.path(), *as_of, state).await,
            None => plan_err!("{name} is no Delta table, so it has no earlier versions"),
        }
    }

    async fn open(&self, path: &str, state: &SessionState) -> Result<Table> {
        let known = self.paths().iter().find(|(known, _)| known == path).cloned();
        let table = match known {
            Some((_, table)) => table.reopened(state).await?,
            None => Table::open(path, state).await?,
        };
        let mut paths = self.paths();
        paths.retain(|(known, _)| known != path);
        paths.push_back((path.to_owned(), table.clone()));
        if paths.len() > PATHS_KEPT {
            paths.pop_front();
        }
        Ok(table)
    }

    fn paths(&self) -> MutexGuard<'_, VecDeque<(String, Table)>> {
        self.paths.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
