//! The store behind each URL: the disk, `memory://`, or a bucket of S3.

use std::sync::Arc;

use datafusion::common::exec_err;
use datafusion::error::Result;
use datafusion::execution::object_store::{DefaultObjectStoreRegistry, ObjectStoreRegistry};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::object_store::ObjectStore;
use url::Url;

use super::{S3Access, s3};

/// A runtime that reaches the disk and, with the feature `s3`, any `s3://` bucket. It is set up from
/// the `AWS_*` environment variables, and remembers nothing about files between statements.
pub fn runtime_builder(access: S3Access) -> RuntimeEnvBuilder {
    let stores = Stores { open: DefaultObjectStoreRegistry::new(), access };
    // A remembered listing would hide new files, and these caches take the files of two buckets
    // for one if their paths are the same.
    RuntimeEnvBuilder::new()
        .with_object_store_registry(Arc::new(stores))
        .with_object_list_cache_limit(0)
        .with_metadata_cache_limit(0)
        .with_file_statistics_cache_limit(0)
}

/// Opens a bucket when it is first named, so that only those who use S3 need credentials.
#[derive(Debug)]
struct Stores {
    open: DefaultObjectStoreRegistry,
    access: S3Access,
}

impl ObjectStoreRegistry for Stores {
    fn register_store(
        &self,
        url: &Url,
        store: Arc<dyn ObjectStore>,
    ) -> Option<Arc<dyn ObjectStore>> {
        self.open.register_store(url, store)
    }

    fn get_store(&self, url: &Url) -> Result<Arc<dyn ObjectStore>> {
        match (self.open.get_store(url), url.scheme()) {
            (Ok(store), _) => Ok(store),
            // Spark's users know it by Hadoop's name.
            (_, "s3" | "s3a") => {
                let store = s3::connect(url.authority(), self.access)?;
                self.register_store(url, Arc::clone(&store));
                Ok(store)
            }
            (_, scheme) => exec_err!(
                "there is no such store as this {scheme}:// one. Use a local path, or s3://."
            ),
        }
    }
}
