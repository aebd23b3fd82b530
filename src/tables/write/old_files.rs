//! Which of a folder's files a write replaces, and when it may not join them.

use std::collections::HashSet;

use datafusion::common::exec_err;
use datafusion::error::Result;
use datafusion::object_store::{ObjectMeta, ObjectStoreExt};

use super::moves::Target;
use super::request::{Mode, Partition, Request, key_value};
use crate::tables::file_type::{FileType, Kind};
use crate::tables::lakes::Lake;
use crate::tables::listing::{inner_path, is_hidden, looks_like_data};
use crate::tables::markers::is_key;
use crate::tables::partitions::{self, folders};

/// The paths of the files that go, from the folder, if files of this kind are `written` to these
/// partitions. `all` is what the folder has. A file that is no data, such as a README, stays.
pub(super) async fn replaced(
    all: &[ObjectMeta],
    written: &HashSet<Partition>,
    (request, kind): (&Request, Kind),
    target: &Target,
) -> Result<Vec<String>> {
    let is_shown = |file: &&ObjectMeta| {
        let path = inner_path(&target.url, file);
        !path.is_empty() && !is_hidden(&path)
    };
    let shown: Vec<_> = all.iter().filter(is_shown).cloned().collect();
    if let Some(lake) = Lake::below(&target.url, all, &shown).first() {
        return lake.refuse_writing(&target.url);
    }
    let mut replaced = Vec::new();
    for file in &shown {
        let path = inner_path(&target.url, file);
        let name = file.location.filename().unwrap_or_default();
        let named = FileType::from_name(name).map(|it| it.kind);
        let is_data = named.is_some() || looks_like_data(name);
        if is_data && file.size > 0 && !request.replaces_all() {
            check_keys(&path, request)?;
        }
        if request.mode == Mode::Append {
            continue;
        }
        if named.is_some_and(|named| !named.is_like(kind)) {
            return exec_err!(
                "it has {path}, which is not {}. Write to a folder of the table's own.",
                kind.stored_as()
            );
        }
        let texts = partitions::texts(&path);
        let is_touched = match request.mode {
            _ if request.keys.is_empty() => true,
            Mode::Overwrite => has_fixed_values(&texts, request),
            _ => request.partition(&texts).is_some_and(|it| written.contains(&it)),
        };
        if !is_touched {
            continue;
        }
        let is_ours =
            named.is_some() || (kind == Kind::Parquet && is_parquet(file, target).await?);
        match request.mode {
            _ if !(is_ours || (is_data && file.size > 0)) => {}
            Mode::AddPartitions if file.size == 0 => {}
            Mode::AddPartitions => return request.refuse_joining(&texts),
            _ if is_ours && path.split('/').rev().skip(1).all(is_key) => replaced.push(path),
            _ => {
                return exec_err!(
                    "it has {path}, which may not be this table's, and so is not deleted. Move or \
                     delete it yourself."
                );
            }
        }
    }
    Ok(replaced)
}

/// The files whose spellings a write follows, by their paths from the folder. A `COPY` that
/// replaces the whole table follows none.
pub(super) fn models<'a>(
    all: &'a [ObjectMeta],
    request: &Request,
    target: &Target,
) -> Vec<(String, &'a ObjectMeta)> {
    if request.replaces_all() && !request.is_insert {
        return Vec::new();
    }
    let mut files = Vec::from_iter(all.iter().map(|file| (inner_path(&target.url, file), file)));
    files.retain(|(path, file)| {
        let name = file.location.filename().unwrap_or_default();
        let is_data = FileType::from_name(name).is_some() || looks_like_data(name);
        is_data && file.size > 0 && !path.is_empty() && !is_hidden(path)
    });
    files
}

/// Files that are partitioned in two ways could not be read as one table.
fn check_keys(path: &str, request: &Request) -> Result<()> {
    let found: Vec<_> = folders(path).into_iter().map(|(name, _)| name.to_lowercase()).collect();
    if request.keys.iter().map(|key| key.name().to_lowercase()).eq(found.iter().cloned()) {
        return Ok(());
    }
    let layout = match found.join(", ") {
        none if none.is_empty() => "no PARTITIONED BY".to_owned(),
        keys => format!("PARTITIONED BY ({keys})"),
    };
    exec_err!(
        "it has {path}, so it takes {layout}. To lay it out anew, add OPTIONS ('mode' 'overwrite')."
    )
}

fn has_fixed_values(texts: &[Option<String>], request: &Request) -> bool {
    request.fixed.iter().all(|(name, value)| {
        let mut keyed = request.keys.iter().zip(texts).filter(|(key, _)| key.name() == name);
        keyed.any(|(key, text)| key_value(text.as_deref(), key).is_ok_and(|it| it == *value))
    })
}

/// Hive and Trino give Parquet no ending.
async fn is_parquet(file: &ObjectMeta, target: &Target) -> Result<bool> {
    Ok(file.size >= 4 && {
        let start = target.store.get_range(&file.location, 0..4).await?;
        FileType::from_first_bytes(&start).kind == Kind::Parquet
    })
}
