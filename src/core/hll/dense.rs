//! A sketch's registers, and the running sums that its estimate comes from.
//!
//! The sums are stored with the sketch, so each step here keeps them exactly as DataSketches does,
//! even where it lets one go out of date.

use super::LgK;
use crate::core::hash::Coupon;
use crate::core::hash::murmur3::ADDRESS_BITS;
use crate::core::registers::{self, Survey, weight};
use crate::core::simd::prefetch;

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
        if survey.max >= 32 && self.merged {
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
        let was_settled = survey.max >= 32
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

    /// Accounts for one of `k` registers rising from `old` to `new`.
    #[inline(always)]
    fn record(&mut self, k: usize, old: u8, new: u8) {
        self.hip += k as f64 / self.total_weight();
        if new < 32 {
            self.weights[0] += weight(new) - weight(old);
        } else {
            self.weights[usize::from(old >= 32)] -= weight(old);
            self.weights[1] += weight(new);
        }
        self.at_floor = self.at_floor.wrapping_sub((old == 0).into());
    }
}

/// The most that [`Sums::settled`] can lose to rounding, with `k` registers.
pub(super) fn settling_error(k: usize) -> f64 {
    k as f64 * k as f64 * f64::EPSILON
}

/// Both parts are boxed to keep a sketch, whatever its form, to 32 bytes.
#[derive(Clone, Debug)]
pub(super) struct Dense {
    pub(super) registers: Box<[u8]>,
    pub(super) sums: Box<Sums>,
}

impl Dense {
    /// Registers with their sums counted afresh.
    pub(super) fn counted(registers: Box<[u8]>, hip: f64, merged: bool) -> Self {
        let sums = Box::new(Sums::counted(Survey::of(&registers), hip, merged));
        Self { registers, sums }
    }

    /// A copy of registers, at a precision that is no higher.
    pub(super) fn folded(registers: &[u8], sums: Sums, lg_k: LgK) -> Self {
        if registers.len() == lg_k.registers() {
            return Self { registers: registers.into(), sums: Box::new(sums) };
        }
        let hip = if sums.merged { 0.0 } else { sums.hip };
        Self::counted(registers::folded(registers, lg_k.registers()), hip, sums.merged)
    }

    #[inline]
    pub(super) fn lg_k(&self) -> LgK {
        LgK(self.registers.len().trailing_zeros() as u8)
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, coupon: Coupon) {
        let k = self.registers.len();
        let register = &mut self.registers[coupon as usize & (k - 1)];
        if rank(coupon) > *register {
            self.sums.record(k, *register, rank(coupon));
            *register = rank(coupon);
        }
    }

    /// Does what [`Self::insert`] does, but with no branch on whether the register rises.
    #[inline(always)]
    pub(super) fn insert_evenly(&mut self, coupon: Coupon) {
        let k = self.registers.len();
        let register = &mut self.registers[coupon as usize & (k - 1)];
        let (old, new) = (*register, rank(coupon).max(*register));
        if new >= 32 {
            return self.insert_high(coupon);
        }
        *register = new;
        let sums = &mut *self.sums;
        // An index, since the compiler turns a choice between floats into a branch.
        sums.hip += [0.0, k as u32 as f64][usize::from(new > old)] / sums.total_weight();
        sums.weights[0] += weight(new) - weight(old);
        sums.at_floor = sums.at_floor.wrapping_sub(((old == 0) & (new > 0)).into());
    }

    #[cold]
    fn insert_high(&mut self, coupon: Coupon) {
        self.insert(coupon);
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, coupon: Coupon) {
        let index = coupon as usize & (self.registers.len() - 1);
        prefetch(self.registers.as_ptr().wrapping_add(index));
        prefetch(&raw const *self.sums);
    }

    /// Merges registers of this precision or a higher one.
    pub(super) fn merge(&mut self, source: &[u8]) {
        registers::merge(&mut self.registers, source);
        self.forget_history();
    }

    pub(super) fn forget_history(&mut self) {
        *self.sums = Sums { hip: 0.0, merged: true, stale: true, ..*self.sums };
    }

    /// The sums to estimate from and to store. Crafted input can leave HIP where a reader would
    /// refuse it, and then the registers speak for themselves.
    pub(super) fn settled_sums(&self) -> Sums {
        let sums = self.sums.settled(&self.registers);
        Sums { merged: sums.merged || !sums.is_hip_plausible(self.registers.len()), ..sums }
    }
}

#[inline(always)]
pub(super) fn rank(coupon: Coupon) -> u8 {
    (coupon >> ADDRESS_BITS) as u8
}

/// The registers that these coupons raise.
pub(super) fn registers_of(lg_k: LgK, coupons: impl Iterator<Item = Coupon>) -> Box<[u8]> {
    let mut registers = vec![0; lg_k.registers()];
    for coupon in coupons {
        let register = &mut registers[coupon as usize & (lg_k.registers() - 1)];
        *register = rank(coupon).max(*register);
    }
    registers.into()
}
