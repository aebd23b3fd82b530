//! The result of a statement.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::runtime::SpawnedTask;
use futures::{Stream, StreamExt, TryStreamExt};
use tokio::sync::mpsc::{self, Receiver};

use super::Result;
use super::workers::{Lease, caught};
use crate::print::{Format, Printer};

/// The rows of a statement, a batch at a time. It is also a `Stream`, and dropping it cancels the
/// query.
pub struct Rows {
    schema: SchemaRef,
    warnings: Vec<String>,
    batches: Receiver<Result<RecordBatch>>,
    /// Until the last batch has been read.
    running: Option<(SpawnedTask<()>, Lease)>,
}

impl Rows {
    /// Has a task of the current runtime compute the batches, at most one ahead of their reader.
    pub(super) fn start(
        schema: SchemaRef,
        mut batches: impl Stream<Item = datafusion::error::Result<RecordBatch>> + Send + Unpin + 'static,
        warnings: Vec<String>,
        lease: Lease,
    ) -> Self {
        let (sender, receiver) = mpsc::channel(1);
        let task = SpawnedTask::spawn(async move {
            while let Some(batch) = caught(batches.try_next()).await.transpose() {
                let has_failed = batch.is_err();
                if sender.send(batch).await.is_err() || has_failed {
                    break;
                }
            }
        });
        Self { schema, warnings, batches: receiver, running: Some((task, lease)) }
    }

    /// Rows that have all been computed.
    pub(super) fn finished(
        schema: SchemaRef,
        all: Vec<RecordBatch>,
        warnings: Vec<String>,
    ) -> Self {
        let (sender, batches) = mpsc::channel(all.len().max(1));
        all.into_iter().for_each(|batch| drop(sender.try_send(Ok(batch))));
        Self { schema, warnings, batches, running: None }
    }

    pub(super) fn after(mut self, earlier_warnings: Vec<String>) -> Self {
        self.warnings.splice(..0, earlier_warnings);
        self
    }

    /// The columns. A statement such as `CREATE` or `SET` has none.
    pub fn schema(&self) -> SchemaRef {
        SchemaRef::clone(&self.schema)
    }

    /// What the user should be told, such as that a title above a CSV header was skipped.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The next batch, or `None` after the last.
    pub async fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        self.next().await.transpose()
    }

    /// All the batches that are left.
    pub async fn collect(self) -> Result<Vec<RecordBatch>> {
        self.try_collect().await
    }

    /// The rows that are left, as a table for people to read.
    pub async fn text(mut self) -> Result<String> {
        let mut printer = Printer::new(Format::Table, self.schema());
        while let Some(batch) = self.next_batch().await? {
            printer.push(batch)?;
        }
        Ok(String::from_utf8_lossy(&printer.finish()?).into_owned())
    }
}

impl Stream for Rows {
    type Item = Result<RecordBatch>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let batch = ready!(self.batches.poll_recv(context));
        if batch.is_none() {
            self.running = None;
        }
        Poll::Ready(batch)
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        if let Some((_, lease)) = self.running.as_ref().filter(|_| !self.batches.is_closed()) {
            lease.retire();
        }
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").field("schema", &self.schema).finish_non_exhaustive()
    }
}
