//! The Apache DataSketches Theta sketch, behind the `theta_*` functions (Dasgupta, Lang, Rhodes and
//! Thaler 2016, "A Framework for Estimating Stream Expression Cardinalities").
//!
//! A sketch is a threshold, *theta*, and the hashes below it of all the values in a set. Sets that
//! are sampled alike can be united, intersected and subtracted hash by hash.
//!
//! A [`Sample`] is built or united in memory, and keeps the lowest hashes. A [`Sorted`] one is
//! intersected or subtracted. A [`ThetaView`] reads a stored one where it lies. A [`Binomial`] gives
//! the bounds of its count.

mod bounds;
mod format;
mod merge;
mod recap;
mod sample;
mod sorted;
mod tables;

#[cfg(test)]
mod tests;

pub(crate) use bounds::Binomial;
pub(crate) use format::{InvalidTheta, ThetaView};
pub(crate) use merge::{Intersect, Unite};
pub(crate) use sample::Sample;
pub(crate) use sorted::{Sorted, difference};

/// The theta of a sketch that holds every value. A hash has 63 bits.
const EXACT: u64 = i64::MAX as u64;

/// Whether an entry is a hash, and is below theta.
#[inline(always)]
fn is_kept(entry: u64, theta: u64) -> bool {
    entry.wrapping_sub(1) < theta - 1
}

/// The count as Spark reports it: the hashes, over the share of all hashes that are below theta.
fn estimate(hashes: usize, theta: u64) -> i64 {
    (hashes as f64 * (EXACT as f64 / theta as f64)).round() as i64
}

/// Spark's `lgNomEntries`: the base-2 logarithm of the most hashes that a sketch keeps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LgNomEntries(u8);

impl LgNomEntries {
    pub(crate) const DEFAULT: Self = Self(12);

    pub(crate) fn new(lg_entries: u8) -> Option<Self> {
        (4..=26).contains(&lg_entries).then_some(Self(lg_entries))
    }
}
