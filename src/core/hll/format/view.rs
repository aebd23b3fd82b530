//! A stored sketch, in the one shape that all of its forms are read into.

use std::borrow::Cow;

use super::{Form, Header};
use crate::core::hash::{Coupon, NO_COUPON};
use crate::core::hll::LgK;
use crate::core::hll::estimate::{Summary, Tally};
use crate::core::hll::sums::Sums;
use crate::core::loglog::sparse::occupied;

/// A stored sketch that has been checked. It borrows the bytes, and copies only to unpack
/// registers narrower than a byte.
///
/// ```
/// use datafusion_hll::core::hll::{LgK, SketchView};
///
/// let empty = SketchView::parse(&[2, 1, 7, 12, 3, 12, 0, 8])?;
/// assert_eq!((empty.lg_k(), empty.estimate()), (LgK::DEFAULT, 0.0));
/// # Ok::<(), datafusion_hll::core::InvalidSketch>(())
/// ```
#[derive(Clone, Debug)]
pub struct SketchView<'a> {
    pub(super) header: Header,
    pub(in crate::core::hll) body: Body<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::core::hll) enum Body<'a> {
    /// `count` of the slots are occupied.
    Coupons { slots: Cow<'a, [[u8; 4]]>, count: usize },
    /// One byte to a register, with the sums that an HLL_8 copy starts from.
    Registers { registers: Cow<'a, [u8]>, sums: Sums },
}

impl SketchView<'_> {
    /// The precision.
    #[inline]
    pub fn lg_k(&self) -> LgK {
        self.header.lg_k
    }

    /// The estimated number of distinct values.
    pub fn estimate(&self) -> f64 {
        self.summary().estimate()
    }

    #[inline]
    pub(crate) fn summary(&self) -> Summary {
        let tally = match self.body {
            Body::Coupons { count, .. } => Tally::Coupons(count),
            Body::Registers { sums, .. } => Tally::Registers(sums),
        };
        Summary { lg_k: self.lg_k(), tally }
    }

    /// A copy to merge again and again, without the vacant slots.
    pub(crate) fn kept(&self) -> SketchView<'static> {
        let body = match &self.body {
            Body::Coupons { count, .. } => {
                let slots = self.packed_coupons().into_iter().map(Coupon::to_le_bytes).collect();
                Body::Coupons { slots, count: *count }
            }
            Body::Registers { registers, sums } => {
                Body::Registers { registers: registers.to_vec().into(), sums: *sums }
            }
        };
        SketchView { header: self.header, body }
    }

    /// The size of its coupons or registers.
    pub(crate) fn body_size(&self) -> usize {
        match &self.body {
            Body::Coupons { slots, .. } => size_of_val(&**slots),
            Body::Registers { registers, .. } => registers.len(),
        }
    }

    pub(crate) fn form(&self) -> Form {
        self.header.form
    }

    pub(crate) fn register_bits(&self) -> u8 {
        4 + 2 * self.header.width as u8
    }

    #[inline]
    pub(in crate::core::hll) fn is_empty(&self) -> bool {
        match self.body {
            Body::Coupons { count, .. } => count == 0,
            Body::Registers { sums, .. } => sums.zeros() as usize == self.lg_k().registers(),
        }
    }

    /// The coupons in stored order. A dense sketch has none.
    pub(in crate::core::hll) fn coupons(&self) -> impl Iterator<Item = Coupon> {
        match &self.body {
            Body::Coupons { slots, .. } => entries(slots),
            Body::Registers { .. } => entries(&[]),
        }
    }

    /// The same, gathered without a branch on each slot.
    pub(in crate::core::hll) fn packed_coupons(&self) -> Vec<Coupon> {
        let Body::Coupons { slots, count } = &self.body else { return Vec::new() };
        let (mut coupons, mut len) = (vec![NO_COUPON; count + 1], 0);
        for slot in slots.iter().copied().map(Coupon::from_le_bytes) {
            coupons[len] = slot;
            len += usize::from(slot != NO_COUPON);
        }
        coupons.truncate(len);
        coupons
    }

    pub(in crate::core::hll) fn sorted_coupons(&self) -> Vec<Coupon> {
        let mut coupons = self.packed_coupons();
        coupons.sort_unstable();
        coupons.dedup();
        coupons
    }
}

pub(super) fn entries(slots: &[[u8; 4]]) -> impl Iterator<Item = Coupon> {
    occupied(slots.iter().copied().map(Coupon::from_le_bytes))
}
