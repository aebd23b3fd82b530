//! What the two kinds of sketch have in common.

use std::fmt::Debug;

use super::InvalidSketch;
use super::hash::{Coupon, NO_COUPON, Scheme, integers};
use super::simd::Kernel;

/// A sketch that counts coupons.
pub(crate) trait Counter: Clone + Debug + Send + Sync + 'static {
    type Scheme: Scheme;

    fn scheme(&self) -> Self::Scheme;
    /// The base-2 logarithm of the number of registers.
    fn precision(&self) -> u8;

    /// Counts a coupon other than [`NO_COUPON`].
    fn insert(&mut self, coupon: Coupon);
    /// Counts any coupon, unless that would change [`Self::heap_size`]. It suits a sketch that is
    /// one of many, where no branch on the coupon can be predicted.
    #[must_use]
    fn insert_in_place(&mut self, coupon: Coupon) -> bool;
    /// Counts coupons in order, passing over [`NO_COUPON`].
    fn extend(&mut self, coupons: &[Coupon]);
    /// Starts loading the memory that inserting this coupon will touch.
    fn prefetch(&self, coupon: Coupon);
    /// A rank that every register has reached, so that no coupon at or below it matters.
    /// It takes a pass over the registers.
    fn floor(&self) -> u8;

    fn heap_size(&self) -> usize;

    /// Appends the form described in [`super::state`].
    fn write_state(&self, out: &mut Vec<u8>);
    /// Merges the state of a sketch of the same precision.
    fn merge_state(&mut self, state: &[u8]) -> Result<(), InvalidSketch>;
}

/// Inserts coupons until `done` says so, and returns those that are left.
#[inline(always)]
pub(super) fn insert_until<'a, C: Counter>(
    counter: &mut C,
    coupons: &'a [Coupon],
    done: impl Fn(&C) -> bool,
) -> &'a [Coupon] {
    if done(counter) {
        return coupons;
    }
    // A column of few values never leaves this loop. A repeat is found sooner among the recent
    // coupons than in the sketch's crowded table.
    let mut recent = vec![NO_COUPON; coupons.len().next_power_of_two().min(8192)];
    let last = recent.len() - 1;
    for (i, &coupon) in coupons.iter().enumerate() {
        let slot = &mut recent[coupon as usize & last];
        if *slot != coupon && coupon != NO_COUPON {
            if done(counter) {
                return &coupons[i..];
            }
            counter.insert(coupon);
            *slot = coupon;
        }
    }
    &[]
}

/// Counts longs, in batches that stay in the cache.
pub(super) fn count_longs(counter: &mut impl Counter, values: &[i64]) {
    let mut coupons = [NO_COUPON; 1024];
    for batch in values.chunks(coupons.len()) {
        let coupons = &mut coupons[..batch.len()];
        integers::coupons(Kernel::active(), counter.scheme(), batch, coupons);
        counter.extend(coupons);
    }
}
