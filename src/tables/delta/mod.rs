//! A version of a Delta table. The `deltalake` crate replays its log, and the files that
//! this leaves are scanned as any other Parquet.

mod commits;
mod log;
mod read_ahead;

use std::sync::Arc;

use datafusion::arrow::datatypes::{Fields, Schema};
use datafusion::catalog::Session;
use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::datasource::file_format::parquet::transform_schema_to_view;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::{DataFusionError, Result};
use datafusion::object_store::prefix::PrefixStore;
use deltalake::kernel::Snapshot;
use deltalake::logstore::{LogStoreRef, default_logstore};

pub(super) use self::commits::Commits;
use self::read_ahead::ShortReadAhead;
use super::description::Description;
use super::file_type::Kind;
use super::parquet::{Mapping, collations};
use super::places::absolute;
use super::versions::AsOf;
use crate::spark::names::check_distinct;

pub(super) async fn describe(
    path: &str,
    url: &ListingTableUrl,
    as_of: Option<AsOf>,
    state: &dyn Session,
) -> Result<Description> {
    let store = state.runtime_env().object_store(url)?;
    let commits = Commits::list(url.prefix(), &*store).await?;
    let version = Some(commits.version(as_of, &*store).await?);
    let log = log_store(url, state)?;
    let snapshot = Snapshot::try_new(&*log, version).await.map_err(in_log)?;
    let metadata = snapshot.metadata();

    let labelled = snapshot.arrow_schema();
    check_distinct(labelled.fields().iter().map(|field| field.name()))?;
    let fields = collations::marked(labelled.fields(), metadata.schema_string());
    let mut schema = Schema::new(in_lower_case(&fields));
    if state.config_options().execution.parquet.schema_force_view_types {
        schema = transform_schema_to_view(&schema);
    }
    let mode = metadata.configuration().get("delta.columnMapping.mode");
    let mapping = match mode.map(|mode| mode.to_ascii_lowercase()).as_deref() {
        None | Some("none") => None,
        Some(mode @ ("name" | "id")) => {
            Some(Mapping { by_id: mode == "id", labelled: in_lower_case(labelled.fields()) })
        }
        Some(other) => return exec_err!("its Delta log has the unknown column mapping '{other}'"),
    };

    let keys: Vec<_> = metadata.partition_columns().iter().map(|key| key.to_lowercase()).collect();
    let label = |key: &String| {
        mapping
            .as_ref()
            .and_then(|mapping| mapping.physical_name(key))
            .unwrap_or(key)
            .to_lowercase()
    };
    let files = log::files(&snapshot, &log, url, &Vec::from_iter(keys.iter().map(label))).await?;
    let (path, schema) = (path.to_owned(), Arc::new(schema));
    let (root, id) = (Some(absolute(url)), Some(metadata.id().to_owned()));
    let (kind, guessed) = (Kind::Parquet, Vec::new());
    Ok(Description { path, kind, schema, keys, guessed, mapping, version, root, id, files })
}

pub(super) fn log_store(url: &ListingTableUrl, state: &dyn Session) -> Result<LogStoreRef> {
    let store = state.runtime_env().object_store(url)?;
    let folder = Arc::new(PrefixStore::new(Arc::clone(&store), url.prefix().clone()));
    let log = default_logstore(folder, store, url.get_url(), &Default::default());
    Ok(Arc::new(ShortReadAhead(log)))
}

fn in_lower_case(fields: &Fields) -> Fields {
    let fields = fields.iter().map(|field| field.as_ref().clone());
    fields
        .map(|field| field.clone().with_name(field.name().to_lowercase()).with_nullable(true))
        .collect()
}

fn in_log(error: impl std::fmt::Display) -> DataFusionError {
    exec_datafusion_err!("its Delta log: {error}")
}
