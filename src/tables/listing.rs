//! From a path that the user wrote to the data files that it stands for.

use std::sync::Arc;

use bytes::Bytes;
use datafusion::catalog::Session;
use datafusion::common::exec_err;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::object_store::{self, ObjectMeta, ObjectStore, ObjectStoreExt};
use futures::{StreamExt, TryStreamExt, stream};
use glob::{MatchOptions, Pattern};

use super::file_type::{FileType, Kind};
use super::lakes::{Format, Lake};
use super::{markers, places, stream_log};

const READS_AT_ONCE: usize = 32;

/// The endings of formats and compressions that engines write, and we do not tell by name.
const OTHER_DATA: [&str; 10] =
    ["avro", "bz2", "c000", "deflate", "gz", "lz4", "orc", "snappy", "xz", "zst"];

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

/// Whether a file is known to be Parquet, from an earlier look at the table.
type IsParquet<'a> = &'a (dyn Fn(&ListingTableUrl, &ObjectMeta) -> bool + Sync);

impl Found {
    /// `declared` is the kind of file that the user has said is there.
    pub(super) async fn at(
        path: &str,
        declared: Option<Kind>,
        is_parquet: IsParquet<'_>,
        state: &dyn Session,
    ) -> Result<Self> {
        let (url, store) = places::locate(path, state.runtime_env()).await?;
        let lake = Lake::around(&url, &*store).await?.filter(|lake| !lake.has_in_log(&url));
        if let Some(table) =
            lake.as_ref().map(|lake| lake.as_delta_table(&url)).transpose()?.flatten()
        {
            return Ok(Self::Delta(table));
        }
        let single = single_file(&url, &*store).await?;
        let is_file = single.as_ref().is_some_and(|file| file.size > 0);
        if let Some(lake) = &lake
            && (if lake.is_hidden() { !is_file } else { lake.format != Format::Stream })
        {
            return lake.refuse_reading(&url);
        }
        // An empty object may only mark the folder of its name.
        let mut found = if is_file { Vec::new() } else { in_folder(&url, lake, &*store).await? };
        let finder = Finder { url, store, declared, is_parquet };
        Ok(Self::Files(match single.filter(|_| found.is_empty()) {
            Some(file) => finder.single(file).await?,
            None => {
                found.sort_by(|a, b| a.location.cmp(&b.location));
                finder.data_files(found).await?
            }
        }))
    }
}

async fn single_file(url: &ListingTableUrl, store: &dyn ObjectStore) -> Result<Option<ObjectMeta>> {
    if url.is_collection() {
        return Ok(None);
    }
    match store.head(url.prefix()).await {
        Ok(file) => Ok(Some(file)),
        Err(object_store::Error::NotFound { .. }) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

/// The files that are neither hidden nor left out by a pattern or a stream's log.
async fn in_folder(
    url: &ListingTableUrl,
    stream: Option<Lake>,
    store: &dyn ObjectStore,
) -> Result<Vec<ObjectMeta>> {
    let all = markers::list(url, store).await?;
    let is_chosen = |file: &&ObjectMeta| {
        let path = inner_path(url, file);
        !path.is_empty()
            && url.get_glob().as_ref().is_none_or(|it| matches(it, &path))
            && !is_hidden(&path)
    };
    let mut chosen: Vec<_> = all.iter().filter(is_chosen).cloned().collect();
    let around = stream.map(|lake| (lake.root_in(url), lake));
    let below =
        Lake::below(url, &all, &chosen).into_iter().map(|lake| (Some(lake.root.clone()), lake));
    for (root, lake) in around.into_iter().chain(below) {
        let Some(root) = root.filter(|_| lake.format == Format::Stream) else {
            return lake.refuse_reading(url);
        };
        let is_whole = url.get_glob().is_none() && root.prefix_matches(url.prefix());
        stream_log::keep_committed(&mut chosen, &root, &lake.log(), is_whole, store).await?;
    }
    // Of an empty file, only JSON is a table, with no rows.
    let is_json = |file: &ObjectMeta| {
        FileType::from_name(file.location.as_ref()) == Some(FileType::plain(Kind::Json))
    };
    let has_data = chosen.iter().any(|file| file.size > 0);
    chosen.retain(|file| file.size > 0 || (!has_data && is_json(file)));
    Ok(chosen)
}

/// Tells what kind the files are.
struct Finder<'a> {
    url: ListingTableUrl,
    store: Arc<dyn ObjectStore>,
    declared: Option<Kind>,
    is_parquet: IsParquet<'a>,
}

impl Finder<'_> {
    async fn single(self, file: ObjectMeta) -> Result<Listing> {
        let file_type = match (FileType::from_name(file.location.as_ref()), self.declared) {
            (Some(named), _) => {
                Some(FileType { kind: self.declared.unwrap_or(named.kind), ..named })
            }
            (None, Some(kind)) => Some(FileType::plain(kind)),
            (None, None) if file.size > 0 => Some(self.by_first_bytes(&file).await?),
            (None, None) => None,
        };
        let is_pipe = places::local(&self.url, &file.location).is_some_and(|path| !path.is_file());
        match file_type.filter(|it| !is_pipe && (file.size > 0 || it.kind == Kind::Json)) {
            Some(file_type) => {
                Ok(Listing { url: self.url, files: vec![(file, file_type)], warnings: Vec::new() })
            }
            None => exec_err!("the file is empty, or is a pipe"),
        }
    }

    async fn by_first_bytes(&self, file: &ObjectMeta) -> Result<FileType> {
        if (self.is_parquet)(&self.url, file) {
            return Ok(FileType::plain(Kind::Parquet));
        }
        Ok(FileType::from_first_bytes(&self.first_bytes(file).await?))
    }

    async fn first_bytes(&self, file: &ObjectMeta) -> object_store::Result<Bytes> {
        self.store.get_range(&file.location, 0..file.size.min(64)).await
    }

    /// In a folder, only Parquet is told by its first bytes. Hive and Trino give it no ending.
    async fn in_folder(&self, file: &ObjectMeta, has_text: bool) -> Result<Option<FileType>> {
        let name = file.location.filename().unwrap_or_default();
        match FileType::from_name(name) {
            None if !(has_text && name.contains('.')) => {
                Ok(Some(self.by_first_bytes(file).await?).filter(|it| it.kind == Kind::Parquet))
            }
            named => Ok(named),
        }
    }

    /// The first of the `others` that starts as the table's own text does, whatever its name.
    async fn same_text<'f>(
        &self,
        (first, file_type): &(ObjectMeta, FileType),
        others: &'f [ObjectMeta],
    ) -> Result<Option<&'f ObjectMeta>> {
        if others.is_empty() || matches!(file_type.kind, Kind::Parquet | Kind::Arrow) {
            return Ok(None);
        }
        // A key with `//` is listed, but cannot be read.
        let start = |file| async move {
            match self.first_bytes(file).await {
                Err(object_store::Error::NotFound { .. }) => Ok(Bytes::new()),
                start => start,
            }
        };
        let starts: Vec<_> = others.iter().chain([first]).map(start).collect();
        let starts: Vec<_> = stream::iter(starts).buffered(READS_AT_ONCE).try_collect().await?;
        let line =
            |start: &'_ Bytes| start.split(|it| b"\r\n".contains(it)).next().map(<[u8]>::to_vec);
        let is_same = |start: &Bytes| match file_type.kind {
            Kind::Json => FileType::from_first_bytes(start).kind == Kind::Json,
            _ => line(start) == line(&starts[others.len()]),
        };
        Ok(others.iter().zip(&starts).find_map(|(file, start)| is_same(start).then_some(file)))
    }

    /// Picks the data out of a folder, which must all be of one kind.
    async fn data_files(self, found: Vec<ObjectMeta>) -> Result<Listing> {
        let named = found.iter().filter_map(|file| FileType::from_name(file.location.as_ref()));
        let has_text =
            named.map(|it| it.kind).chain(self.declared).any(|kind| kind != Kind::Parquet);
        let types: Vec<_> = found.iter().map(|file| self.in_folder(file, has_text)).collect();
        let types: Vec<_> = stream::iter(types).buffered(READS_AT_ONCE).try_collect().await?;

        let (mut files, mut others, url) = (Vec::new(), Vec::new(), self.url.clone());
        let has_declared = types
            .iter()
            .flatten()
            .any(|it| self.declared.is_some_and(|kind| kind.is_like(it.kind)));
        for (file, file_type) in found.into_iter().zip(types) {
            let is_data = looks_like_data(file.location.filename().unwrap_or_default());
            match (file_type, self.declared) {
                (Some(its), declared) if declared.is_none_or(|kind| kind.is_like(its.kind)) => {
                    files.push((file, its))
                }
                (_, Some(kind)) if !has_declared || (is_data && file_type.is_none()) => {
                    files.push((file, FileType::plain(kind)));
                }
                (None, _) if is_data => return may_be_data(&url, &file),
                _ => others.push(file),
            }
        }

        let mut warnings = Vec::new();
        if let Some(sample @ (first, FileType { kind, .. })) = files.first() {
            if let Some(file) = self.same_text(sample, &others).await? {
                return may_be_data(&url, file);
            }
            if let Some((odd, _)) = files.iter().find(|(_, its)| !kind.is_like(its.kind)) {
                return exec_err!(
                    "{} and {} are different types of file; choose one with a pattern such as *.parquet",
                    inner_path(&url, first),
                    inner_path(&url, odd)
                );
            }
            let (count, kind) = (others.len(), kind.stored_as());
            warnings.extend(others.first().map(|it| {
                let name = inner_path(&url, it);
                format!("left out {count} file(s) that are not {kind}, such as {name}")
            }));
        } else if !others.is_empty() {
            return exec_err!("no file there has a name ending in .parquet, .csv, .tsv or .json");
        }
        Ok(Listing { url, files, warnings })
    }
}

fn may_be_data<T>(url: &ListingTableUrl, file: &ObjectMeta) -> Result<T> {
    exec_err!(
        "{} may be data, but is not Parquet and has no ending such as .csv or .json. Rename it, \
         declare its format with CREATE EXTERNAL TABLE, or leave it out with a pattern.",
        inner_path(url, file)
    )
}

/// Whether a name that we know no reader for is that of an engine's output, and not of a note.
pub(super) fn looks_like_data(name: &str) -> bool {
    match name.rsplit_once('.') {
        Some((_, ending)) => OTHER_DATA.contains(&ending.to_ascii_lowercase().as_str()),
        None => name.contains(|sign: char| sign.is_ascii_digit()),
    }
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
pub(super) fn is_hidden(inner_path: &str) -> bool {
    let mut parts = inner_path.split('/');
    parts.any(|part| part.starts_with('.') || (part.starts_with('_') && !part.contains('=')))
}
