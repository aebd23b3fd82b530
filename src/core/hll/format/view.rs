//! A stored sketch, in the one shape that all of its forms are read into.

use std::borrow::Cow;

use super::{Form, Header};
use crate::core::hash::Coupon;
use crate::core::hll::LgK;
use crate::core::hll::estimate::{Summary, Tally};
use crate::core::hll::sums::Sums;
use crate::core::sparse::occupied;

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

#[derive(Clone, Debug)]
pub(in crate::core::hll) enum Body<'a> {
    /// `count` of the slots are occupied.
    Coupons { slots: &'a [[u8; 4]], count: usize },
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
        match self.body {
            Body::Coupons { slots, .. } => entries(slots),
            Body::Registers { .. } => entries(&[]),
        }
    }

    pub(in crate::core::hll) fn sorted_coupons(&self) -> Vec<Coupon> {
        let mut coupons: Vec<_> = self.coupons().collect();
        coupons.sort_unstable();
        coupons.dedup();
        coupons
    }
}

pub(super) fn entries(slots: &[[u8; 4]]) -> impl Iterator<Item = Coupon> {
    occupied(slots.iter().copied().map(Coupon::from_le_bytes))
}
