//! The functions that no library has with Spark's meaning, by area.

pub(super) mod collections;
pub(super) mod logic;
pub(super) mod numbers;
pub(super) mod text;
pub(super) mod time;

use super::kernel::Kernel;

pub(super) fn all() -> impl Iterator<Item = &'static Kernel> {
    [collections::ALL, logic::ALL, numbers::ALL, text::ALL, time::ALL]
        .into_iter()
        .flatten()
        .copied()
}
