//! A sketch that has turned to registers.

use super::LgK;
use super::sums::Sums;
use crate::core::hash::Coupon;
use crate::core::hash::murmur3::ADDRESS_BITS;
use crate::core::registers::{self, Survey};
use crate::core::simd::prefetch;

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
        self.sums.record(k, old, new);
        *register = new;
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
