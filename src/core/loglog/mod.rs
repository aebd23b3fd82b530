//! What the two HyperLogLogs, [`hll`](super::hll) and [`hllpp`](super::hllpp), share.
//!
//! A HyperLogLog counts distinct values by how rare their hashes are. Some bits of a hash choose
//! one of `2^precision` *registers*, and the leading zeros of the rest, plus one, are its *rank*.
//! One hash in `2^r` has rank `r`, so high ranks speak of many values. Each register keeps the
//! highest rank that it has seen, which is why a repeat changes nothing, and why two sketches merge
//! by taking the higher of each register.
//!
//! A *coupon* is a register's index and a rank, in 32 bits. A sketch holds its first coupons as
//! they are ([`sparse`]), and turns to an array of [`registers`] when that is smaller. An aggregate
//! keeps one behind a log ([`logged`]), and passes it on as [`state`].

pub(super) mod logged;
pub(super) mod registers;
pub(super) mod sparse;
pub(super) mod state;

use std::fmt::Debug;

pub(crate) use logged::Logged;

use super::InvalidSketch;
use super::hash::{Coupon, NO_COUPON, Ranked, integers};
use super::simd::Kernel;

/// A coupon or [`NO_COUPON`], in memory or as it is stored.
pub(crate) trait Slot: Copy {
    fn coupon(self) -> Coupon;
}

impl Slot for Coupon {
    #[inline(always)]
    fn coupon(self) -> Coupon {
        self
    }
}

impl Slot for [u8; 4] {
    #[inline(always)]
    fn coupon(self) -> Coupon {
        Coupon::from_le_bytes(self)
    }
}

#[inline(always)]
pub(super) fn coupons(
    slots: &[impl Slot],
) -> impl ExactSizeIterator<Item = Coupon> + DoubleEndedIterator {
    slots.iter().map(|slot| slot.coupon())
}

/// A plain sketch, which deals with each coupon as it comes.
pub(crate) trait LogLog: Clone + Debug + Send + Sync + 'static {
    type Scheme: Ranked;

    fn scheme_at(precision: u8) -> Self::Scheme;
    /// An empty sketch of `2^precision` registers.
    fn empty(precision: u8) -> Self;
    /// The sketch of distinct coupons that are too many for a list, if it has a quick way to that.
    fn set(_precision: u8, _coupons: &[Coupon]) -> Option<Self> {
        None
    }
    /// The sketch of the distinct coupons with which it turns to registers.
    fn dense(precision: u8, coupons: &[Coupon]) -> Self;
    fn precision(&self) -> u8;

    /// Counts coupons in order, passing over [`NO_COUPON`].
    fn extend(&mut self, slots: &[impl Slot]);
    /// Starts loading the memory that [`Self::extend`] will touch for so many coupons.
    fn prefetch_for(&self, _coupons: usize) {}
    /// A rank that every register has reached, so that no coupon at or below it matters.
    fn floor(&self) -> u8;
    fn heap_size(&self) -> usize;

    fn write_state(&self, out: &mut Vec<u8>);
    /// Merges what [`state::begin_dense`] is followed by, from a sketch of the same precision.
    fn merge_dense(&mut self, state: &[u8]) -> Result<(), InvalidSketch>;
}

/// Counts longs, in batches that stay in the cache.
pub(super) fn count_longs<S: LogLog>(sketch: &mut S, values: &[i64]) {
    let mut coupons = [NO_COUPON; 1024];
    for batch in values.chunks(coupons.len()) {
        let coupons = &mut coupons[..batch.len()];
        integers::entries(Kernel::active(), S::scheme_at(sketch.precision()), batch, coupons);
        sketch.extend(coupons);
    }
}
