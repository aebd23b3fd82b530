//! The tables that a statement names: those that were registered, and paths.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use datafusion::catalog::TableProvider;
use datafusion::common::TableReference;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::prelude::SessionContext;

use crate::rewrites::Tables;
use crate::tables::Table;
use crate::tables::guesses::Guesses;

/// What was learned of this many paths is kept for the next statement that names one.
const PATHS_KEPT: usize = 64;

pub(super) struct Catalog {
    pub(super) context: SessionContext,
    pub(super) guesses: Guesses,
    /// The latest last.
    paths: Mutex<VecDeque<(String, Table)>>,
}

impl Catalog {
    pub(super) fn new(context: SessionContext) -> Self {
        Self { context, guesses: Guesses::default(), paths: Mutex::default() }
    }

    pub(super) async fn open_as(&self, name: &str, path: &str) -> Result<()> {
        let table = self.open(path, &self.context.state()).await?;
        self.replace(name, Arc::new(table))
    }

    pub(super) fn replace(&self, name: &str, table: Arc<dyn TableProvider>) -> Result<()> {
        // The planner folds unquoted names in the same way.
        let name = TableReference::bare(name.to_ascii_lowercase());
        self.context.deregister_table(name.clone())?;
        self.context.register_table(name, table).map(drop)
    }

    /// Opens each table of files as it is now. `is_quoted` says whether the statement has a string
    /// with this text.
    pub(super) async fn open_files(
        &self,
        tables: &Tables,
        is_quoted: impl Fn(&str) -> bool,
        state: &SessionState,
    ) -> Result<Vec<(TableReference, Table)>> {
        let mut opened = Vec::new();
        for (reference, table) in tables {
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
