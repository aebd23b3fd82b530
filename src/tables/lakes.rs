//! Folders with a log: Delta, Iceberg and Hudi tables, and the output of Spark's streams. They keep
//! files that are not in the table, so they can be neither read nor written as plain files.

use std::collections::BTreeSet;
use std::iter::successors;

use datafusion::common::exec_err;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::object_store::path::Path;
use datafusion::object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};
use futures::future::try_join_all;

use super::places::{describe, local, url_at};
use super::s3::is_denied;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    Delta,
    Iceberg,
    Hudi,
    Stream,
}

impl Format {
    const ALL: [Self; 4] = [Self::Delta, Self::Iceberg, Self::Hudi, Self::Stream];

    /// The folder, directly in a table's, that says which files are in it.
    fn log(self) -> &'static str {
        match self {
            Self::Delta => "_delta_log",
            Self::Iceberg => "metadata",
            Self::Hudi => ".hoodie",
            Self::Stream => "_spark_metadata",
        }
    }

    /// Whether a file of this name in the log folder proves that it is one.
    fn is_proved_by(self, name: &str) -> bool {
        self != Self::Iceberg || name.contains(".metadata.json")
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct Lake {
    pub(super) format: Format,
    pub(super) root: Path,
    /// The server would not say whether the log is there.
    is_hidden: bool,
}

impl Lake {
    /// The table that a path names or lies in. A policy may hide the folders above a path, so only
    /// the path's own log is taken to be there when it cannot be seen.
    pub(super) async fn around(
        url: &ListingTableUrl,
        store: &dyn ObjectStore,
    ) -> Result<Option<Self>> {
        let path = without_links(url);
        let parts: Vec<_> = path.parts().collect();
        let roots = (0..=parts.len()).rev().map(|depth| Path::from_iter(parts[..depth].to_vec()));
        let lake = |format, root: &Path| Self { format, root: root.clone(), is_hidden: false };
        let lakes = roots.flat_map(|root| Format::ALL.map(|format| lake(format, &root)));
        let proofs: Vec<_> = lakes.map(|lake| lake.proved(url, store)).collect();
        let found = try_join_all(proofs).await?.into_iter().flatten();
        Ok(found
            .filter(|lake| !lake.is_hidden || lake.root == path)
            .min_by_key(|lake| lake.is_hidden))
    }

    async fn proved(self, url: &ListingTableUrl, store: &dyn ObjectStore) -> Result<Option<Self>> {
        if self.is_on_disk(url) {
            return Ok(Some(self));
        }
        // A listing would cost a trip to another thread, for each format and each folder above.
        if local(url, &self.log()).is_some_and(|log| !log.is_dir()) {
            return Ok(None);
        }
        let log = match store.list_with_delimiter(Some(&self.log())).await {
            Ok(log) => log.objects,
            Err(error) if is_denied(&error) && self.format == Format::Delta => {
                for name in ["_last_checkpoint", &format!("{:020}.json", 0)] {
                    if store.head(&self.log().join(name)).await.is_ok() {
                        return Ok(Some(self));
                    }
                }
                return Ok(Some(Self { is_hidden: true, ..self }));
            }
            Err(error) if is_denied(&error) => return Ok(Some(Self { is_hidden: true, ..self })),
            // A file is no log. A server that fails may be hiding one.
            Err(_) if url.scheme() == "file" => Vec::new(),
            Err(error) => return Err(error.into()),
        };
        let mut names = log.iter().filter_map(|file| file.location.filename());
        Ok(names.any(|name| self.format.is_proved_by(name)).then_some(self))
    }

    /// On a disk a log can be an empty folder, which no listing shows.
    fn is_on_disk(&self, url: &ListingTableUrl) -> bool {
        self.format != Format::Iceberg && local(url, &self.log()).is_some_and(|log| log.is_dir())
    }

    /// The tables below `url` that hold any of the `chosen` files. `all` were listed there.
    pub(super) fn below(
        url: &ListingTableUrl,
        all: &[ObjectMeta],
        chosen: &[ObjectMeta],
    ) -> Vec<Self> {
        let mut lakes: Vec<_> = all.iter().filter_map(Self::of_log_file).collect();
        let folders: BTreeSet<_> =
            chosen.iter().filter_map(|file| file.location.parent()).collect();
        if url.scheme() == "file" {
            let above =
                |folder: &Path| successors(Some(folder.clone()), Path::parent).collect::<Vec<_>>();
            let roots: BTreeSet<_> = folders
                .iter()
                .flat_map(above)
                .filter(|it| !url.prefix().prefix_matches(it))
                .collect();
            let at = |root: Path| {
                [Format::Delta, Format::Stream].map(|format| Self {
                    format,
                    root: root.clone(),
                    is_hidden: false,
                })
            };
            lakes.extend(roots.into_iter().flat_map(at).filter(|lake| lake.is_on_disk(url)));
        }
        lakes.sort_by(|a, b| a.root.cmp(&b.root));
        lakes.dedup();
        lakes.retain(|lake| {
            !lake.holds(url.prefix()) && folders.iter().any(|folder| lake.holds(folder))
        });
        lakes
    }

    /// The table whose log holds this file, or is this marker of a folder.
    fn of_log_file(file: &ObjectMeta) -> Option<Self> {
        let parts: Vec<_> = file.location.parts().collect();
        let name = parts.last()?.as_ref();
        let in_log = |depth: usize| {
            let is_log = |format: &Format| {
                format.log() == parts[depth].as_ref() && format.is_proved_by(name)
            };
            let format = Format::ALL.into_iter().find(is_log)?;
            Some(Self { format, root: parts[..depth].iter().cloned().collect(), is_hidden: false })
        };
        (parts.len().saturating_sub(2)..parts.len()).find_map(in_log)
    }

    fn holds(&self, path: &Path) -> bool {
        path.prefix_matches(&self.root)
    }

    pub(super) fn log(&self) -> Path {
        self.root.clone().join(self.format.log())
    }

    pub(super) fn is_hidden(&self) -> bool {
        self.is_hidden
    }

    /// Its URL, if it is a Delta table and `url` names all of it.
    pub(super) fn as_delta_table(&self, url: &ListingTableUrl) -> Result<Option<ListingTableUrl>> {
        let is_named = self.root == without_links(url) && url.get_glob().is_none();
        (self.format == Format::Delta && !self.is_hidden && is_named)
            .then(|| url_at(url, &self.root, true))
            .transpose()
    }

    /// Whether `url` is in the log, which may be read as any other files.
    pub(super) fn has_in_log(&self, url: &ListingTableUrl) -> bool {
        without_links(url).prefix_matches(&self.log())
    }

    /// The folder as `url` spells it, which differs if that has a symbolic link in it.
    pub(super) fn root_in(&self, url: &ListingTableUrl) -> Option<Path> {
        let below = without_links(url).parts().count().checked_sub(self.root.parts().count())?;
        let root = Path::from_iter(
            url.prefix().parts().take(url.prefix().parts().count().checked_sub(below)?),
        );
        (without_links(&url_at(url, &root, true).ok()?) == self.root).then_some(root)
    }

    fn describe(&self, url: &ListingTableUrl) -> String {
        let what = match self.format {
            _ if self.is_hidden => {
                "may be a Delta table or the like: listing its log got 403 Forbidden"
            }
            Format::Delta => "is a Delta table",
            Format::Iceberg => "is an Iceberg table",
            Format::Hudi => "is a Hudi table",
            Format::Stream => "is the output of a Spark stream, with a _spark_metadata",
        };
        format!("{} {what}", describe(url, &self.root))
    }

    pub(super) fn refuse_reading<T>(&self, url: &ListingTableUrl) -> Result<T> {
        let remedy = match self.format {
            _ if self.is_hidden => {
                &format!("Allow these credentials to list {}.", self.format.log())
            }
            Format::Delta | Format::Stream => {
                "Name that folder alone as the table, and choose rows with WHERE."
            }
            _ => "Export the table to plain Parquet with an engine that reads it, and read that.",
        };
        let lake = self.describe(url);
        exec_err!("{lake}, and such a folder keeps files that are not in the table. {remedy}")
    }

    pub(super) fn refuse_writing<T>(&self, url: &ListingTableUrl) -> Result<T> {
        let remedy = match self.format {
            Format::Delta if !self.is_hidden => "Write to the table's own folder, STORED AS DELTA.",
            _ => "Write to a folder outside it.",
        };
        exec_err!("{}, and its log would not list the new files. {remedy}", self.describe(url))
    }
}

/// A symbolic link may lead into a table. A path to be written need not exist yet.
fn without_links(url: &ListingTableUrl) -> Path {
    let local = url.get_url().to_file_path().ok().filter(|_| url.scheme() == "file");
    let mut folders = local.iter().flat_map(|local| local.ancestors());
    let real = folders.find_map(|folder| {
        let real = Path::from_filesystem_path(folder).ok()?;
        let rest = url.prefix().parts().skip(folder.components().count() - 1);
        Some(real.parts().chain(rest).collect())
    });
    real.unwrap_or_else(|| url.prefix().clone())
}
