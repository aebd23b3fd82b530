//! Moving and deleting files, and knowing that it was done.

use std::fs;
use std::sync::Arc;

use datafusion::common::exec_err;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::object_store::path::Path;
use datafusion::object_store::{self, ObjectMeta, ObjectStore, ObjectStoreExt, WriteMultipart};
use futures::future::join_all;
use futures::{StreamExt, TryStreamExt, stream};

use crate::tables::places::local;
use crate::tables::s3;

/// S3 moves a file by copying it, and copies none that is larger.
const LARGEST_COPY: u64 = 5 << 30;
const UPLOAD_PART: usize = 32 << 20;
const MOVES_AT_ONCE: usize = 16;

/// The file or folder that a statement writes.
#[derive(Clone)]
pub(crate) struct Target {
    pub(crate) url: ListingTableUrl,
    pub(crate) store: Arc<dyn ObjectStore>,
}

impl Target {
    pub(crate) fn path(&self) -> &Path {
        self.url.prefix()
    }

    pub(crate) fn on_disk(&self, path: &Path) -> Option<std::path::PathBuf> {
        local(&self.url, path)
    }

    pub(crate) async fn list(&self, folder: &Path) -> Result<Vec<ObjectMeta>> {
        Ok(self.store.list(Some(folder)).try_collect().await?)
    }

    pub(crate) async fn find(&self, file: &Path) -> Result<Option<ObjectMeta>> {
        match self.store.head(file).await {
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            found => Ok(Some(found?)),
        }
    }

    /// Gives each file its new path. If one fails, none is still under way.
    pub(super) async fn move_all(&self, moves: &[(ObjectMeta, Path)]) -> Result<()> {
        for moves in moves.chunks(MOVES_AT_ONCE) {
            let moves: Vec<_> =
                moves.iter().map(|(file, to)| self.move_file(file, to, None)).collect();
            join_all(moves).await.into_iter().collect::<Result<()>>()?;
        }
        Ok(())
    }

    /// `old` is the file that it replaces. In a store, `file` is left for its folder's removal.
    pub(super) async fn move_file(
        &self,
        file: &ObjectMeta,
        to: &Path,
        old: Option<ObjectMeta>,
    ) -> Result<()> {
        if let Some((staged, place)) = self.on_disk(&file.location).zip(self.on_disk(to)) {
            if old.is_some() {
                fs::set_permissions(staged, fs::metadata(place)?.permissions())?;
            }
            return Ok(self.store.rename(&file.location, to).await?);
        }
        match file.size {
            ..=LARGEST_COPY => s3::copying(file.size, self.store.copy(&file.location, to)).await?,
            _ => upload_again(&*self.store, &file.location, to).await?,
        }
        let is_copy = |found: &ObjectMeta| {
            let has_its_content = found.e_tag.is_some() && found.e_tag == file.e_tag;
            found.size == file.size && (has_its_content || Some(found) != old.as_ref())
        };
        match self.find(to).await?.filter(is_copy) {
            Some(_) => Ok(()),
            None => exec_err!("the server said that it had copied {to} into place, but it had not"),
        }
    }

    /// A file that is not there counts as deleted.
    pub(crate) async fn delete(&self, files: impl IntoIterator<Item = Path>) -> Result<()> {
        let files = Vec::from_iter(files);
        let removals = self.store.delete_stream(stream::iter(files).map(Ok).boxed());
        for removal in removals.collect::<Vec<_>>().await {
            match removal {
                Ok(_) | Err(object_store::Error::NotFound { .. }) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }

    pub(super) async fn delete_folder(&self, folder: &Path) -> Result<()> {
        match self.on_disk(folder).map(fs::remove_dir_all) {
            Some(Err(error)) if error.kind() != std::io::ErrorKind::NotFound => Err(error.into()),
            Some(_) => Ok(()),
            None => self.delete(self.list(folder).await?.into_iter().map(|it| it.location)).await,
        }
    }

    /// On a disk, removes `folder` and those above it while they are empty, but not `top`.
    pub(crate) fn prune(&self, folder: &Path, top: &Path) {
        let Some((folder, top)) = self.on_disk(folder).zip(self.on_disk(top)) else { return };
        let mut below = folder.ancestors().take_while(|it| it.starts_with(&top) && *it != top);
        below.all(|folder| fs::remove_dir(folder).is_ok());
    }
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
