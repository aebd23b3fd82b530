//! A sketch that has turned to registers.

use super::LgK;
use super::sums::Sums;
use crate::core::hash::murmur3::ADDRESS_BITS;
use crate::core::hash::{Coupon, set_bits};
use crate::core::loglog::registers::{self, Survey};
use crate::core::loglog::{Slot, coupons};
use crate::core::simd::{CACHE_LINE, prefetch};

#[derive(Clone, Debug)]
pub(super) struct Dense {
    pub(super) registers: Box<[u8]>,
    pub(super) sums: Sums,
}

impl Dense {
    /// Registers with their sums counted afresh.
    pub(super) fn counted(registers: Box<[u8]>, hip: f64, merged: bool) -> Self {
        let sums = Sums::counted(Survey::of(&registers), hip, merged);
        Self { registers, sums }
    }

    /// A copy of registers, at a precision that is no higher.
    pub(super) fn folded(registers: &[u8], sums: Sums, lg_k: LgK) -> Self {
        if registers.len() == lg_k.registers() {
            return Self { registers: registers.into(), sums };
        }
        let hip = if sums.merged { 0.0 } else { sums.hip };
        Self::counted(registers::folded(registers, lg_k.registers()), hip, sums.merged)
    }

    #[inline]
    pub(super) fn lg_k(&self) -> LgK {
        LgK::restored(self.registers.len().trailing_zeros() as u8)
    }

    /// Prefetches the registers, if so many coupons will touch most lines: they come fastest in order.
    #[inline]
    pub(super) fn prefetch_for(&self, coupons: usize) {
        if coupons >= self.registers.len() / CACHE_LINE {
            self.registers.iter().step_by(CACHE_LINE).for_each(|line| prefetch(line));
        }
    }

    /// Counts coupons in order. Those that can raise their register are first marked without a
    /// branch, so that the cache misses overlap and the branch that is left can be predicted.
    pub(super) fn extend(&mut self, slots: &[impl Slot]) {
        self.prefetch_for(slots.len());
        let (k, mut sums) = (self.registers.len(), self.sums);
        let mask = k as Coupon - 1;
        let (registers, index) =
            (&mut self.registers[..mask as usize + 1], |it: Coupon| (it & mask) as usize);
        for run in slots.chunks(64) {
            // The loads have a loop of their own, so that the comparisons are vectorized.
            let mut marks = [0; 64];
            for (mark, coupon) in marks.iter_mut().zip(coupons(run)) {
                *mark = registers[index(coupon)];
            }
            for (mark, coupon) in marks.iter_mut().zip(coupons(run)) {
                *mark = u8::from(rank(coupon) > *mark);
            }
            for coupon in set_bits(as_bits(&marks)).map(|at| run[at].coupon()) {
                let register = &mut registers[index(coupon)];
                if rank(coupon) > *register {
                    sums.record(k, *register, rank(coupon));
                    *register = rank(coupon);
                }
            }
        }
        self.sums = sums;
    }

    /// Merges registers of this precision or a higher one.
    pub(super) fn merge(&mut self, source: &[u8]) {
        registers::merge(&mut self.registers, source);
        self.forget_history();
    }

    pub(super) fn forget_history(&mut self) {
        self.sums = Sums { hip: 0.0, merged: true, stale: true, ..self.sums };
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

/// One bit for each byte, which is 0 or 1.
#[inline(always)]
fn as_bits(marks: &[u8; 64]) -> u64 {
    // The product has the low bit of each byte in its top byte.
    let of_eight = |&marks| u64::from_le_bytes(marks).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    marks.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | of_eight(eight))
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
