//! A store in memory that fails when it is told to.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::object_store::memory::InMemory;
use datafusion::object_store::path::Path;
use datafusion::object_store::*;
use datafusion_hll::Session;
use datafusion_hll::session::SessionBuilder;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use tokio::sync::Notify;

use crate::site::Site;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The request is not carried out.
    Refusal,
    /// It is carried out, and its answer is lost.
    LostAnswer,
    /// Neither it nor any later one is carried out, as if the process had been killed.
    Death,
    /// A copy says that it is done, and is not.
    FalseCopy,
    /// It waits for `resume`.
    Pause,
}

/// Some bytes of a file.
pub type Read = (Path, Range<u64>);

/// One process's way to the files.
#[derive(Clone, Debug, Default)]
pub struct FaultyStore {
    pub files: Arc<InMemory>,
    /// The fault, and the number of the request that meets it.
    fault: Option<(Fault, usize)>,
    requests: Arc<Mutex<Vec<String>>>,
    reads: Arc<Mutex<Vec<Read>>>,
    pub paused: Arc<Notify>,
    pub resume: Arc<Notify>,
}

impl FaultyStore {
    pub fn over(files: &Arc<InMemory>, fault: Option<(Fault, usize)>) -> Self {
        Self { files: Arc::clone(files), fault, ..Self::default() }
    }

    /// A session that has it as `mock://bucket`, and keeps any views there.
    pub fn site(&self) -> Site {
        let views = cfg!(feature = "views").then_some("mock://bucket/views");
        let options =
            views.into_iter().fold(Session::builder().partitions(1), SessionBuilder::views);
        let session = options.build().unwrap();
        let url = ObjectStoreUrl::parse("mock://bucket").unwrap();
        session.context().register_object_store(url.as_ref(), Arc::new(self.clone()));
        Site::of(session)
    }

    /// Such as `get t/a.parquet`.
    pub fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }

    pub fn reads(&self) -> Vec<Read> {
        self.reads.lock().unwrap().clone()
    }

    pub async fn paths(&self) -> Vec<String> {
        self.files.list(None).map_ok(|file| file.location.to_string()).try_collect().await.unwrap()
    }

    fn meets(&self, verb: &str, path: &Path) -> Option<Fault> {
        let mut requests = self.requests.lock().unwrap();
        requests.push(format!("{verb} {path}"));
        let (fault, at) = self.fault?;
        (requests.len() == at + 1 || (requests.len() > at && fault == Fault::Death))
            .then_some(fault)
    }

    async fn answer<T>(
        &self,
        fault: Option<Fault>,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let failure = Error::Generic { store: "mock", source: "it failed on purpose".into() };
        match fault {
            Some(Fault::Refusal | Fault::Death) => Err(failure),
            Some(Fault::LostAnswer) => work.await.and(Err(failure)),
            Some(Fault::Pause) => {
                self.paused.notify_one();
                self.resume.notified().await;
                work.await
            }
            Some(Fault::FalseCopy) | None => work.await,
        }
    }

    /// Other processes' markers look a minute older, so that no test waits for them.
    fn aged(&self, mut file: ObjectMeta) -> ObjectMeta {
        let is_ours = |it: &String| it.strip_prefix("put ") == Some(file.location.as_ref());
        if !self.requests.lock().unwrap().iter().any(is_ours) {
            file.last_modified -= Duration::from_secs(60);
        }
        file
    }
}

impl fmt::Display for FaultyStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("mock")
    }
}

#[async_trait]
impl ObjectStore for FaultyStore {
    async fn put_opts(
        &self,
        path: &Path,
        bytes: PutPayload,
        options: PutOptions,
    ) -> Result<PutResult> {
        self.answer(self.meets("put", path), self.files.put_opts(path, bytes, options)).await
    }

    async fn put_multipart_opts(
        &self,
        path: &Path,
        options: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        self.answer(self.meets("put", path), self.files.put_multipart_opts(path, options)).await
    }

    async fn get_opts(&self, path: &Path, options: GetOptions) -> Result<GetResult> {
        let verb = if options.head { "head" } else { "get" };
        let mut found =
            self.answer(self.meets(verb, path), self.files.get_opts(path, options)).await?;
        if verb == "get" {
            self.reads.lock().unwrap().push((path.clone(), found.range.clone()));
        }
        found.meta = self.aged(found.meta);
        Ok(found)
    }

    fn delete_stream(
        &self,
        paths: BoxStream<'static, Result<Path>>,
    ) -> BoxStream<'static, Result<Path>> {
        let store = self.clone();
        let delete = move |path: Path| {
            let store = store.clone();
            async move {
                store
                    .answer(store.meets("delete", &path), store.files.delete(&path))
                    .await
                    .and(Ok(path))
            }
        };
        paths.and_then(delete).boxed()
    }

    fn list(&self, folder: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        let (store, folder) = (self.clone(), folder.cloned().unwrap_or_default());
        let files = async move {
            let listing = async { Ok(store.files.list(Some(&folder))) };
            let files = store.answer(store.meets("list", &folder), listing).await?;
            Ok::<_, Error>(files.map_ok(move |file| store.aged(file)))
        };
        futures::stream::once(files).try_flatten().boxed()
    }

    async fn list_with_delimiter(&self, folder: Option<&Path>) -> Result<ListResult> {
        let fault = self.meets("list", &folder.cloned().unwrap_or_default());
        self.answer(fault, self.files.list_with_delimiter(folder)).await
    }

    async fn copy_opts(&self, from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
        match self.meets("copy", to) {
            Some(Fault::FalseCopy) => Ok(()),
            fault => self.answer(fault, self.files.copy_opts(from, to, options)).await,
        }
    }
}
