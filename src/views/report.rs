//! What planning one statement did with views.

use std::sync::{Mutex, PoisonError};

/// A session puts one in the configuration of the state that plans a statement.
#[derive(Debug, Default)]
#[cfg_attr(not(feature = "views"), expect(dead_code))]
pub(crate) struct Report {
    /// No view is to be used.
    pub(crate) is_off: bool,
    pub(super) found: Mutex<Found>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Found {
    /// The names of the views that are in the plan.
    pub(crate) served: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

impl Report {
    pub(crate) fn off() -> Self {
        Self { is_off: true, ..Self::default() }
    }

    pub(crate) fn found(&self) -> Found {
        self.found.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
