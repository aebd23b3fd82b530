//! Coupons for strings and binary values, one to a lane, read where they lie.

use super::{Coupon, NO_COUPON, Scheme};
use crate::core::simd::{Chunk, Job, Kernel, Lanes, MAX_LANES, prefetch};

/// A column of byte strings.
pub(crate) trait Strings {
    /// The buffer from the start of this row's string onward, and the string's length.
    ///
    /// The bytes that follow the string let a kernel load whole chunks and ignore the excess.
    fn locate(&self, row: usize) -> (&[u8], usize);

    fn get(&self, row: usize) -> &[u8] {
        let (onward, len) = self.locate(row);
        &onward[..len]
    }
}

/// Writes the coupons of the first `out.len()` strings.
pub(crate) fn coupons<S: Scheme>(
    kernel: Kernel,
    scheme: S,
    strings: &impl Strings,
    out: &mut [Coupon],
) {
    kernel.run(Coupons { scheme, strings, out });
}

struct Coupons<'a, S, C> {
    scheme: S,
    strings: &'a C,
    out: &'a mut [Coupon],
}

impl<S: Scheme, C: Strings> Job for Coupons<'_, S, C> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, zero: L) {
        let Self { scheme, strings, out } = self;
        let mut block = Block { strings, start: 0, lengths: zero, heads: [&BLANK; MAX_LANES] };
        for (i, out) in out.chunks_mut(L::N).enumerate() {
            if out.len() == L::N && block.fill(i * L::N) {
                let mut coupons = scheme.coupons(S::digest_strings(&block));
                if !S::COUNTS_EMPTY {
                    let empty = block.lengths.below(zero.splat(1));
                    coupons = coupons.replace(empty, zero.splat(NO_COUPON.into()));
                }
                coupons.store_u32(out);
            } else {
                one_by_one(scheme, strings, i * L::N, out);
            }
        }
    }
}

#[inline(never)]
fn one_by_one(scheme: impl Scheme, strings: &impl Strings, start: usize, out: &mut [Coupon]) {
    for (row, coupon) in (start..).zip(out) {
        *coupon = scheme.string_coupon(strings.get(row));
    }
}

const BLANK: Chunk = [0; 32];

/// `L::N` consecutive strings. Words past the end of a string hold arbitrary bytes.
pub(crate) struct Block<'a, L, C> {
    strings: &'a C,
    start: usize,
    pub(super) lengths: L,
    heads: [&'a Chunk; MAX_LANES],
}

impl<L: Lanes, C: Strings> Block<'_, L, C> {
    /// Moves to the strings from `start`. Returns false if they are better hashed one by one:
    /// a chunk would pass the end of a buffer, or most lanes would idle behind a long string.
    #[inline(always)]
    fn fill(&mut self, start: usize) -> bool {
        let mut lengths = [0; MAX_LANES];
        for (lane, length) in lengths[..L::N].iter_mut().enumerate() {
            let (onward, len) = self.strings.locate(start + lane);
            match onward.first_chunk() {
                Some(head) if onward.len() > len | 31 => self.heads[lane] = head,
                _ => return false,
            }
            prefetch(onward.as_ptr().wrapping_add(2048));
            *length = len as i64;
        }
        self.start = start;
        self.lengths = self.lengths.load(&lengths);
        self.lengths.any_above(96).is_none() || are_even(&lengths[..L::N])
    }

    #[inline(always)]
    pub(super) fn first_words(&self) -> [L; 4] {
        self.lengths.load_chunks(&self.heads)
    }

    /// The words of each string at the multiple of 32 that `offset` gives for its length.
    #[inline(always)]
    pub(super) fn words_at(&self, offset: impl Fn(usize) -> usize) -> [L; 4] {
        let mut chunks = [&BLANK; MAX_LANES];
        for (lane, chunk) in chunks[..L::N].iter_mut().enumerate() {
            let (onward, len) = self.strings.locate(self.start + lane);
            *chunk = onward.get(offset(len)..).and_then(<[u8]>::first_chunk).unwrap_or(&BLANK);
        }
        self.lengths.load_chunks(&chunks)
    }
}

/// Whether the lanes would be busy half of the time, on strings short enough to gain from them.
fn are_even(lengths: &[i64]) -> bool {
    let longest = lengths.iter().copied().max().unwrap_or(0);
    longest <= 1024 && longest * lengths.len() as i64 <= 2 * lengths.iter().sum::<i64>()
}
