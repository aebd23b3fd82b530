//! `deltalake` reads 1,000 commits ahead, each with an open file and a JSON decoder of its own. That
//! number belongs to the engine that a log store hands out, so only another log store can lower it.

use std::num::NonZero;
use std::sync::Arc;

use async_trait::async_trait;
use buoyant_kernel::Engine;
use buoyant_kernel_engine::DefaultEngineBuilder;
use buoyant_kernel_engine::executor::tokio::TokioMultiThreadExecutor;
use bytes::Bytes;
use datafusion::object_store::ObjectStore;
use deltalake::DeltaResult;
use deltalake::kernel::Version;
use deltalake::kernel::transaction::TransactionError;
use deltalake::logstore::{CommitOrBytes, LogStore, LogStoreConfig, LogStoreRef};
use tokio::runtime::{Handle, RuntimeFlavor};
use uuid::Uuid;

/// Requests to S3 still overlap, and macOS's default limit of 256 open files is far off.
const FILES_AHEAD: NonZero<usize> = NonZero::new(32).unwrap();

/// A log store that differs from the one it holds only in how far it reads ahead.
pub(super) struct ShortReadAhead(pub(super) LogStoreRef);

#[async_trait]
impl LogStore for ShortReadAhead {
    fn engine(&self, operation: Option<Uuid>) -> Arc<dyn Engine> {
        let store = self.0.root_object_store(operation);
        let engine = DefaultEngineBuilder::new(store).with_buffer_size(FILES_AHEAD);
        let runtime = Handle::current();
        if runtime.runtime_flavor() == RuntimeFlavor::MultiThread {
            let executor = Arc::new(TokioMultiThreadExecutor::new(runtime));
            Arc::new(engine.with_task_executor(executor).build())
        } else {
            // The engine blocks on its reads, so it needs a thread besides the runtime's only one.
            Arc::new(engine.build())
        }
    }

    /// The library chooses by this name how to commit.
    fn name(&self) -> String {
        self.0.name()
    }

    async fn read_commit_entry(&self, version: Version) -> DeltaResult<Option<Bytes>> {
        self.0.read_commit_entry(version).await
    }

    async fn write_commit_entry(
        &self,
        version: Version,
        commit: CommitOrBytes,
        operation: Uuid,
    ) -> Result<(), TransactionError> {
        self.0.write_commit_entry(version, commit, operation).await
    }

    async fn abort_commit_entry(
        &self,
        version: Version,
        commit: CommitOrBytes,
        operation: Uuid,
    ) -> Result<(), TransactionError> {
        self.0.abort_commit_entry(version, commit, operation).await
    }

    async fn get_latest_version(&self, start: Version) -> DeltaResult<Version> {
        self.0.get_latest_version(start).await
    }

    fn object_store(&self, operation: Option<Uuid>) -> Arc<dyn ObjectStore> {
        self.0.object_store(operation)
    }

    fn root_object_store(&self, operation: Option<Uuid>) -> Arc<dyn ObjectStore> {
        self.0.root_object_store(operation)
    }

    fn config(&self) -> &LogStoreConfig {
        self.0.config()
    }
}
