//! MurmurHash3 x64 128 (Austin Appleby), used as Apache DataSketches uses it.

use super::block::{Block, Words};
use super::lengths::Lengths;
use super::{Coupon, NO_COUPON, Ranked, Scheme};
use crate::core::simd::Lanes;

/// A coupon keeps this many address bits whatever the precision, so it fits any sketch.
pub(crate) const ADDRESS_BITS: u32 = 26;
pub(crate) const ADDRESS_MASK: Coupon = (1 << ADDRESS_BITS) - 1;

const SEED: u64 = 9001;
const C1: u64 = 0x87c3_7b91_1142_53d5;
const C2: u64 = 0x4cf5_ad43_2745_937f;
const FMIX1: u64 = 0xff51_afd7_ed55_8ccd;
const FMIX2: u64 = 0xc4ce_b9fe_1a85_ec53;

/// For HLL. The low 26 bits of the first word address a register, and the rank is one more than
/// the leading zeros of the second, at most 63.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Murmur3;

impl Ranked for Murmur3 {
    #[inline(always)]
    fn last_of_rank(self, rank: u8) -> u64 {
        ((u64::from(rank) + 1) << ADDRESS_BITS) - 1
    }
}

impl Scheme for Murmur3 {
    type Entry = Coupon;
    const COUNTS_EMPTY: bool = false;
    /// Both words, before the last multiply and shift of `fmix`.
    type Digest<L: Lanes> = (L, L);

    #[inline(always)]
    fn absorb_long<L: Lanes>(values: L) -> L {
        mix_first(values)
    }

    #[inline(always)]
    fn digest_long<L: Lanes>(absorbed: L) -> (L, L) {
        let seed = absorbed.splat(SEED);
        digest(seed.xor(absorbed), seed, absorbed.splat(8))
    }

    #[inline(always)]
    fn digest_strings<L: Lanes, const PARTS: usize>(
        block: &Block<L, impl Lengths<L>, PARTS>,
    ) -> [(L, L); PARTS] {
        let (len, any) = (block.lengths, block.lengths.lanes());
        let mut states = [(any.splat(SEED), any.splat(SEED)); PARTS];
        absorb_chunk(&mut states, block, 0);
        let mut offset = 32;
        while len.any_above(offset).is_some() {
            absorb_chunk(&mut states, block, offset);
            offset += 32;
        }
        for state in &mut states {
            *state = digest(state.0, state.1, len.lanes());
        }
        states
    }

    #[inline(always)]
    fn entries<L: Lanes>(self, digest: (L, L)) -> L {
        let (first, second) = finish(digest);
        coupon_of(first, second)
    }

    /// The second word is `fmix(a) + 2 * fmix(b)`.
    #[inline(always)]
    fn may_exceed<L: Lanes>(self, (a, b): (L, L), floor: u8) -> u64 {
        may_start_with_zeros(a.add(b).add(b), floor)
    }

    fn string_entry(self, bytes: &[u8]) -> Coupon {
        if bytes.is_empty() {
            return NO_COUPON;
        }
        let hash = murmur3::murmur3_x64_128_of_slice(bytes, SEED as u32);
        coupon_of(hash as u64, (hash >> 64) as u64) as Coupon
    }
}

/// For Theta: the top 63 bits of the first word. Its rank is one more than that word's leading
/// zeros.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Murmur3Word;

impl Scheme for Murmur3Word {
    type Entry = u64;
    const COUNTS_EMPTY: bool = false;
    type Digest<L: Lanes> = (L, L);

    #[inline(always)]
    fn absorb_long<L: Lanes>(values: L) -> L {
        Murmur3::absorb_long(values)
    }

    #[inline(always)]
    fn digest_long<L: Lanes>(absorbed: L) -> (L, L) {
        Murmur3::digest_long(absorbed)
    }

    #[inline(always)]
    fn digest_strings<L: Lanes, const PARTS: usize>(
        block: &Block<L, impl Lengths<L>, PARTS>,
    ) -> [(L, L); PARTS] {
        Murmur3::digest_strings(block)
    }

    #[inline(always)]
    fn entries<L: Lanes>(self, digest: (L, L)) -> L {
        finish(digest).0.shr(1)
    }

    /// The first word is `fmix(a) + fmix(b)`.
    #[inline(always)]
    fn may_exceed<L: Lanes>(self, (a, b): (L, L), floor: u8) -> u64 {
        may_start_with_zeros(a.add(b), floor)
    }

    fn string_entry(self, bytes: &[u8]) -> u64 {
        if bytes.is_empty() {
            return 0;
        }
        murmur3::murmur3_x64_128_of_slice(bytes, SEED as u32) as u64 >> 1
    }
}

#[inline(always)]
fn finish<L: Lanes>((a, b): (L, L)) -> (L, L) {
    let (a, b) = (a.mul(FMIX2).xor_shr(33), b.mul(FMIX2).xor_shr(33));
    let first = a.add(b);
    (first, first.add(b))
}

/// Takes the sum of up to three digests. The last shift of `fmix` changes only the low 31 bits, so
/// one multiply gives the finished word to within 2³³.
#[inline(always)]
fn may_start_with_zeros<L: Lanes>(sum: L, zeros: u8) -> u64 {
    sum.small_products(FMIX2, zeros)
}

#[inline(always)]
fn mix_first<L: Lanes>(word: L) -> L {
    word.mul(C1).rotl(31).mul(C2)
}

#[inline(always)]
fn mix_second<L: Lanes>(word: L) -> L {
    word.mul(C2).rotl(33).mul(C1)
}

/// Takes in the 32 bytes at `offset` of each string.
#[cfg_attr(not(debug_assertions), inline(always))]
fn absorb_chunk<L: Lanes, const PARTS: usize>(
    states: &mut [(L, L); PARTS],
    block: &Block<L, impl Lengths<L>, PARTS>,
    offset: usize,
) {
    let (len, offsets) = (block.lengths, block.lengths.lanes().splat(offset as u64));
    // The branch comes first, so that the shorter way does not load words that it leaves unread.
    if len.any_above(offset + 16).is_none() {
        return absorb(states, &block.words_at(offsets), 0, len, offset);
    }
    let words = block.words_at(offsets);
    absorb(states, &words, 0, len, offset);
    absorb(states, &words, 2, len, offset + 16);
}

/// Takes in the 16 bytes at `offset` of each string, which are two of `words`, from the `nth`.
///
/// Murmur3's tail is a block padded with zeros whose words are mixed in but not stirred, and a
/// word of zeros changes nothing. So one step serves full blocks, tails and ended strings alike.
#[inline(always)]
fn absorb<L: Lanes, const PARTS: usize>(
    states: &mut [(L, L); PARTS],
    words: &Words<L, PARTS>,
    nth: usize,
    len: impl Lengths<L>,
    offset: usize,
) {
    if len.are_all_above(offset + 15) {
        for (part, (h1, h2)) in states.iter_mut().enumerate() {
            let (k1, k2) = (words.get(part, nth), words.get(part, nth + 1));
            (*h1, *h2) = stir(h1.xor(mix_first(k1)), *h2, h2.xor(mix_second(k2)));
        }
        return;
    }
    for (part, (h1, _)) in states.iter_mut().enumerate() {
        *h1 = h1.xor(mix_first(len.trim(words.get(part, nth), offset)));
    }
    if len.any_above(offset + 8).is_none() {
        return;
    }
    for (part, (h1, h2)) in states.iter_mut().enumerate() {
        let mixed = h2.xor(mix_second(len.trim(words.get(part, nth + 1), offset + 8)));
        let Some(full) = len.any_above(offset + 15) else {
            *h2 = mixed;
            continue;
        };
        let stirred = stir(*h1, *h2, mixed);
        (*h1, *h2) = (len.choose(full, *h1, stirred.0), len.choose(full, mixed, stirred.1));
    }
}

/// Ends a full block. `h1` has its first word mixed in, and `mixed` is `h2` with its second.
#[inline(always)]
fn stir<L: Lanes>(h1: L, h2: L, mixed: L) -> (L, L) {
    let h1 = times_five(h1.rotl(27).add(h2)).plus(0x52dc_e729);
    (h1, times_five(mixed.rotl(31).add(h1)).plus(0x3849_5ab5))
}

#[inline(always)]
fn times_five<L: Lanes>(word: L) -> L {
    word.shl(2).add(word)
}

#[inline(always)]
fn digest<L: Lanes>(h1: L, h2: L, len: L) -> (L, L) {
    let h2 = h2.xor(len);
    let h1 = h1.xor(len).add(h2);
    let h2 = h2.add(h1);
    (h1.xor_shr(33).mul(FMIX1).xor_shr(33), h2.xor_shr(33).mul(FMIX1).xor_shr(33))
}

#[inline(always)]
fn coupon_of<L: Lanes>(first: L, second: L) -> L {
    let rank = second.or(second.splat(2)).leading_zeros().plus(1);
    rank.shl(ADDRESS_BITS).or(first.masked(ADDRESS_MASK.into()))
}
