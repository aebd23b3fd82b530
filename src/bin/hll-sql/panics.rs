//! Panics as failed statements.
//!
//! Arrow panics when a column outgrows 2 GiB, which a query can bring about by repeating a large
//! sketch for every row of a batch. That is a limit to explain, not a bug to report.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};

use futures::FutureExt;

use crate::failure::{Failure, is_overflow};

/// Keeps the report of a panic for those that are not overflows.
pub fn silence_overflows() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !is_overflow(message(panic.payload())) {
            report(panic);
        }
    }));
}

pub async fn caught(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    let outcome = AssertUnwindSafe(work).catch_unwind().await;
    outcome.unwrap_or_else(|payload| Err(Failure::explained(message(&*payload))))
}

fn message(payload: &(dyn Any + Send)) -> &str {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    owned.or(payload.downcast_ref().copied()).unwrap_or("a panic without a message")
}
