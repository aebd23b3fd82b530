//! XXH64 (Yann Collet), used as Spark's HyperLogLog++ uses it.
//!
//! The top `precision` bits index a register, and the rank is one more than the leading zeros of
//! the rest.

use super::lengths::Lengths;
use super::strings::Block;
use super::{Coupon, Ranked, Scheme};
use crate::core::simd::Lanes;

/// Spark's seed for a whole value. Within a nested value, each part's hash seeds the next.
pub(crate) const SEED: u64 = 42;

const P1: u64 = 0x9e37_79b1_85eb_ca87;
const P2: u64 = 0xc2b2_ae3d_27d4_eb4f;
const P3: u64 = 0x1656_67b1_9e37_79f9;
const P4: u64 = 0x85eb_ca77_c2b2_ae63;
const P5: u64 = 0x27d4_eb2f_1656_67c5;

pub(crate) fn hash_int(value: i32, seed: u64) -> u64 {
    finish(avalanche(absorb_half(seed.plus(P5 + 4), value as u64)))
}

pub(crate) fn hash_long(value: i64, seed: u64) -> u64 {
    finish(avalanche(absorb_word(seed.plus(P5 + 8), value as u64)))
}

pub(crate) fn hash_bytes(bytes: &[u8], seed: u64) -> u64 {
    twox_hash::XxHash64::oneshot(seed, bytes)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Xxh64 {
    pub(crate) precision: u8,
}

impl Xxh64 {
    /// The coupons of finished hashes.
    ///
    /// Precision 27 leaves the rank five bits, so there it stops at 31. That shifts an estimate
    /// by less than a rounding error until 10¹⁵ values.
    #[inline(always)]
    pub(crate) fn coupon_of<L: Lanes>(self, hash: L) -> L {
        let p = u32::from(self.precision);
        let stop = if p < 27 { 1 << (p - 1) } else { 1 << 33 };
        let rank = hash.shl(p).or(hash.splat(stop)).leading_zeros().plus(1);
        rank.shl(p).or(hash.shr(64 - p))
    }
}

impl Ranked for Xxh64 {
    #[inline(always)]
    fn last_of_rank(self, rank: u8) -> u64 {
        ((u64::from(rank) + 1) << self.precision) - 1
    }
}

impl Scheme for Xxh64 {
    type Entry = Coupon;
    const COUNTS_EMPTY: bool = true;
    /// The hash before its last shift, which changes only the low half.
    type Digest<L: Lanes> = L;

    #[inline(always)]
    fn absorb_long<L: Lanes>(values: L) -> L {
        round(values.splat(0), values)
    }

    #[inline(always)]
    fn digest_long<L: Lanes>(absorbed: L) -> L {
        avalanche(stir(absorbed.splat(SEED + P5 + 8), absorbed))
    }

    #[inline(always)]
    fn absorb_int<L: Lanes>(values: L) -> L {
        absorb_half(values.splat(SEED + P5 + 4), values)
    }

    #[inline(always)]
    fn digest_int<L: Lanes>(absorbed: L) -> L {
        avalanche(absorbed)
    }

    /// Every lane takes each step that any lane needs, and keeps the result only if it needs it.
    #[inline(always)]
    fn digest_strings<L: Lanes>(block: &Block<L, impl Lengths<L>>) -> L {
        let (len, any) = (block.lengths, block.lengths.lanes());
        let mut hash = any.splat(SEED + P5);
        let mut words = block.words_at(any.splat(0));
        if let Some(striped) = len.any_above(31) {
            hash = len.choose(striped, hash, absorb_stripes(block, words));
            words = block.words_at(len.masked(!31).lanes());
        }
        hash = hash.add(len.lanes());

        let mut rest = words[0];
        for i in 0..3 {
            if let Some(has_word) = len.masked(31).any_above(8 * i + 7) {
                hash = len.choose(has_word, hash, absorb_word(hash, words[i]));
                rest = len.choose(has_word, rest, words[i + 1]);
            }
        }
        if let Some(has_half) = len.masked(4).any_above(0) {
            hash = len.choose(has_half, hash, absorb_half(hash, rest));
            rest = len.choose(has_half, rest, rest.shr(32));
        }
        for i in 0..3 {
            if let Some(has_byte) = len.masked(3).any_above(i) {
                let byte = rest.shr(8 * i as u32).masked(0xff);
                hash = len.choose(has_byte, hash, hash.xor(byte.mul(P5)).rotl(11).mul(P1));
            }
        }
        avalanche(hash)
    }

    #[inline(always)]
    fn entries<L: Lanes>(self, digest: L) -> L {
        self.coupon_of(finish(digest))
    }

    /// Looks at as many of the `floor` bits after the index as lie in the top half.
    #[inline(always)]
    fn may_exceed<L: Lanes>(self, digest: L, floor: u8) -> u64 {
        let after_floor = u64::MAX >> (self.precision + floor).min(32);
        let must_be_zero = (u64::MAX >> self.precision) & !after_floor;
        digest.bits(digest.masked(must_be_zero).below(digest.splat(1)))
    }

    fn string_entry(self, bytes: &[u8]) -> Coupon {
        self.coupon_of(hash_bytes(bytes, SEED)) as Coupon
    }
}

/// Takes in each whole 32 bytes of the strings, of which `words` are the first.
#[inline(always)]
fn absorb_stripes<L: Lanes>(block: &Block<L, impl Lengths<L>>, mut words: [L; 4]) -> L {
    let len = block.lengths;
    let seed = len.lanes().splat(SEED);
    let mut sums = [seed.plus(P1).plus(P2), seed.plus(P2), seed, seed.plus(P1.wrapping_neg())];
    let mut offset = 0;
    while let Some(has_stripe) = len.any_above(offset + 31) {
        if offset > 0 {
            words = block.words_at(seed.splat(offset as u64));
        }
        for i in 0..4 {
            sums[i] = len.choose(has_stripe, sums[i], round(sums[i], words[i]));
        }
        offset += 32;
    }
    let [a, b, c, d] = sums;
    let mut hash = a.rotl(1).add(b.rotl(7)).add(c.rotl(12)).add(d.rotl(18));
    for sum in sums {
        hash = hash.xor(round(seed.splat(0), sum)).mul(P1).plus(P4);
    }
    hash
}

#[inline(always)]
fn round<L: Lanes>(sum: L, word: L) -> L {
    sum.add(word.mul(P2)).rotl(31).mul(P1)
}

#[inline(always)]
fn absorb_word<L: Lanes>(hash: L, word: L) -> L {
    stir(hash, round(word.splat(0), word))
}

#[inline(always)]
fn stir<L: Lanes>(hash: L, rounded: L) -> L {
    hash.xor(rounded).rotl(27).mul(P1).plus(P4)
}

#[inline(always)]
fn absorb_half<L: Lanes>(hash: L, word: L) -> L {
    hash.xor(word.masked(0xffff_ffff).mul(P1)).rotl(23).mul(P2).plus(P3)
}

#[inline(always)]
fn avalanche<L: Lanes>(hash: L) -> L {
    hash.xor_shr(33).mul(P2).xor_shr(29).mul(P3)
}

#[inline(always)]
fn finish<L: Lanes>(digest: L) -> L {
    digest.xor_shr(32)
}
