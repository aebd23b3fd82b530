//! The files that a Delta log adds and does not remove.

use std::collections::HashMap;
use std::sync::Arc;

use async_trait::async_trait;
use chrono::DateTime;
use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::datatypes::Int64Type;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::exec_err;
use datafusion::common::runtime::SpawnedTask;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::object_store::ObjectMeta;
use deltalake::kernel::engine::arrow_data::ArrowEngineData;
use deltalake::kernel::{Snapshot, StructType};
use deltalake::logstore::LogStoreRef;
use futures::TryStreamExt;

use super::in_log;
use crate::tables::description::{DataFile, DeletionVector};
use crate::tables::listing::inner_path;

/// An inline deletion vector starts with a magic number, which takes this many characters.
const MAGIC_LENGTH: usize = 5;

/// The table's files, in name order. `keys` are the log's names for its partition columns, in
/// lower case.
pub(super) async fn files(
    snapshot: &Snapshot,
    log: &LogStoreRef,
    root: &ListingTableUrl,
    keys: &[String],
) -> Result<Vec<DataFile>> {
    // Asked for a partition column, the library would parse its values, and it refuses some that
    // Spark writes, such as the DECIMAL(5, 2) `1.5`.
    let (schema, partitioned) = (snapshot.schema(), snapshot.metadata().partition_columns());
    let stored = schema.fields().filter(|field| !partitioned.contains(field.name()));
    let stored = StructType::try_new(stored.take(1).cloned()).map_err(in_log)?;
    let scan = snapshot.scan_builder().with_schema(Arc::new(stored)).build().map_err(in_log)?;

    let (mut batches, mut files) = (scan.scan_metadata(log.engine(None)), Vec::new());
    while let Some(batch) = batches.try_next().await.map_err(in_log)? {
        let adds = batch.visit_scan_files(Vec::new(), Vec::push).map_err(in_log)?;
        let (rows, is_live) = batch.scan_files.into_parts();
        let rows = ArrowEngineData::try_from_engine_data(rows).map_err(in_log)?;
        let mut details = details(rows.record_batch(), &is_live);
        for add in adds {
            let url =
                ListingTableUrl::try_new(root.get_url().join(&add.path).map_err(in_log)?, None)?;
            if url.scheme() == "file" && root.scheme() != "file" {
                return exec_err!("its Delta log names {url}, which is on this machine's disk");
            }
            let object = ObjectMeta {
                location: url.prefix().clone(),
                last_modified: DateTime::from_timestamp_millis(add.modification_time)
                    .unwrap_or_default(),
                size: add.size.try_into().map_err(in_log)?,
                e_tag: None,
                version: None,
            };
            let name = Some(inner_path(root, &object)).filter(|name| !name.is_empty());
            let mut file =
                DataFile::new(&url.object_store(), &object, name.unwrap_or(url.to_string()));
            let values =
                add.partition_values.into_iter().map(|(key, text)| (key.to_lowercase(), text));
            let mut values: HashMap<_, _> = values.collect();
            // In Delta's protocol, the empty string stands for NULL.
            file.keys =
                keys.iter().map(|key| values.remove(key).filter(|it| !it.is_empty())).collect();

            let Details { bounds, vector } = details.remove(&add.path).unwrap_or_default();
            file.bounds = bounds;
            file.e_tag = vector.as_ref().map(|vector| vector.id.clone());
            match vector {
                _ if !add.dv_info.has_vector() => {}
                Some(Vector { rows: 0, .. }) => {}
                Some(Vector { length: ..MAGIC_LENGTH, .. }) => {
                    return exec_err!("the deletion vector of {} is cut short", file.name);
                }
                _ => {
                    let (engine, root) = (Arc::clone(log), root.get_url().clone());
                    let (vector, name) = (add.dv_info, file.name.clone());
                    let read = move || {
                        let rows = vector.get_row_indexes(&*engine.engine(None), &root);
                        let failed =
                            |error| in_log(format!("the deletion vector of {name}: {error}"));
                        rows.map(Option::unwrap_or_default).map_err(failed)
                    };
                    file.deleted = Some(Arc::new(Unread(Arc::new(read))));
                }
            }
            files.push(file);
        }
    }
    files.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(files)
}

/// What the library's visitor leaves out of an `add` action.
#[derive(Default)]
struct Details {
    bounds: Option<String>,
    vector: Option<Vector>,
}

struct Vector {
    /// Of its path, or of its text if it is inline.
    length: usize,
    rows: i64,
    /// Its path or text, and where it starts in that file.
    id: String,
}

/// By the file's path. The rows past the end of `is_live` are live too.
fn details(rows: &RecordBatch, is_live: &[bool]) -> HashMap<String, Details> {
    let text = |column: Option<&Arc<dyn Array>>, row: usize| {
        let column = column?.as_string_opt::<i32>()?;
        column.is_valid(row).then(|| column.value(row).to_owned())
    };
    let vector = |row: usize| {
        let vectors = rows.column_by_name("deletionVector")?.as_struct_opt()?;
        let counts = vectors.column_by_name("cardinality")?.as_primitive_opt::<Int64Type>()?;
        let place = text(vectors.column_by_name("pathOrInlineDv"), row)?;
        let offset = array_value_to_string(vectors.column_by_name("offset")?, row).ok()?;
        let (length, rows) = (place.len(), counts.value(row));
        Some(Vector { length, rows, id: format!("{place}@{offset}:{rows}") })
    };
    let of_row = |row| {
        let details =
            Details { bounds: text(rows.column_by_name("stats"), row), vector: vector(row) };
        Some((text(rows.column_by_name("path"), row)?, details))
    };
    (0..rows.num_rows())
        .filter(|&row| is_live.get(row) != Some(&false))
        .filter_map(of_row)
        .collect()
}

/// A deletion vector that is read only if its file is.
struct Unread(Arc<dyn Fn() -> Result<Vec<u64>> + Send + Sync>);

impl std::fmt::Debug for Unread {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a deletion vector")
    }
}

#[async_trait]
impl DeletionVector for Unread {
    async fn rows(&self) -> Result<Vec<u64>> {
        let read = Arc::clone(&self.0);
        SpawnedTask::spawn_blocking(move || read()).join().await.map_err(in_log)?
    }
}
