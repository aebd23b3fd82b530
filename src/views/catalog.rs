//! The views of a folder. It is listed for each statement, and what was learned of a manifest is
//! kept while that is the latest.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::{TableReference, plan_err};
use datafusion::datasource::TableProvider;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::SessionState;
use datafusion::object_store::ObjectMeta;

use super::definition::{Definition, time_zone};
use super::manifest::{Manifest, Meaning, Unreadable};
use super::query::Query;
use super::segments;
use super::store::Store;
use crate::spark;
use crate::tables::{Table, TableErrorKind};

/// How often the folder is listed, while refreshes delete the manifests that it had.
const MOST_LISTINGS: usize = 5;

pub(super) struct Catalog {
    folder: String,
    known: Mutex<HashMap<String, Arc<View>>>,
}

pub(super) struct View {
    pub(super) name: String,
    file: ObjectMeta,
    pub(super) manifest: Result<Manifest, Unreadable>,
    /// With the table's columns and the settings that it was bound for.
    bound: Mutex<Option<(SchemaRef, String, Arc<Bound>)>>,
}

/// A view whose query means over a table what it did when its rows were stored.
pub(super) struct Bound {
    pub(super) definition: Definition,
    /// Its files, in the order of its manifest.
    pub(super) files: Table,
}

impl Catalog {
    pub(super) fn new(folder: String) -> Self {
        Self { folder, known: Mutex::default() }
    }

    pub(super) fn store(&self, state: &SessionState) -> Result<Store> {
        Store::open(&self.folder, state)
    }

    /// In the order of their names.
    pub(super) async fn views(&self, store: &Store) -> Result<Vec<Arc<View>>> {
        'listing: for _ in 0..MOST_LISTINGS {
            let mut views = Vec::new();
            for (name, mut history) in store.list().await? {
                let Some((_, file)) = history.pop_last() else { continue };
                let known = lock(&self.known).get(&name).filter(|view| view.file == file).cloned();
                views.push(match known {
                    Some(view) => view,
                    None => {
                        let Some(manifest) = store.read(&file).await? else { continue 'listing };
                        Arc::new(View { name, file, manifest, bound: Mutex::default() })
                    }
                });
            }
            *lock(&self.known) = views.iter().map(|it| (it.name.clone(), Arc::clone(it))).collect();
            return Ok(views);
        }
        plan_err!("the views in {} kept changing while they were listed", self.folder)
    }
}

impl View {
    pub(super) fn manifest(&self) -> Result<&Manifest> {
        self.manifest
            .as_ref()
            .map_err(|cause| TableErrorKind::Unreadable.because(cause.to_string()))
    }

    /// An error says why its stored rows are of no use for `table` in this session.
    pub(super) async fn bind(
        &self,
        table: &Table,
        store: &Store,
        state: &SessionState,
    ) -> Result<Arc<Bound>> {
        let manifest = self.manifest()?;
        check_settings(&manifest.meaning, state)?;
        let used = table.schema();
        let readings = used.fields().iter().map(|field| table.reading(field.name()));
        let settings = readings.collect::<Result<String>>()?
            + &format!("{:?}", state.config_options().sql_parser);
        if let Some((_, _, bound)) =
            lock(&self.bound).as_ref().filter(|it| it.0 == used && it.1 == settings)
        {
            return Ok(Arc::clone(bound));
        }
        let query = Query::parse(&manifest.sql, state)?.plan(table, state).await?;
        let definition = Definition::of(&query, table, state)?;
        if definition.meaning != manifest.meaning {
            return plan_err!(
                "its table or its columns have been replaced, or their types have changed. Refresh it"
            );
        }
        let files = segments::table(&self.name, manifest, &definition, store, state)?;
        let bound = Arc::new(Bound { definition, files });
        *lock(&self.bound) = Some((used, settings, Arc::clone(&bound)));
        Ok(bound)
    }
}

pub(super) fn check_settings(meaning: &Meaning, state: &SessionState) -> Result<()> {
    if meaning.spark != spark::semantics::is_on(state.config()) {
        return plan_err!(
            "it was made {} Spark's semantics. Set them alike, or make it again",
            if meaning.spark { "with" } else { "without" }
        );
    }
    match meaning.time_zone.as_deref().filter(|zone| *zone != time_zone(state)) {
        Some("") => plan_err!("it was made with no time zone set. Set none, or make it again"),
        Some(zone) => plan_err!("it was made in the time zone {zone}. Set that, or make it again"),
        None => Ok(()),
    }
}

/// The table that a stored query reads: the session's of that name, or else the one that it had.
pub(super) async fn table_of(
    query: &Query,
    manifest: &Manifest,
    state: &SessionState,
) -> Result<Table> {
    match query.registered(state).await? {
        Some(table) => Ok(table),
        None => Table::open(&manifest.table, state).await,
    }
}

/// What the folder calls a view, which leaves out the default catalog and schema.
pub(super) fn key(name: &TableReference, state: &SessionState) -> String {
    let defaults = &state.config_options().catalog;
    let catalog = name.catalog().filter(|it| *it != defaults.default_catalog);
    let schema = name.schema().filter(|it| catalog.is_some() || *it != defaults.default_schema);
    Vec::from_iter(catalog.into_iter().chain(schema).chain([name.table()])).join(".")
}

pub(super) fn about(view: &str, verb: &str, error: &DataFusionError) -> DataFusionError {
    let place = format!("cannot {verb} the materialized view {view}");
    match error.find_root() {
        DataFusionError::Plan(cause) => DataFusionError::Plan(format!("{place}: {cause}")),
        DataFusionError::ResourcesExhausted(cause) => {
            DataFusionError::ResourcesExhausted(format!("{place}: {cause}"))
        }
        _ if verb == "read" => TableErrorKind::Unreadable.at(place, error),
        _ => TableErrorKind::Unwritable.at(place, error),
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
