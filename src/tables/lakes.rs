//! Delta, Iceberg and Hudi tables. Their folders keep files that are no longer in the table, so
//! they can be neither read nor written as plain files.

use datafusion::common::exec_err;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::object_store::path::Path;
use datafusion::object_store::{ObjectMeta, ObjectStore};
use futures::future::try_join_all;

use super::places::{describe, url_at};
use super::s3::is_denied;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Delta,
    Iceberg,
    Hudi,
}

impl Format {
    const ALL: [Self; 3] = [Self::Delta, Self::Iceberg, Self::Hudi];

    /// The folder, directly in a table's, that says which files are in it.
    fn log(self) -> &'static str {
        match self {
            Self::Delta => "_delta_log",
            Self::Iceberg => "metadata",
            Self::Hudi => ".hoodie",
        }
    }

    /// Whether a file of this name in the log folder proves that it is one.
    fn is_proved_by(self, name: &str) -> bool {
        self != Self::Iceberg || name.contains(".metadata.json")
    }
}

struct Lake {
    format: Format,
    root: Path,
}

impl Lake {
    /// The table that a path names or lies in.
    async fn around(url: &ListingTableUrl, store: &dyn ObjectStore) -> Result<Option<Self>> {
        let path = without_links(url);
        let parts: Vec<_> = path.parts().collect();
        let roots = (0..=parts.len()).rev().map(|depth| Path::from_iter(parts[..depth].to_vec()));
        let lakes =
            roots.flat_map(|root| Format::ALL.map(|format| Self { format, root: root.clone() }));
        let proofs: Vec<_> = lakes.map(|lake| lake.proved(url, store)).collect();
        Ok(try_join_all(proofs).await?.into_iter().flatten().next())
    }

    async fn proved(self, url: &ListingTableUrl, store: &dyn ObjectStore) -> Result<Option<Self>> {
        let log = match store.list_with_delimiter(Some(&self.log())).await {
            Ok(log) => log.objects,
            // A file or a forbidden folder is no log. A server that fails may be hiding one.
            Err(error) if url.scheme() == "file" || is_denied(&error) => Vec::new(),
            Err(error) => return Err(error.into()),
        };
        let mut names = log.iter().filter_map(|file| file.location.filename());
        Ok(names.any(|name| self.format.is_proved_by(name)).then_some(self))
    }

    /// The table whose log holds this file.
    fn of_log_file(file: &ObjectMeta) -> Option<Self> {
        let parts: Vec<_> = file.location.parts().collect();
        let [root @ .., log, name] = &parts[..] else { return None };
        let is_log =
            |format: &Format| format.log() == log.as_ref() && format.is_proved_by(name.as_ref());
        Some(Self {
            format: Format::ALL.into_iter().find(is_log)?,
            root: root.iter().cloned().collect(),
        })
    }

    fn holds(&self, path: &Path) -> bool {
        path.prefix_matches(&self.root)
    }

    fn log(&self) -> Path {
        self.root.clone().join(self.format.log())
    }

    fn describe(&self, url: &ListingTableUrl) -> String {
        let article = if self.format == Format::Iceberg { "an" } else { "a" };
        format!("{} is {article} {:?} table", describe(url, &self.root), self.format)
    }

    fn refuse_reading<T>(&self, url: &ListingTableUrl) -> Result<T> {
        let remedy = match self.format {
            Format::Delta => "Name that folder alone as the table, and choose rows with WHERE.",
            _ => "Export the table to plain Parquet with an engine that reads it, and read that.",
        };
        let lake = self.describe(url);
        exec_err!("{lake}, and its folder keeps files that are no longer in it. {remedy}")
    }
}

/// The Delta table that a path names, if any. Other paths to or into a table are refused, though
/// its log may be read.
pub(super) async fn delta_table(
    url: &ListingTableUrl,
    store: &dyn ObjectStore,
) -> Result<Option<ListingTableUrl>> {
    let path = without_links(url);
    match Lake::around(url, store).await? {
        Some(Lake { format: Format::Delta, root }) if root == path && url.get_glob().is_none() => {
            url_at(url, &root, true).map(Some)
        }
        Some(lake) if !path.prefix_matches(&lake.log()) => lake.refuse_reading(url),
        _ => Ok(None),
    }
}

/// Refuses `chosen` files that lie in a table whose log is among `all` that were listed at `url`.
pub(super) fn refuse_nested(
    url: &ListingTableUrl,
    all: &[ObjectMeta],
    chosen: &[ObjectMeta],
) -> Result<()> {
    let mut lakes: Vec<_> = all.iter().filter_map(Lake::of_log_file).collect();
    lakes.dedup_by(|a, b| a.root == b.root);
    lakes.retain(|lake| !lake.holds(url.prefix()));
    let read = lakes.iter().find(|lake| chosen.iter().any(|file| lake.holds(&file.location)));
    read.map_or(Ok(()), |lake| lake.refuse_reading(url))
}

pub async fn refuse_writing(url: &ListingTableUrl, store: &dyn ObjectStore) -> Result<()> {
    match Lake::around(url, store).await? {
        Some(lake) => exec_err!(
            "cannot write there: {}, and its log would not list the new files. Write to a folder \
             outside it.",
            lake.describe(url)
        ),
        None => Ok(()),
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
