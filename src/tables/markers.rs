//! How a folder of files changes as if at once.
//!
//! A write has an id, which is in the name of each file that it adds. It puts a *marker* in the
//! folder, moves its files in, and then creates a *verdict*, which lists the files that they
//! replace. It deletes those, the marker and the verdict, in that order.
//!
//! | A reader finds | It passes over |
//! |---|---|
//! | A marker and no verdict, or the verdict [`Verdict::Undone`] | The write's own files |
//! | A marker and the verdict [`Verdict::Done`] | The files that they replace |
//!
//! A verdict can be created only once, and counts only while the marker is there. So the next
//! writer can settle one that has stopped, without knowing whether it is dead.

use std::collections::HashSet;
use std::iter::successors;
use std::time::SystemTime;

use chrono::{DateTime, Utc};
use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::object_store::path::Path;
use datafusion::object_store::{self, ObjectMeta, ObjectStore, ObjectStoreExt};
use futures::TryStreamExt;
use serde::{Deserialize, Serialize};

use super::places::local;
use super::s3::is_denied;

const HIDDEN: &str = ".hll-sql-";
const MARKER: &str = ".moving";
const ID_LENGTH: usize = 20;

/// How often a folder that a write is changing is listed, for two listings that agree.
const MOST_LISTINGS: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Write {
    pub(super) folder: Path,
    pub(super) id: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Verdict {
    Undone,
    /// All the new files are there. The others are given by their paths from the folder.
    Done {
        replaces: Vec<String>,
    },
}

impl Write {
    /// Its id starts with the time, so that files are read in the order in which they were written.
    pub(super) fn new(folder: Path) -> Self {
        let id = format!("{:012x}{:08x}", now().timestamp_millis(), fastrand::u32(..));
        Self { folder, id }
    }

    fn of_marker(file: &ObjectMeta) -> Option<Self> {
        let id = file.location.filename()?.strip_prefix(HIDDEN)?.strip_suffix(MARKER)?;
        Some(Self { folder: file.location.parent().unwrap_or_default(), id: id.to_owned() })
    }

    /// The writes that have a marker among these files.
    pub(super) fn among(files: &[ObjectMeta]) -> Vec<Self> {
        files.iter().filter_map(Self::of_marker).collect()
    }

    /// The writes to the table of which `folder` is a partition, such as `events/day=5`.
    pub(super) async fn above(folder: &Path, store: &dyn ObjectStore) -> Result<Vec<Self>> {
        let table = |part: &Path| part.parent().filter(|_| part.filename().is_some_and(is_key));
        let mut writes = Vec::new();
        for folder in successors(table(folder), table) {
            match store.list_with_delimiter(Some(&folder)).await {
                Ok(listing) => writes.extend(Self::among(&listing.objects)),
                Err(error) if is_denied(&error) => break,
                Err(error) => return Err(error.into()),
            }
        }
        Ok(writes)
    }

    /// The hidden folder where its files are made.
    pub(super) fn staging(&self) -> Path {
        self.hidden("")
    }

    pub(super) fn marker(&self) -> Path {
        self.hidden(MARKER)
    }

    pub(super) fn verdict_file(&self) -> Path {
        self.hidden(".verdict")
    }

    fn hidden(&self, ending: &str) -> Path {
        self.folder.clone().join(format!("{HIDDEN}{}{ending}", self.id))
    }

    pub(super) fn file_name(&self, number: usize, ending: &str) -> String {
        format!("part-{}-{number:05}.{ending}", self.id)
    }

    pub(super) fn adds(&self, file: &Path) -> bool {
        id_in(file) == Some(&self.id)
    }

    pub(super) fn paths(&self, inner_paths: &[String]) -> Result<Vec<Path>> {
        let path = |inner| Ok(Path::parse(format!("{}/{inner}", self.folder))?);
        inner_paths.iter().map(path).collect()
    }

    pub(super) async fn verdict(&self, store: &dyn ObjectStore) -> Result<Option<Verdict>> {
        let path = self.verdict_file();
        let bytes = match store.get(&path).await {
            Err(object_store::Error::NotFound { .. }) => return Ok(None),
            found => found?.bytes().await?,
        };
        serde_json::from_slice(&bytes).map(Some).map_err(|error| {
            exec_datafusion_err!(
                "a write did not finish, and {path}, which says how it stands, is damaged: {error}. \
                 Write the table again, to an empty folder."
            )
        })
    }
}

/// Whether a folder's name is that of a partition.
pub(super) fn is_key(name: &str) -> bool {
    name.contains('=')
}

/// The id of the write that a path in a folder is hidden for.
pub(super) fn hidden_for(inner_path: &str) -> Option<&str> {
    inner_path.strip_prefix(HIDDEN)?.split(['.', '/']).next()
}

fn id_in(file: &Path) -> Option<&str> {
    let (id, _) = file.filename()?.strip_prefix("part-")?.split_once('-')?;
    (id.len() == ID_LENGTH).then_some(id)
}

pub(super) fn now() -> DateTime<Utc> {
    SystemTime::now().into()
}

/// All that is in a folder, as it was before each unfinished write or will be after it.
pub(super) async fn list(
    url: &ListingTableUrl,
    store: &dyn ObjectStore,
) -> Result<Vec<ObjectMeta>> {
    let stamp = || local(url, url.prefix())?.metadata().ok()?.modified().ok();
    let mut earlier = None;
    for _ in 0..MOST_LISTINGS {
        let (started, first_stamp) = (now(), stamp());
        let mut files: Vec<_> = store.list(Some(url.prefix())).try_collect().await?;
        let writes = [Write::among(&files), Write::above(url.prefix(), store).await?].concat();
        // A listing takes time, so it can miss a marker and still meet that write's files.
        let is_stirred = stamp() != first_stamp;
        let is_recent = |file: &ObjectMeta| is_stirred || file.last_modified > started;
        let mut ours = files.iter().filter(|file| id_in(&file.location).is_some());
        if writes.is_empty() && !ours.any(is_recent) {
            return Ok(files);
        }
        for write in writes {
            match write.verdict(store).await? {
                Some(Verdict::Done { replaces }) => {
                    let replaced = HashSet::<_>::from_iter(write.paths(&replaces)?);
                    files.retain(|file| !replaced.contains(&file.location));
                }
                _ => files.retain(|file| !write.adds(&file.location)),
            }
        }
        let paths = files.iter().map(|file| file.location.to_string());
        let paths: HashSet<_> = paths.filter(|path| !path.contains(HIDDEN)).collect();
        if earlier.as_ref() == Some(&paths) {
            return Ok(files);
        }
        earlier = Some(paths);
    }
    exec_err!("it kept changing while it was listed. Run the statement again after the write.")
}
