//! The two forms that a sketch takes in memory: its coupons while they are few, and then registers.

use super::dense::Dense;
use crate::core::loglog::sparse::Sparse;

#[derive(Clone, Debug)]
pub(super) enum Mode {
    Sparse(Sparse),
    Dense(Dense),
}
