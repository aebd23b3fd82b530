//! The footers that have been read of a table's Parquet files.
//!
//! DataFusion's own cache knows a file by its path alone, and so takes one bucket's file for
//! another's.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use datafusion::catalog::Session;
use datafusion::error::Result;
use futures::{StreamExt, TryStreamExt, stream};

use super::description::{DataFile, Identity};
use super::parquet::ParquetFile;

#[derive(Clone, Debug, Default)]
pub(super) struct Footers(Arc<Mutex<HashMap<Identity, Arc<ParquetFile>>>>);

impl Footers {
    pub(super) async fn read(
        &self,
        file: &DataFile,
        state: &dyn Session,
    ) -> Result<Arc<ParquetFile>> {
        let identity = file.identity();
        if let Some(known) = self.known().get(&identity) {
            return Ok(Arc::clone(known));
        }
        let read = Arc::new(
            ParquetFile::open(file.store(state)?, file.object()?, file.seal.clone(), state).await?,
        );
        self.known().insert(identity, Arc::clone(&read));
        Ok(read)
    }

    pub(super) async fn read_all(
        &self,
        files: &[DataFile],
        state: &dyn Session,
    ) -> Result<Vec<Arc<ParquetFile>>> {
        in_order(files.iter().map(|file| self.read(file, state)).collect(), state).await
    }

    pub(super) fn has(&self, file: &DataFile) -> bool {
        self.known().contains_key(&file.identity())
    }

    /// Forgets the files that a table no longer has.
    pub(super) fn keep_only(&self, files: &[DataFile]) {
        let kept: HashSet<_> = files.iter().map(DataFile::identity).collect();
        self.known().retain(|identity, _| kept.contains(identity));
    }

    fn known(&self) -> MutexGuard<'_, HashMap<Identity, Arc<ParquetFile>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Makes several reads at once, as many as the session allows.
pub(super) async fn in_order<T>(
    reads: Vec<impl Future<Output = Result<T>>>,
    state: &dyn Session,
) -> Result<Vec<T>> {
    let at_once = state.config_options().execution.meta_fetch_concurrency.get();
    stream::iter(reads).buffered(at_once).try_collect().await
}
