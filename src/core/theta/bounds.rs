//! Bounds on a count, as Apache DataSketches computes them.
//!
//! Each value of a set is sampled with probability theta, so the number of hashes is binomial. A
//! bound is the size of set for which so many hashes, or so few, are as rare as a normal tail.
//!
//! The thresholds and the order of the floating-point operations are DataSketches', so that bounds
//! round alike.

use super::tables::{LOWER_DEVIATIONS, TAILS, UPPER_DEVIATIONS};
use super::{EXACT, ThetaView};
use crate::core::hll::Deviations;

/// With more hashes than this, the binomial is taken for normal.
const FEW_HASHES: usize = 120;
/// Up to this estimate, a tail is summed term by term.
const SMALL_ESTIMATE: f64 = 360.0;
/// Above this theta, a sample of few hashes has missed one value at most.
const NEARLY_ALL: f64 = 1.0 - 1e-5;

/// All of a sketch that its error depends on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Binomial {
    pub(crate) hashes: usize,
    /// The share of the values that were sampled, which is above 0.
    pub(crate) theta: f64,
}

impl Binomial {
    pub(crate) fn of(sketch: &ThetaView) -> Self {
        Self { hashes: sketch.count(), theta: sketch.theta() as f64 / EXACT as f64 }
    }

    pub(crate) fn is_exact(self) -> bool {
        self.theta == 1.0
    }

    /// One standard deviation as a share of the count. A sample of no hashes has none.
    pub(crate) fn relative_error(self) -> Option<f64> {
        match self.hashes {
            _ if self.is_exact() => Some(0.0),
            0 => None,
            hashes => Some(((1.0 - self.theta) / hashes as f64).sqrt()),
        }
    }

    pub(crate) fn lower_bound(self, deviations: Deviations) -> f64 {
        let Self { hashes, theta } = self;
        let (seen, column) = (hashes as f64, usize::from(deviations.get() - 1));
        let normal = |deviations: f64| self.normal_limit(seen - 0.5, -deviations) - 0.5;
        let bound = match hashes {
            _ if self.is_exact() => seen,
            0 => 0.0,
            1 => self.size_missed_with(1.0 - TAILS[column]).floor(),
            _ if hashes > FEW_HASHES => normal(deviations.get().into()),
            _ if theta > NEARLY_ALL => seen,
            _ if theta < seen / SMALL_ESTIMATE => normal(LOWER_DEVIATIONS[hashes - 1][column]),
            _ => self.least_size(hashes, |chance| chance > TAILS[column]) - 1.0,
        };
        bound.max(seen).min(seen / theta)
    }

    pub(crate) fn upper_bound(self, deviations: Deviations) -> f64 {
        let Self { hashes, theta } = self;
        let (seen, column) = (hashes as f64, usize::from(deviations.get() - 1));
        let normal = |deviations: f64| self.normal_limit(seen + 0.5, deviations) + 0.5;
        let bound = match hashes {
            _ if self.is_exact() => seen,
            0 => self.size_missed_with(TAILS[column]).ceil(),
            _ if hashes > FEW_HASHES => normal(deviations.get().into()),
            _ if theta > NEARLY_ALL => seen + 1.0,
            _ if theta < seen / SMALL_ESTIMATE => normal(UPPER_DEVIATIONS[hashes - 1][column]),
            _ => self.least_size(hashes + 1, |chance| chance >= 1.0 - TAILS[column]),
        };
        bound.max(seen / theta)
    }

    /// The size of a set that leaves no hash with this chance.
    fn size_missed_with(self, chance: f64) -> f64 {
        chance.ln() / (1.0 - self.theta).ln()
    }

    /// The size n whose mean number of hashes is so many deviations above `hashes`: a root of
    /// nθ − hashes = deviations × √(nθ(1 − θ)).
    fn normal_limit(self, hashes: f64, deviations: f64) -> f64 {
        let estimate = hashes / self.theta;
        let spread = deviations * ((1.0 - self.theta) / self.theta).sqrt();
        let square = spread * spread;
        estimate + 0.5 * square + 0.5 * spread * (square + 4.0 * estimate).sqrt()
    }

    /// The least size whose chance to leave at least `hashes` is enough. Each term is the chance
    /// that the last of those hashes comes from the last value.
    fn least_size(self, hashes: usize, is_enough: impl Fn(f64) -> bool) -> f64 {
        let hashes = hashes as f64;
        let mut term = self.theta.powf(hashes);
        let (mut size, mut chance) = (hashes, term);
        while !is_enough(chance) {
            term = term * (1.0 - self.theta) * size / (size + 1.0 - hashes);
            chance += term;
            size += 1.0;
        }
        size
    }
}
