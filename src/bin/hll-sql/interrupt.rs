//! Ctrl-C. Cancelling drops the running future, whose destructors remove unfinished output.

use std::io::{self, Read};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::failure::Failure;

static CANCELLATIONS: AtomicUsize = AtomicUsize::new(0);

/// Runs `work` until it ends or the user presses Ctrl-C.
pub async fn cancellable(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    tokio::select! {
        // The handler is installed on the first poll, which must come before any work.
        biased;
        Ok(()) = tokio::signal::ctrl_c() => {
            CANCELLATIONS.fetch_add(1, Ordering::Relaxed);
            Err(Failure::Cancelled)
        }
        outcome = work => outcome,
    }
}

/// A reader that fails after the next Ctrl-C, for threads that dropping a future does not stop.
pub struct CancellableReader<R> {
    inner: R,
    cancellations_at_start: usize,
}

impl<R> CancellableReader<R> {
    pub fn new(inner: R) -> Self {
        Self { inner, cancellations_at_start: CANCELLATIONS.load(Ordering::Relaxed) }
    }
}

impl<R: Read> Read for CancellableReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if CANCELLATIONS.load(Ordering::Relaxed) != self.cancellations_at_start {
            return Err(io::Error::other("cancelled"));
        }
        self.inner.read(buffer)
    }
}
