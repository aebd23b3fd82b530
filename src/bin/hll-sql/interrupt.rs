//! Ctrl-C. Dropping the running future cancels its statement.

use crate::failure::Failure;

/// Runs `work` until it ends or the user presses Ctrl-C.
pub async fn cancellable(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    tokio::select! {
        // The handler is installed on the first poll, which must come before any work.
        biased;
        Ok(()) = tokio::signal::ctrl_c() => Err(Failure::Cancelled),
        outcome = work => outcome,
    }
}
