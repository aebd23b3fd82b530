//! The running sums that a dense sketch's estimate comes from.
//!
//! A register's *weight* is 2⁻ʳᵃⁿᵏ, the chance that a new value which picks it will raise it. The
//! more values a sketch has seen, the lower its total weight, and both estimates come from that.
//!
//! The sums are stored with the sketch, so each step here keeps them exactly as DataSketches
//! does, even where it lets one go out of date.

use crate::core::loglog::registers::{self, Survey, weight};

/// The [`weight`] of each byte, which is quicker to load than to make.
static WEIGHTS: [f64; 256] = {
    let (mut weights, mut rank) = ([0.0; 256], 0);
    while rank < weights.len() {
        weights[rank] = weight(rank as u8);
        rank += 1;
    }
    weights
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sums {
    /// The historic inverse probability estimate (Cohen 2015; Ting 2014): each change to a
    /// register adds the inverse of the chance that a new value would have changed one.
    pub(super) hip: f64,
    /// The weights of the ranks below 32, and of the rest. DataSketches calls them KxQ.
    pub(super) weights: [f64; 2],
    /// A rank that no register is below.
    pub(super) floor: u8,
    /// How many registers are at `floor`. It is kept up to date only while that is 0.
    pub(super) at_floor: u32,
    /// Registers have been merged, which HIP cannot follow.
    pub(super) merged: bool,
    /// `weights`, `floor` and `at_floor` predate a merge.
    pub(super) stale: bool,
}

impl Sums {
    /// The sums of registers that were raised one by one.
    pub(super) fn counted(survey: Survey, hip: f64, merged: bool) -> Self {
        Self {
            hip,
            weights: survey.weights,
            floor: 0,
            at_floor: survey.zeros,
            merged,
            stale: false,
        }
    }

    /// The sums brought up to date after a merge.
    pub(super) fn settled(self, registers: &[u8]) -> Self {
        if !self.stale {
            return self;
        }
        let survey = Survey::of(registers);
        let mut weights = survey.weights;
        if survey.high > 0 && self.merged {
            // DataSketches starts every register at weight 1 in the low sum, and here takes that 1
            // out of the high sum.
            weights[1] = 0.0;
            for &rank in registers.iter().filter(|&&rank| rank >= 32) {
                weights[0] += 1.0;
                weights[1] += weight(rank) - 1.0;
            }
        }
        let (floor, at_floor) = match survey.zeros {
            0 => registers::at_lowest(registers),
            zeros => (0, zeros),
        };
        Self { weights, floor, at_floor, stale: false, ..self }
    }

    pub(super) fn zeros(&self) -> u32 {
        if self.floor == 0 { self.at_floor } else { 0 }
    }

    pub(super) fn total_weight(&self) -> f64 {
        self.weights[0] + self.weights[1]
    }

    /// Whether these are the sums of the `k` surveyed registers. They are exact, but for the whole
    /// numbers that [`Self::settled`] moves from one to the other.
    pub(super) fn describe(&self, survey: &Survey, k: usize) -> bool {
        let moved = self.weights[0] - survey.weights[0];
        let was_settled = survey.high > 0
            && moved.fract() == 0.0
            && (1.0..=k as f64).contains(&moved)
            && (self.weights[1] + moved - survey.weights[1]).abs() <= settling_error(k);
        self.zeros() == survey.zeros && (self.weights == survey.weights || was_settled)
    }

    /// Whether real values could have given `k` registers this HIP estimate. Each register in use
    /// added at least 1 to it, and k² / weight is the scale of any estimate.
    pub(super) fn is_hip_plausible(&self, k: usize) -> bool {
        let k = k as f64;
        let in_use = k - f64::from(self.zeros());
        (in_use / 2.0..=64.0 * k * k / self.total_weight()).contains(&self.hip)
            && self.hip.is_finite()
    }

    /// Accounts for one of `k` registers going from `old` up to `new`.
    #[inline(always)]
    pub(super) fn record(&mut self, k: usize, old: u8, new: u8) {
        self.hip += f64::from(k as u32) / self.total_weight();
        if new < 32 {
            self.weights[0] += WEIGHTS[usize::from(new)] - WEIGHTS[usize::from(old)];
        } else {
            match old {
                ..32 => self.weights[0] -= weight(old),
                _ => self.weights[1] -= weight(old),
            }
            self.weights[1] += weight(new);
        }
        self.at_floor = self.at_floor.wrapping_sub((old == 0).into());
    }
}

/// The most that [`Sums::settled`] can lose to rounding, with `k` registers.
pub(super) fn settling_error(k: usize) -> f64 {
    k as f64 * k as f64 * f64::EPSILON
}
