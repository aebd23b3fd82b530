//! `CREATE`, `REFRESH` and `DROP MATERIALIZED VIEW`.

use datafusion::common::{exec_err, plan_err};
use datafusion::error::Result;
use datafusion::execution::{FunctionRegistry, SessionState};

use super::catalog::{check_settings, table_of};
use super::definition::Definition;
use super::manifest::{Manifest, Segment, Unreadable};
use super::query::Query;
use super::refresh::Refresh;
use super::store::{History, Store, check_name, next_number};
use crate::tables::{Table, plain_message};

/// How often a change starts again because another came first.
const ATTEMPTS: usize = 10;

/// A query that was planned with the manifest before the latest may still be running.
const KEPT_BY_REFRESH: usize = 2;

/// What the user should be told, such as that old files could not be deleted.
type Warning = Option<String>;

pub(super) struct Change<'a> {
    pub(super) name: &'a str,
    pub(super) store: &'a Store,
}

impl Change<'_> {
    pub(super) async fn create(
        &self,
        sql: String,
        or_replace: bool,
        if_not_exists: bool,
        state: &SessionState,
    ) -> Result<Warning> {
        check_name(self.name)?;
        for _ in 0..ATTEMPTS {
            let (history, latest) = self.latest().await?;
            match latest {
                Some(_) if if_not_exists => return Ok(None),
                Some(_) if !or_replace => {
                    return plan_err!("it already exists. Write CREATE OR REPLACE.");
                }
                _ => {}
            }
            let query = Query::parse(&sql, state)?;
            let table = match query.registered(state).await? {
                Some(table) => table,
                None => Table::open(&query.table.to_string(), state).await?,
            };
            let (definition, table) = define(query, table, state).await?;
            if self.attempt(&history, &sql, Vec::new(), (&definition, &table), state).await? {
                return Ok(self.sweep(1).await);
            }
        }
        overtaken()
    }

    pub(super) async fn refresh(&self, if_exists: bool, state: &SessionState) -> Result<Warning> {
        for _ in 0..ATTEMPTS {
            let (history, Some(latest)) = self.latest().await? else { return missing(if_exists) };
            let mut manifest = latest.or_else(|cause| exec_err!("{cause}"))?;
            let state = &in_zone(manifest.meaning.time_zone.as_deref(), state)?;
            check_settings(&manifest.meaning, state)?;
            let query = Query::parse(&manifest.sql, state)?;
            let table = table_of(&query, &manifest, state).await?;
            let (definition, table) = define(query, table, state).await?;
            if definition.meaning != manifest.meaning || table.root() != Some(&manifest.table) {
                manifest.segments.clear();
            }
            if self
                .attempt(&history, &manifest.sql, manifest.segments, (&definition, &table), state)
                .await?
            {
                return Ok(self.sweep(KEPT_BY_REFRESH).await);
            }
        }
        overtaken()
    }

    pub(super) async fn drop(&self, if_exists: bool) -> Result<Warning> {
        let existed = self.latest().await?.1.is_some();
        // A refresh may add a manifest meanwhile. It then finds the one before it gone, or is seen here.
        for _ in 0..ATTEMPTS {
            self.store.sweep(self.name, 0).await?;
            if self.store.history(self.name).await?.is_empty() {
                return missing(existed || if_exists);
            }
        }
        overtaken()
    }

    /// A view of a later format is left alone.
    async fn latest(&self) -> Result<(History, Option<Result<Manifest, Unreadable>>)> {
        for _ in 0..ATTEMPTS {
            let history = self.store.history(self.name).await?;
            let Some((_, file)) = history.last_key_value() else { return Ok((history, None)) };
            match self.store.read(file).await? {
                Some(Err(newer @ Unreadable::Newer(_))) => return exec_err!("{newer}"),
                Some(manifest) => return Ok((history, Some(manifest))),
                None => {}
            }
        }
        overtaken()
    }

    /// Says whether the view now has its next manifest, or another change came first.
    async fn attempt(
        &self,
        history: &History,
        sql: &str,
        old: Vec<Segment>,
        (definition, table): (&Definition, &Table),
        state: &SessionState,
    ) -> Result<bool> {
        let mut refresh = Refresh::new(self.name, next_number(history), self.store);
        let old = match history.last_key_value().filter(|_| !old.is_empty()) {
            Some((_, file)) => refresh.intact(old, file).await?,
            None => Vec::new(),
        };
        let segments = match refresh.segments(old, definition, table, state).await {
            Ok(segments) => segments,
            Err(error) => {
                refresh.discard().await;
                return Err(error);
            }
        };
        let (sql, table) = (sql.to_owned(), table.root().unwrap_or_default().to_owned());
        let manifest = Manifest { sql, table, meaning: definition.meaning.clone(), segments };
        // After an error it is not known whether the manifest is there, so its files stay.
        let is_committed = self.store.commit(self.name, history, &manifest).await?;
        if !is_committed && self.store.history(self.name).await?.is_empty() {
            refresh.discard().await;
        }
        Ok(is_committed)
    }

    async fn sweep(&self, kept: usize) -> Warning {
        let cause = plain_message(&self.store.sweep(self.name, kept).await.err()?);
        Some(format!(
            "the materialized view {} is written, but its old files are not all deleted: {cause}",
            self.name
        ))
    }
}

async fn define(query: Query, table: Table, state: &SessionState) -> Result<(Definition, Table)> {
    if table.root().is_none() {
        return plan_err!(
            "its table must be Parquet or Delta, in one place. The types of CSV and JSON are guessed \
             anew from all their files"
        );
    }
    let table = table.pinned();
    Ok((Definition::of(&query.plan(&table, state).await?, &table, state)?, table))
}

/// A view is refreshed in the time zone that it was made in.
fn in_zone(zone: Option<&str>, state: &SessionState) -> Result<SessionState> {
    let mut state = state.clone();
    if let Some(zone) = zone {
        let parsed = (!zone.is_empty())
            .then(|| zone.parse().or_else(|_| plan_err!("there is no time zone {zone}")));
        state.config_mut().options_mut().execution.time_zone = parsed.transpose()?;
        for function in Vec::from_iter(state.scalar_functions().values().cloned()) {
            if let Some(updated) = function.inner().with_updated_config(state.config_options()) {
                state.register_udf(updated.into())?;
            }
        }
    }
    Ok(state)
}

fn missing(is_allowed: bool) -> Result<Warning> {
    if is_allowed { Ok(None) } else { plan_err!("it does not exist") }
}

fn overtaken<T>() -> Result<T> {
    exec_err!("other changes to it came first, {ATTEMPTS} times. Run the statement again.")
}
