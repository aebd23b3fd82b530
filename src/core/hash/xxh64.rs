//! XXH64 (Yann Collet), used as Spark's HyperLogLog++ uses it.
//!
//! The top `precision` bits index a register, and the rank is one more than the leading zeros of
//! the rest.

use super::block::{Block, Words};
use super::lengths::Lengths;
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
    fn digest_strings<L: Lanes, const PARTS: usize>(
        block: &Block<L, impl Lengths<L>, PARTS>,
    ) -> [L; PARTS] {
        let (len, any) = (block.lengths, block.lengths.lanes());
        let mut hashes = [any.splat(SEED + P5); PARTS];
        let mut words = block.words_at(any.splat(0));
        if let Some(striped) = len.any_above(31) {
            let stripes = absorb_stripes(block, &words);
            for part in 0..PARTS {
                hashes[part] = len.choose(striped, hashes[part], stripes[part]);
            }
            words = block.words_at(len.masked(!31).lanes());
        }
        let mut tail = Tail { hashes, unread: [any; PARTS], len: len.masked(31) };
        for (part, hash) in tail.hashes.iter_mut().enumerate() {
            (*hash, tail.unread[part]) = (hash.add(len.lanes()), words.get(part, 0));
        }
        tail.word(&words, 0);
        tail.word(&words, 1);
        tail.word(&words, 2);
        tail.half();
        tail.byte(0);
        tail.byte(1);
        tail.byte(2);
        for hash in &mut tail.hashes {
            *hash = avalanche(*hash);
        }
        tail.hashes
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

/// The steps that take in what follows the last whole 32 bytes of each string. They are called one
/// by one, since the compiler would leave a loop rolled and its vectors in memory.
struct Tail<L, N, const PARTS: usize> {
    hashes: [L; PARTS],
    /// The next word of each string.
    unread: [L; PARTS],
    len: N,
}

impl<L: Lanes, N: Lengths<L>, const PARTS: usize> Tail<L, N, PARTS> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn word(&mut self, words: &Words<L, PARTS>, nth: usize) {
        let Self { hashes, unread, len } = self;
        let Some(has_word) = len.any_above(8 * nth + 7) else { return };
        for part in 0..PARTS {
            hashes[part] =
                len.choose(has_word, hashes[part], absorb_word(hashes[part], unread[part]));
            unread[part] = len.choose(has_word, unread[part], words.get(part, nth + 1));
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn half(&mut self) {
        let Self { hashes, unread, len } = self;
        let Some(has_half) = len.masked(4).any_above(0) else { return };
        for part in 0..PARTS {
            hashes[part] =
                len.choose(has_half, hashes[part], absorb_half(hashes[part], unread[part]));
            unread[part] = len.choose(has_half, unread[part], unread[part].shr(32));
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn byte(&mut self, nth: usize) {
        let Self { hashes, unread, len } = self;
        let Some(has_byte) = len.masked(3).any_above(nth) else { return };
        for part in 0..PARTS {
            let (hash, byte) = (hashes[part], unread[part].shr(8 * nth as u32).masked(0xff));
            hashes[part] = len.choose(has_byte, hash, hash.xor(byte.mul(P5)).rotl(11).mul(P1));
        }
    }
}

/// Takes in each whole 32 bytes of the strings, of which `words` are the first. The four sums have
/// names, for an array would stay in memory.
#[inline(always)]
fn absorb_stripes<L: Lanes, const PARTS: usize>(
    block: &Block<L, impl Lengths<L>, PARTS>,
    words: &Words<L, PARTS>,
) -> [L; PARTS] {
    let len = block.lengths;
    let seed = len.lanes().splat(SEED);
    let (mut a, mut b, mut c, mut d) = ([seed; PARTS], [seed; PARTS], [seed; PARTS], [seed; PARTS]);
    for part in 0..PARTS {
        a[part] = round(seed.plus(P1).plus(P2), words.get(part, 0));
        b[part] = round(seed.plus(P2), words.get(part, 1));
        c[part] = round(seed, words.get(part, 2));
        d[part] = round(seed.plus(P1.wrapping_neg()), words.get(part, 3));
    }
    let mut offset = 32;
    while let Some(has_stripe) = len.any_above(offset + 31) {
        let words = block.words_at(seed.splat(offset as u64));
        for part in 0..PARTS {
            a[part] = len.choose(has_stripe, a[part], round(a[part], words.get(part, 0)));
            b[part] = len.choose(has_stripe, b[part], round(b[part], words.get(part, 1)));
            c[part] = len.choose(has_stripe, c[part], round(c[part], words.get(part, 2)));
            d[part] = len.choose(has_stripe, d[part], round(d[part], words.get(part, 3)));
        }
        offset += 32;
    }
    let mut hashes = a;
    for (part, hash) in hashes.iter_mut().enumerate() {
        *hash = a[part].rotl(1).add(b[part].rotl(7)).add(c[part].rotl(12)).add(d[part].rotl(18));
    }
    absorb_sums(absorb_sums(absorb_sums(absorb_sums(hashes, a), b), c), d)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn absorb_sums<L: Lanes, const PARTS: usize>(
    mut hashes: [L; PARTS],
    sums: [L; PARTS],
) -> [L; PARTS] {
    for (hash, &sum) in hashes.iter_mut().zip(&sums) {
        *hash = hash.xor(round(sum.splat(0), sum)).mul(P1).plus(P4);
    }
    hashes
}

#[cfg_attr(not(debug_assertions), inline(always))]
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
