//! The threads that a session's statements run on.
//!
//! Each statement has a *supervisor*, a thread that plans it, waits for its operators, and cleans up
//! after it. The operators run as tasks on a pool. Some of them hold a thread for minutes without
//! yielding, so neither the caller nor the supervisor ever runs one, and both can still cancel it.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use datafusion::common::runtime::SpawnedTask;
use datafusion::error::DataFusionError;
use futures::FutureExt;
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::sync::{oneshot, watch};

use super::Result;
use super::error::SessionError;

/// Plans are walked by recursion, and this suits the deepest that a statement may have. Only the
/// pages that are touched take memory.
const STACK: usize = 128 << 20;

/// How long cancelled tasks get to remove their spill files.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct Workers {
    /// Started by the first statement that needs it.
    pool: Mutex<Option<Arc<Pool>>>,
    /// Each supervisor, and each pool that is stopping, holds a receiver.
    busy: watch::Sender<()>,
    leftovers: Mutex<Vec<String>>,
}

struct Pool {
    runtime: Option<Runtime>,
    handle: Handle,
    busy: watch::Sender<()>,
    process: u32,
}

impl Drop for Pool {
    fn drop(&mut self) {
        let (Some(runtime), busy) = (self.runtime.take(), self.busy.subscribe()) else { return };
        // Whoever drops it may be in a task, and must not wait.
        std::thread::spawn(move || {
            runtime.shutdown_timeout(GRACE);
            drop(busy);
        });
    }
}

impl Workers {
    /// Runs `work` on a supervisor. Dropping the future cancels what the job is running.
    pub(super) async fn supervise<T, F>(self: &Arc<Self>, work: impl FnOnce(Job) -> F) -> Result<T>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let (pool, busy) = (self.pool()?, self.busy.subscribe());
        let (handle, (waiting, cancelled)) = (pool.handle.clone(), watch::channel(()));
        let work = work(Job { lease: Lease { workers: Arc::clone(self), pool }, cancelled });
        let (sender, outcome) = oneshot::channel();
        handle.clone().spawn_blocking(move || {
            // Nobody may be waiting any more.
            drop(sender.send(handle.block_on(work)));
            drop(busy);
        });
        let outcome = outcome.await;
        drop(waiting);
        outcome.unwrap_or_else(|_| Err(SessionError::of_execution("the statement was not run")))
    }

    pub(super) async fn settle(&self) -> Vec<String> {
        drop(lock(&self.pool).take());
        self.busy.closed().await;
        std::mem::take(&mut lock(&self.leftovers))
    }

    fn pool(&self) -> Result<Arc<Pool>> {
        let mut current = lock(&self.pool);
        // A forked process has none of its parent's threads, and cannot stop them.
        std::mem::forget(current.take_if(|pool| pool.process != std::process::id()));
        if let Some(pool) = &*current {
            return Ok(Arc::clone(pool));
        }
        let mut builder = Builder::new_multi_thread();
        let runtime =
            builder.enable_all().thread_name("datafusion-hll").thread_stack_size(STACK).build();
        let runtime = runtime.map_err(|error| {
            SessionError::of_execution(format!("cannot start threads: {error}"))
        })?;
        let (handle, busy) = (runtime.handle().clone(), self.busy.clone());
        let pool = Pool { runtime: Some(runtime), handle, busy, process: std::process::id() };
        Ok(Arc::clone(current.insert(Arc::new(pool))))
    }
}

/// Keeps a pool's threads running.
#[derive(Clone)]
pub(super) struct Lease {
    workers: Arc<Workers>,
    pool: Arc<Pool>,
}

impl Lease {
    /// Has later statements start new threads, since a cancelled query may hold these until it next
    /// yields.
    pub(super) fn retire(&self) {
        lock(&self.workers.pool).take_if(|current| Arc::ptr_eq(current, &self.pool));
    }
}

/// A supervisor's side of a statement.
pub(super) struct Job {
    pub(super) lease: Lease,
    /// Closed when the caller stops waiting.
    cancelled: watch::Receiver<()>,
}

impl Job {
    /// Runs `work` until it ends, panics or is cancelled.
    pub(super) async fn run<T, E: Into<SessionError>>(
        &self,
        work: impl Future<Output = std::result::Result<T, E>>,
    ) -> Result<T> {
        let mut cancelled = self.cancelled.clone();
        tokio::select! {
            outcome = caught(work) => outcome,
            _ = cancelled.changed() => {
                self.lease.retire();
                Err(SessionError::of_execution("the statement was cancelled"))
            }
        }
    }

    /// Whether the caller has stopped waiting.
    pub(super) fn is_cancelled(&self) -> bool {
        self.cancelled.has_changed().is_err()
    }

    /// Keeps a warning for [`Workers::settle`].
    pub(super) fn leave_warning(&self, warning: String) {
        lock(&self.lease.workers.leftovers).push(warning);
    }
}

/// Turns a panic into an error.
pub(super) async fn caught<T, E: Into<SessionError>>(
    work: impl Future<Output = std::result::Result<T, E>>,
) -> Result<T> {
    match AssertUnwindSafe(work).catch_unwind().await {
        Ok(outcome) => outcome.map_err(E::into),
        Err(payload) => Err(SessionError::of_panic(&*payload)),
    }
}

/// Runs `work` as a task on the pool, which dropping the future aborts.
pub(super) async fn on_pool<T: Send + 'static>(
    work: impl Future<Output = datafusion::error::Result<T>> + Send + 'static,
) -> datafusion::error::Result<T> {
    let joined = SpawnedTask::spawn(work).join_unwind().await;
    joined.map_err(|error| DataFusionError::ExecutionJoin(Box::new(error)))?
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
