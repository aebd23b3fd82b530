//! Estimates and their bounds, as Apache DataSketches computes them.
//!
//! A sparse sketch's estimate is its number of coupons, plus the few that collided. A dense one's is
//! HIP, its running count, unless it was merged. It is then the *composite* estimate, from the
//! registers alone.
//!
//! The order of the floating-point operations is DataSketches', so that counts round alike.

use std::f64::consts::LN_2;

use super::LgK;
use super::sums::Sums;
use super::tables::*;
use crate::core::hash::MAX_RANK;
use crate::core::loglog::registers::{alpha, weight};

/// The relative standard error of a count of coupons, which comes only from their collisions.
const COUPON_ERROR: f64 = 0.409 / 8192.0;

/// A number of standard deviations: 1, 2 or 3.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Deviations(u8);

impl Deviations {
    pub(crate) const DEFAULT: Self = Self(2);

    pub(crate) fn new(deviations: u8) -> Option<Self> {
        (1..=3).contains(&deviations).then_some(Self(deviations))
    }

    pub(crate) fn get(self) -> u8 {
        self.0
    }
}

/// All of a sketch that its estimate depends on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Summary {
    pub(super) lg_k: LgK,
    pub(super) tally: Tally,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Tally {
    Coupons(usize),
    Registers(Sums),
}

impl Summary {
    #[inline]
    pub(crate) fn estimate(&self) -> f64 {
        match &self.tally {
            Tally::Coupons(count) => of_coupons(*count),
            Tally::Registers(sums) if sums.merged => composite(self.lg_k, sums),
            Tally::Registers(sums) => sums.hip,
        }
    }

    /// The estimate as Spark reports it.
    #[inline]
    pub(crate) fn count(&self) -> i64 {
        match self.tally {
            // Collisions add less than a half to so few.
            Tally::Coupons(count @ ..8000) => count as i64,
            _ => self.estimate().round() as i64,
        }
    }

    pub(crate) fn lower_bound(&self, deviations: Deviations) -> f64 {
        let seen = match &self.tally {
            Tally::Coupons(count) => *count,
            Tally::Registers(sums) => self.lg_k.registers() - sums.zeros() as usize,
        };
        let error = self.error(deviations, &HIP_LOWER, &COMPOSITE_LOWER);
        (self.estimate() / (1.0 + error)).max(seen as f64)
    }

    pub(crate) fn upper_bound(&self, deviations: Deviations) -> f64 {
        self.estimate() / (1.0 - self.error(deviations, &HIP_UPPER, &COMPOSITE_UPPER))
    }

    /// The relative standard error that theory gives the estimator in use (Lang 2017, "Back to the
    /// Future", arXiv:1708.06839).
    pub(crate) fn relative_error(&self) -> f64 {
        let variance = match &self.tally {
            Tally::Coupons(_) => return COUPON_ERROR,
            Tally::Registers(sums) if sums.merged => 3.0 * LN_2 - 1.0,
            Tally::Registers(_) => LN_2,
        };
        (variance / self.lg_k.registers() as f64).sqrt()
    }

    /// The measured relative error where the tables have it, and otherwise the theoretical one.
    fn error(&self, Deviations(deviations): Deviations, hip: &[f64], composite: &[f64]) -> f64 {
        let table = match &self.tally {
            Tally::Coupons(_) => &[],
            Tally::Registers(sums) if sums.merged => composite,
            Tally::Registers(_) => hip,
        };
        let measured = table.get(usize::from(3 * (self.lg_k.get() - 4) + deviations - 1));
        measured.copied().unwrap_or_else(|| f64::from(deviations) * self.relative_error())
    }
}

/// How many values it takes to make this many distinct coupons.
pub(super) fn of_coupons(count: usize) -> f64 {
    let count = count as f64;
    interpolate(&COUPON_COUNTS, |i| COUPON_ESTIMATES[i], count).max(count)
}

/// The raw HyperLogLog estimate with its bias removed, or for small counts the estimate from the
/// number of registers still at zero.
fn composite(lg_k: LgK, sums: &Sums) -> f64 {
    let table = usize::from(lg_k.get() - 4);
    let (raws, stride) = (&RAW_ESTIMATES[table], STRIDES[table]);
    let k = lg_k.registers() as f64;
    // Where every rank is very high, the two stored sums can round to a total of zero.
    let total_weight = sums.total_weight().max(k * weight(MAX_RANK));
    let raw = alpha(lg_k.registers()) * k * k / total_weight;
    let last = raws.len() - 1;
    if raw < raws[0] {
        return 0.0;
    }
    if raw > raws[last] {
        return raw * (stride * last as f64 / raws[last]);
    }
    let unbiased = interpolate(raws, |i| stride * i as f64, raw);
    if unbiased > 3.0 * k {
        return unbiased;
    }
    let linear = match sums.zeros() as usize {
        0 => k * (k / 0.5).ln(),
        zeros => k * (harmonic(lg_k.registers()) - harmonic(zeros)),
    };
    let crossover = match lg_k.get() {
        4 => 0.718,
        5 => 0.672,
        _ => 0.64,
    };
    if (unbiased + linear) / 2.0 > crossover * k { unbiased } else { linear }
}

/// The Lagrange cubic through the four points of a curve that are nearest to `x`.
fn interpolate(xs: &[f64], y: impl Fn(usize) -> f64, x: f64) -> f64 {
    let first = xs.partition_point(|&known| known <= x).saturating_sub(2).min(xs.len() - 4);
    let term = |i: usize| {
        let others = || (first..first + 4).filter(|&j| j != i);
        let above: f64 = others().map(|j| x - xs[j]).product();
        let below: f64 = others().map(|j| xs[i] - xs[j]).product();
        y(i) * above / below
    };
    (first..first + 4).map(term).sum()
}

/// 1 + 1/2 + … + 1/n, by its asymptotic series once that is as good as exact.
fn harmonic(n: usize) -> f64 {
    const EULER_MASCHERONI: f64 = 0.577_215_664_901_532_9;
    if let Some(&exact) = HARMONIC_NUMBERS.get(n) {
        return exact;
    }
    let n = n as f64;
    let mut sum = n.ln() + EULER_MASCHERONI + 1.0 / (2.0 * n);
    let mut power = 1.0;
    for coefficient in [-1.0 / 12.0, 1.0 / 120.0, -1.0 / 252.0, 1.0 / 240.0] {
        power *= 1.0 / (n * n);
        sum += power * coefficient;
    }
    sum
}
