//! From a path that the user wrote to the data files that it stands for.

use std::sync::Arc;

use datafusion::catalog::Session;
use datafusion::common::exec_err;
use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::object_store::{self, ObjectMeta, ObjectStore, ObjectStoreExt};
use futures::TryStreamExt;
use glob::{MatchOptions, Pattern};

use super::file_type::{FileType, Kind};
use super::lakes;
use super::places;

pub(super) struct Listing {
    pub(super) url: ListingTableUrl,
    /// In name order, and all of one kind.
    pub(super) files: Vec<(ObjectMeta, FileType)>,
    /// What the user should be told of the choice of files.
    pub(super) warnings: Vec<String>,
}

/// What a path stands for.
pub(super) enum Found {
    Files(Listing),
    /// The folder of a Delta table.
    Delta(ListingTableUrl),
}

impl Found {
    /// `declared` is the kind of file that the user has said is there.
    pub(super) async fn at(
        path: &str,
        declared: Option<Kind>,
        state: &dyn Session,
    ) -> Result<Self> {
        let (url, store) = places::locate(path, state.runtime_env()).await?;
        match lakes::delta_table(&url, &*store).await? {
            Some(table) => Ok(Self::Delta(table)),
            None => Listing::find(url, &store, declared).await.map(Self::Files),
        }
    }
}

impl Listing {
    async fn find(
        url: ListingTableUrl,
        store: &Arc<dyn ObjectStore>,
        declared: Option<Kind>,
    ) -> Result<Self> {
        let mut warnings = Vec::new();
        let files = if let Some(file) = single_file(&url, store).await? {
            let file_type = type_of(&file, store, declared).await?;
            vec![(file, file_type)]
        } else {
            let all: Vec<ObjectMeta> = store.list(Some(url.prefix())).try_collect().await?;
            let is_chosen = |file: &&ObjectMeta| {
                let path = inner_path(&url, file);
                let is_match = url.get_glob().as_ref().is_none_or(|it| matches(it, &path));
                file.size > 0 && is_match && !is_hidden(&path)
            };
            let chosen: Vec<_> = all.iter().filter(is_chosen).cloned().collect();
            lakes::refuse_nested(&url, &all, &chosen)?;
            if all.iter().any(|file| inner_path(&url, file).starts_with("_spark_metadata/")) {
                warnings.push(
                    "a Spark stream wrote it, and any files of its failed batches are counted too"
                        .into(),
                );
            }
            data_files(&url, chosen, declared, &mut warnings)?
        };
        Ok(Self { url, files, warnings })
    }
}

async fn single_file(
    url: &ListingTableUrl,
    store: &Arc<dyn ObjectStore>,
) -> Result<Option<ObjectMeta>> {
    if url.is_collection() {
        return Ok(None);
    }
    match store.head(url.prefix()).await {
        Ok(file) if file.size == 0 => exec_err!("the file is empty, or is a pipe"),
        Ok(file) => Ok(Some(file)),
        Err(object_store::Error::NotFound { .. }) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

async fn type_of(
    file: &ObjectMeta,
    store: &Arc<dyn ObjectStore>,
    declared: Option<Kind>,
) -> Result<FileType> {
    match (FileType::from_name(file.location.as_ref()), declared) {
        (Some(named), _) => Ok(FileType { kind: declared.unwrap_or(named.kind), ..named }),
        (None, Some(kind)) => Ok(FileType { kind, compression: FileCompressionType::UNCOMPRESSED }),
        (None, None) => {
            let start = store.get_range(&file.location, 0..file.size.min(64)).await?;
            Ok(FileType::from_first_bytes(&start))
        }
    }
}

/// Picks the data out of a folder, which must all be of one kind.
fn data_files(
    url: &ListingTableUrl,
    mut found: Vec<ObjectMeta>,
    declared: Option<Kind>,
    warnings: &mut Vec<String>,
) -> Result<Vec<(ObjectMeta, FileType)>> {
    found.sort_by(|a, b| a.location.cmp(&b.location));
    let (mut files, mut others) = (Vec::new(), Vec::new());
    for file in found {
        match FileType::from_name(file.location.as_ref()) {
            Some(named) if declared.is_none_or(|it| it.stored_as() == named.kind.stored_as()) => {
                files.push((file, named));
            }
            _ => others.push(file),
        }
    }

    let Some((first, first_type)) = files.first() else {
        let compression = FileCompressionType::UNCOMPRESSED;
        return match declared {
            Some(kind) => {
                Ok(others.into_iter().map(|it| (it, FileType { kind, compression })).collect())
            }
            None if others.is_empty() => Ok(Vec::new()),
            None => exec_err!("no file there has a name ending in .parquet, .csv, .tsv or .json"),
        };
    };
    let kind = first_type.kind.stored_as();
    if let Some((odd, _)) = files.iter().find(|(_, it)| it.kind.stored_as() != kind) {
        return exec_err!(
            "{} and {} are different types of file; choose one with a pattern such as *.parquet",
            inner_path(url, first),
            inner_path(url, odd)
        );
    }
    if let Some(other) = others.first() {
        let (count, example) = (others.len(), inner_path(url, other));
        warnings.push(format!("left out {count} file(s) that are not {kind}, such as {example}"));
    }
    Ok(files)
}

/// A file's path from the folder. It is empty if the user named the file itself.
pub(super) fn inner_path(url: &ListingTableUrl, file: &ObjectMeta) -> String {
    let parts = url.strip_prefix(&file.location).into_iter().flatten();
    parts.collect::<Vec<_>>().join("/")
}

/// Whether a pattern names a file or one of its folders, as in a shell. It may leave out folders
/// such as `year=2024`. DataFusion's own matching never looks below the first name.
fn matches(pattern: &Pattern, inner_path: &str) -> bool {
    let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let all: Vec<&str> = inner_path.split('/').collect();
    let plain: Vec<&str> = all.iter().copied().filter(|name| !name.contains('=')).collect();
    let is_match = |names: &[&str]| pattern.matches_with(&names.join("/"), options);
    [all, plain].iter().any(|names| (1..=names.len()).any(|len| is_match(&names[..len])))
}

/// Hadoop's rule, which covers `_SUCCESS`, `_temporary` and `.crc` files.
fn is_hidden(inner_path: &str) -> bool {
    let mut parts = inner_path.split('/');
    parts.any(|part| part.starts_with('.') || (part.starts_with('_') && !part.contains('=')))
}
