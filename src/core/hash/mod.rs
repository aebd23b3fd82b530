//! From values to the entries of a sketch, a batch at a time.
//!
//! An *entry* is what a sketch keeps of a value's hash: a 32-bit [`Coupon`] for a HyperLogLog, or
//! 63 bits for Theta. A [`Scheme`] is a hash function written over vector lanes, one value to a
//! lane. [`integers`] and [`strings`] feed whole slices through one.

pub(crate) mod column;
pub(crate) mod integers;
pub(crate) mod murmur3;
pub(crate) mod sieve;
pub(crate) mod strings;
pub(crate) mod xxh64;

mod block;
mod by_length;
mod lengths;
mod one_length;
#[cfg(test)]
mod tests;

use std::fmt::Debug;
use std::ops::RangeInclusive;

use crate::core::simd::Lanes;
use block::Block;
use lengths::Lengths;

/// A register's index in the low bits, and above it a rank of at least 1.
pub(crate) type Coupon = u32;

/// [`Entry::NONE`], whose rank is 0.
pub(crate) const NO_COUPON: Coupon = 0;

pub(super) const MAX_RANK: u8 = 63;

/// What a sketch keeps of a value's hash.
pub(crate) trait Entry:
    Copy + Debug + Default + Ord + Into<u64> + Send + Sync + 'static
{
    /// Stands for a row that counts for nothing, and for a vacant slot. It is zero.
    const NONE: Self;
    /// As many as a sketch holds without a heap.
    type Few: Copy + Debug + Default + AsRef<[Self]> + AsMut<[Self]> + Send + Sync;

    fn of_lane(lane: u64) -> Self;
    fn store<L: Lanes>(lanes: L, out: &mut [Self]);
}

impl Entry for Coupon {
    const NONE: Self = NO_COUPON;
    type Few = [Self; 7];

    #[inline(always)]
    fn of_lane(lane: u64) -> Self {
        lane as Self
    }

    #[inline(always)]
    fn store<L: Lanes>(lanes: L, out: &mut [Self]) {
        lanes.store_u32(out);
    }
}

impl Entry for u64 {
    const NONE: Self = 0;
    type Few = [Self; 3];

    #[inline(always)]
    fn of_lane(lane: u64) -> Self {
        lane
    }

    #[inline(always)]
    fn store<L: Lanes>(lanes: L, out: &mut [Self]) {
        lanes.store(out);
    }
}

/// How one kind of sketch turns a value into an entry.
pub(crate) trait Scheme: Copy + Debug + Send + Sync + 'static {
    type Entry: Entry;
    /// Whether a string of no bytes is a value.
    const COUNTS_EMPTY: bool;
    /// A hash that lacks its final mixing.
    type Digest<L: Lanes>: Copy;

    /// The first steps of a long's hash, which are mostly multiplies.
    fn absorb_long<L: Lanes>(values: L) -> L;
    fn digest_long<L: Lanes>(absorbed: L) -> Self::Digest<L>;

    /// `values` are sign-extended.
    #[inline(always)]
    fn absorb_int<L: Lanes>(values: L) -> L {
        Self::absorb_long(values)
    }

    #[inline(always)]
    fn digest_int<L: Lanes>(absorbed: L) -> Self::Digest<L> {
        Self::digest_long(absorbed)
    }

    /// A digest for each part of the block.
    fn digest_strings<L: Lanes, const PARTS: usize>(
        block: &Block<L, impl Lengths<L>, PARTS>,
    ) -> [Self::Digest<L>; PARTS];

    fn entries<L: Lanes>(self, digest: Self::Digest<L>) -> L;
    /// One bit for each lane whose rank is above `floor`, and for few others, for less than
    /// [`Self::entries`] costs.
    fn may_exceed<L: Lanes>(self, digest: Self::Digest<L>, floor: u8) -> u64;

    /// The entry of one string, for those that do not suit the vector path.
    fn string_entry(self, bytes: &[u8]) -> Self::Entry;
}

/// A scheme whose entries are coupons.
pub(crate) trait Ranked: Scheme<Entry = Coupon> {
    /// The highest coupon of this rank.
    fn last_of_rank(self, rank: u8) -> u64;

    /// The coupons whose rank is possible.
    #[inline(always)]
    fn ranked(self) -> RangeInclusive<u64> {
        self.last_of_rank(0) + 1..=self.last_of_rank(MAX_RANK)
    }
}

/// The positions of the bits that are set, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}
