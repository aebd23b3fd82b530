//! A file in any store, for the text readers, which block and so run on threads that may.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::{Buf, Bytes};
use datafusion::object_store::path::Path;
use datafusion::object_store::{self, GetOptions, ObjectStore, ObjectStoreExt};
use tokio::sync::mpsc::{self, Receiver, Sender};

/// Chunks grow, since a look at the header needs little and a scan needs few requests. No
/// connection is left open while the query is busy.
const FIRST_CHUNK: u64 = 64 << 10;
const LARGEST_CHUNK: u64 = 4 << 20;

/// Some bytes, none at the end of the file, or why there are no more.
type Chunk = Result<Bytes, String>;

pub struct Download {
    chunks: Receiver<Chunk>,
    unread: Bytes,
    interest: Interest,
}

/// Whether anyone still waits for a reader, whose thread does not stop when a future is dropped.
#[derive(Clone, Debug, Default)]
pub struct Interest {
    is_lost: Arc<AtomicBool>,
}

/// Loses the interest when it is dropped.
pub struct Waiter(pub Interest);

impl Drop for Waiter {
    fn drop(&mut self) {
        self.0.is_lost.store(true, Ordering::Relaxed);
    }
}

impl Download {
    pub fn start(store: Arc<dyn ObjectStore>, path: Path, interest: Interest) -> Self {
        let (sender, chunks) = mpsc::channel(1);
        tokio::spawn(async move {
            let end = fetch(&*store, &path, &sender).await;
            let end = end.map(|()| Bytes::new()).map_err(|error| match error {
                object_store::Error::Precondition { .. } => "it changed while it was read".into(),
                other => other.to_string(),
            });
            while sender.send(end.clone()).await.is_ok() {}
        });
        Self { chunks, unread: Bytes::new(), interest }
    }
}

async fn fetch(
    store: &dyn ObjectStore,
    path: &Path,
    to: &Sender<Chunk>,
) -> object_store::Result<()> {
    let (mut start, mut version) = (0, None);
    while let Ok(room) = to.reserve().await {
        let range = start..start + start.clamp(FIRST_CHUNK, LARGEST_CHUNK);
        let options = GetOptions::new().with_range(Some(range)).with_if_match(version);
        let part = match store.get_opts(path, options).await {
            // No store gives a range of an empty file.
            Err(_) if start == 0 && store.head(path).await?.size == 0 => break,
            part => part?,
        };
        let is_last = part.range.end >= part.meta.size;
        (start, version) = (part.range.end, part.meta.e_tag.clone());
        room.send(Ok(part.bytes().await?));
        if is_last {
            break;
        }
    }
    Ok(())
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() {
            let is_wanted = !self.interest.is_lost.load(Ordering::Relaxed);
            let chunk = is_wanted.then(|| self.chunks.blocking_recv()).flatten();
            let chunk = chunk.unwrap_or_else(|| Err("cancelled".into()));
            self.unread = chunk.map_err(io::Error::other)?;
        }
        (&mut self.unread).reader().read(buffer)
    }
}
