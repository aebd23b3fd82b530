//! `COPY ... TO`, whose output appears only when it is complete.
//!
//! When its input fails, DataFusion closes what it has written as a valid, shorter file. So the
//! output goes to a hidden folder by the target, and is moved into place on success.

use std::sync::Arc;
use std::{fs, io};

use datafusion::common::exec_err;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::object_store::path::Path;
use datafusion::object_store::{self, ObjectMeta, ObjectStore, ObjectStoreExt, WriteMultipart};
use futures::{StreamExt, TryStreamExt};
use tempfile::TempDir;

use super::folder_names;
use crate::tables::error::{TableErrorKind, plain_message};
use crate::tables::lakes::Lake;
use crate::tables::places::{self, describe, local, url_at};

const HIDDEN: &str = ".hll-sql-";

/// S3 moves a file by copying it, and copies none that is larger.
const LARGEST_COPY: u64 = 5 << 30;
const UPLOAD_PART: usize = 32 << 20;

/// Output that is not yet where the user asked for it.
pub struct Staged {
    store: Arc<dyn ObjectStore>,
    target: ListingTableUrl,
    hidden: Path,
    /// What a folder's files end in, if they were written as `csv` and are not.
    ending: Option<&'static str>,
    /// The files that have joined a folder so far.
    joined: Vec<Path>,
    /// Only a disk has folders to remove, which this does when it is dropped.
    on_disk: Option<TempDir>,
}

impl Staged {
    /// Makes `copy` write to a hidden place.
    pub async fn divert(
        copy: &mut CopyTo,
        ending: Option<&'static str>,
        runtime: &RuntimeEnv,
    ) -> Result<Self> {
        let mut target = places::parse(&copy.output_url)?;
        if target.get_glob().is_some() {
            return exec_err!("cannot write {}: *, ? and [ are wildcards", copy.output_url);
        }
        let store = runtime.object_store(&target)?;
        if let Some(lake) = Lake::around(&target, &*store).await? {
            return lake.refuse_writing(&target);
        }

        // An extension is how DataFusion tells one file from a folder of them.
        let name = if target.file_extension().is_some() { "output.partial" } else { "output" };
        let on_disk = local(&target, target.prefix()).map(|path| folder_beside(&path));
        let on_disk = on_disk.transpose().map_err(|error| cannot_write(&target, error))?;
        let hidden = match &on_disk {
            Some(folder) => Path::from_filesystem_path(folder.path())?,
            None => {
                let folders = target.prefix().parts().count() - usize::from(name != "output");
                let folder = Path::from_iter(target.prefix().parts().take(folders));
                let hidden = folder.join(format!("{HIDDEN}{:016x}", fastrand::u64(..)));
                try_rights(&*store, &hidden).await.map_err(|it| cannot_write(&target, it))?;
                hidden
            }
        };
        let output = url_at(&target, &hidden.clone().join(name), target.is_collection())?;
        copy.output_url = output.to_string();

        // Write through a symbolic link, not over it.
        if let Some(Ok(real)) = local(&target, target.prefix()).map(Path::from_filesystem_path) {
            target = url_at(&target, &real, false)?;
        }
        Ok(Self { store, target, hidden, ending, joined: Vec::new(), on_disk })
    }

    /// A file replaces the one that is there. A folder's files join those already there, under
    /// the names that Spark gives partition folders.
    pub async fn publish(&mut self) -> Result<()> {
        let files: Vec<_> = self.store.list(Some(&self.hidden)).try_collect().await?;
        for file in files {
            // The first name in the hidden folder stands for the target.
            let inner = file.location.prefix_match(&self.hidden).into_iter().flatten().skip(1);
            let mut place = self.target.prefix().clone();
            for name in inner {
                place = Path::parse(format!("{place}/{}", folder_names::published(name.as_ref())))?;
            }
            if place != *self.target.prefix() {
                if let Some((ending, (stem, rest))) =
                    self.ending.zip(place.as_ref().rsplit_once(".csv"))
                {
                    place = Path::parse(format!("{stem}.{ending}{rest}"))?;
                }
                self.joined.push(place.clone());
            }
            self.put_in_place(&file, &place)
                .await
                .map_err(|it| cannot_write(&self.target, plain_message(&it)))?;
        }
        self.joined.clear();
        Ok(())
    }

    async fn put_in_place(&self, file: &ObjectMeta, place: &Path) -> Result<()> {
        if let Some(Ok(replaced)) = local(&self.target, place).map(fs::metadata)
            && let Some(staged) = local(&self.target, &file.location).filter(|_| replaced.is_file())
        {
            fs::set_permissions(staged, replaced.permissions())?;
        }
        if file.size > LARGEST_COPY && self.on_disk.is_none() {
            upload_again(&*self.store, &file.location, place).await?;
            return Ok(self.store.delete(&file.location).await?);
        }
        Ok(self.store.rename(&file.location, place).await?)
    }

    /// DataFusion's text writers call a failed upload a bug of their own, and drop its cause.
    pub fn explain(&self, error: DataFusionError) -> DataFusionError {
        let DataFusionError::Internal(detail) = error.find_root() else { return error };
        let cause = "its store may have refused it, run out of room or stopped answering";
        cannot_write(&self.target, format!("{cause}. DataFusion says: {detail}"))
    }

    /// Removes what a `COPY` that did not finish has written.
    pub async fn discard(self) -> Result<()> {
        let hidden = self.store.list(Some(&self.hidden)).map_ok(|file| file.location);
        let all = futures::stream::iter(self.joined).map(Ok).chain(hidden);
        let mut removals = self.store.delete_stream(all.boxed());
        while let Some(removal) = removals.next().await {
            if removal.is_err_and(|it| !matches!(it, object_store::Error::NotFound { .. })) {
                let (target, hidden) = (self.target.prefix(), &self.hidden);
                let (target, hidden) =
                    (describe(&self.target, target), describe(&self.target, hidden));
                return exec_err!(
                    "unfinished output for {target} may be left, such as in {hidden}"
                );
            }
        }
        Ok(())
    }
}

/// Writes and deletes, before the query runs. DataFusion's text writers do not say why they failed.
async fn try_rights(store: &dyn ObjectStore, path: &Path) -> object_store::Result<()> {
    store.put(path, Default::default()).await?;
    store.delete(path).await
}

async fn upload_again(store: &dyn ObjectStore, from: &Path, to: &Path) -> Result<()> {
    let mut chunks = store.get(from).await?.into_stream();
    let mut upload =
        WriteMultipart::new_with_chunk_size(store.put_multipart(to).await?, UPLOAD_PART);
    while let Some(chunk) = chunks.try_next().await? {
        upload.wait_for_capacity(4).await?;
        upload.put(chunk);
    }
    upload.finish().await?;
    Ok(())
}

/// A hidden folder on the target's file system, from where a rename is atomic.
fn folder_beside(target: &std::path::Path) -> io::Result<TempDir> {
    let target = fs::canonicalize(target).unwrap_or_else(|_| target.to_owned());
    if fs::metadata(&target).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        return Err(io::Error::other("it is not a file or folder; to print rows, use SELECT"));
    }
    let nearest = target.ancestors().find(|path| path.is_dir());
    tempfile::Builder::new().prefix(HIDDEN).tempdir_in(nearest.unwrap_or(&target))
}

fn cannot_write(target: &ListingTableUrl, cause: impl std::fmt::Display) -> DataFusionError {
    let target = describe(target, target.prefix());
    TableErrorKind::Unwritable.because(format!("cannot write {target}: {cause}"))
}

#[cfg(test)]
mod tests {
    use datafusion::object_store::memory::InMemory;

    use super::*;

    #[tokio::test]
    async fn a_file_that_is_uploaded_again_is_whole() {
        let (store, from, to) = (InMemory::new(), Path::from("a"), Path::from("b"));
        let bytes = b"1234567".repeat(UPLOAD_PART / 5);
        store.put(&from, bytes.clone().into()).await.unwrap();
        upload_again(&store, &from, &to).await.unwrap();
        assert!(store.get(&to).await.unwrap().bytes().await.unwrap() == bytes);
    }
}
