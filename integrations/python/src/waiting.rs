//! Waiting for the session without the GIL, and with an eye on Ctrl-C.

use std::pin::pin;
use std::time::Duration;

use pyo3::prelude::*;
use tokio::runtime::Builder;
use tokio::time::timeout;

const SIGNALS_EVERY: Duration = Duration::from_millis(50);

/// Waits for `work`. If a signal's handler raises, as that of Ctrl-C does, it is dropped.
pub fn wait<T: Send>(py: Python<'_>, work: impl Future<Output = T> + Send) -> PyResult<T> {
    py.detach(|| {
        Builder::new_current_thread().enable_time().build()?.block_on(async {
            let mut work = pin!(work);
            loop {
                match timeout(SIGNALS_EVERY, &mut work).await {
                    Ok(outcome) => return Ok(outcome),
                    Err(_) => Python::attach(|py| py.check_signals())?,
                }
            }
        })
    })
}
