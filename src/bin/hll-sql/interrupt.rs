//! Ctrl-C and SIGTERM. Dropping the running future cancels its statement.

use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::Notify;

use crate::failure::Failure;

static SIGTERM: Notify = Notify::const_new();
static SIGTERM_IS_HEARD: AtomicBool = AtomicBool::new(false);

/// Runs `work` until it ends, the user presses Ctrl-C, or the program is told to stop.
pub async fn cancellable(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    tokio::select! {
        // The handler is installed on the first poll, which must come before any work.
        biased;
        Ok(()) = tokio::signal::ctrl_c() => Err(Failure::Cancelled),
        () = SIGTERM.notified() => {
            SIGTERM_IS_HEARD.store(true, Ordering::Relaxed);
            Err(Failure::Terminated)
        }
        outcome = work => outcome,
    }
}

/// The main thread may be waiting for a terminal or a pipe. It then has no write to clean up after,
/// and another thread ends the program.
#[cfg(unix)]
pub fn watch_for_sigterm() -> std::io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};

    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let mut signals = {
        let _inside = runtime.enter();
        signal(SignalKind::terminate())?
    };
    std::thread::spawn(move || {
        while runtime.block_on(signals.recv()).is_some() {
            SIGTERM.notify_one();
            std::thread::sleep(std::time::Duration::from_secs(1));
            if !SIGTERM_IS_HEARD.swap(false, Ordering::Relaxed) {
                std::process::exit(crate::failure::TERMINATED.into());
            }
        }
    });
    Ok(())
}

#[cfg(not(unix))]
pub fn watch_for_sigterm() -> std::io::Result<()> {
    Ok(())
}
