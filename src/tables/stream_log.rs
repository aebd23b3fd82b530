//! The folder of a Spark stream keeps the files of failed batches. `_spark_metadata` lists the rest.
//!
//! It has a file for each batch, named by its number. Every so often the file is `N.compact`, and
//! lists the files of the batches before it too. The first line is a version, and each other is JSON.

use std::collections::{BTreeMap, HashSet};

use datafusion::common::exec_err;
use datafusion::error::Result;
use datafusion::object_store::path::Path;
use datafusion::object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};
use futures::{StreamExt, TryStreamExt, stream};
use percent_encoding::percent_decode_str;
use serde::Deserialize;

const READS_AT_ONCE: usize = 16;

#[derive(Deserialize)]
struct Entry {
    path: String,
    action: String,
}

/// Drops from `files` those under `root` that its log does not list. If they are all that is
/// there, `is_whole`, then each file in the log must be among them.
pub(super) async fn keep_committed(
    files: &mut Vec<ObjectMeta>,
    root: &Path,
    log: &Path,
    is_whole: bool,
    store: &dyn ObjectStore,
) -> Result<()> {
    let logged = logged_paths(log, store).await?;
    // The log has the paths that the files had when they were written, and a folder may be moved.
    let endings = |path: &'_ str| {
        Vec::from_iter(path.match_indices('/').map(|(at, _)| path[at + 1..].to_owned()))
    };
    let inner_path = |file: &ObjectMeta| {
        let parts = file.location.prefix_match(root)?.map(|part| part.as_ref().to_owned());
        Some(parts.collect::<Vec<_>>().join("/"))
    };
    let present: HashSet<_> = files.iter().filter_map(inner_path).collect();
    let mut committed = HashSet::new();
    for path in &logged {
        match endings(path).into_iter().find(|ending| present.contains(ending)) {
            Some(inner) => drop(committed.insert(inner)),
            None if is_whole => {
                return exec_err!("its _spark_metadata lists {path}, which is not there");
            }
            None => {}
        }
    }
    files.retain(|file| inner_path(file).is_none_or(|inner| committed.contains(&inner)));
    Ok(())
}

async fn logged_paths(log: &Path, store: &dyn ObjectStore) -> Result<HashSet<String>> {
    let mut batches = BTreeMap::new();
    for file in store.list_with_delimiter(Some(log)).await?.objects {
        let name = file.location.filename().unwrap_or_default();
        if let Ok(number) = name.trim_end_matches(".compact").parse::<u64>()
            && (name.ends_with(".compact") || !batches.contains_key(&number))
        {
            batches.insert(number, file.location);
        }
    }
    let mut compacted = batches.iter().filter(|(_, path)| path.as_ref().ends_with(".compact"));
    let first = compacted.next_back().map_or(0, |(&number, _)| number);
    let batches = batches.split_off(&first);
    if let Some((missing, _)) =
        (first..).zip(batches.keys()).find(|(expected, found)| expected != *found)
    {
        return exec_err!(
            "its _spark_metadata lacks batch {missing}, so which files count is not known"
        );
    }

    let read = |path: Path| async move {
        Ok::<_, datafusion::error::DataFusionError>((store.get(&path).await?.bytes().await?, path))
    };
    let mut texts = stream::iter(batches.into_values()).map(read).buffered(READS_AT_ONCE);
    let mut paths = HashSet::new();
    while let Some((text, batch)) = texts.try_next().await? {
        let entries = text
            .strip_prefix(b"v1")
            .map(|rest| serde_json::Deserializer::from_slice(rest).into_iter());
        let Some(Ok(entries)) = entries.map(Iterator::collect::<Result<Vec<Entry>, _>>) else {
            let name = batch.filename().unwrap_or_default();
            return exec_err!("_spark_metadata/{name} is damaged, or of a version other than v1");
        };
        for Entry { path, action } in entries {
            let path = percent_decode_str(&path).decode_utf8_lossy().into_owned();
            if action == "delete" {
                paths.remove(&path)
            } else {
                paths.insert(path)
            };
        }
    }
    Ok(paths)
}
