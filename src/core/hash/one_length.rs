//! Hashing strings that all have one length.
//!
//! These jobs know nothing of a column's layout, so all layouts share their compiled code.

use super::block::{Block, Listed, Source};
use super::lengths::Equal;
use super::{Entry, Scheme};
use crate::core::simd::{Job, Kernel, Lanes, MAX_LANES, Padded};

/// The parts of a block where each has one lane. Any vector is wide enough alone.
const SCALAR_PARTS: usize = 4;

/// The strings in a block.
pub(super) const fn block_len<L: Lanes>() -> usize {
    if L::N == 1 { SCALAR_PARTS } else { L::N }
}

/// Its methods write entries as [`super::strings::entries`] does.
#[derive(Clone, Copy)]
pub(super) struct OneLength<S> {
    pub(super) kernel: Kernel,
    pub(super) scheme: S,
    pub(super) floor: u8,
}

impl<S: Scheme> OneLength<S> {
    /// `out` has an entry for each string.
    #[inline(never)]
    pub(super) fn spaced(self, strings: Padded, out: &mut [S::Entry]) {
        self.kernel.run(Hash { hashing: self, len: strings.string_len(), strings, out });
    }

    /// `strings` are whole blocks, and `out` has an entry for each row of their column.
    #[inline(never)]
    pub(super) fn listed(self, len: usize, strings: &[Listed], out: &mut [S::Entry]) {
        self.kernel.run(Hash { hashing: self, len, strings, out });
    }

    #[inline(never)]
    pub(super) fn alone(self, string: &[u8]) -> S::Entry {
        self.scheme.string_entry(string)
    }
}

struct Hash<'a, S: Scheme, T> {
    hashing: OneLength<S>,
    len: usize,
    strings: T,
    out: &'a mut [S::Entry],
}

/// A job that is written for blocks of any number of parts.
trait InBlocks {
    fn run_in_blocks<L: Lanes, const PARTS: usize>(self, zero: L);
}

impl<S: Scheme, T> Job for Hash<'_, S, T>
where
    Self: InBlocks,
{
    type Output = ();

    const IS_BULKY: bool = true;

    #[inline(always)]
    fn run<L: Lanes>(self, zero: L) {
        if const { L::N == 1 } {
            self.run_in_blocks::<L, SCALAR_PARTS>(zero);
        } else {
            self.run_in_blocks::<L, 1>(zero);
        }
    }
}

impl<S: Scheme> InBlocks for Hash<'_, S, Padded<'_>> {
    #[inline(always)]
    fn run_in_blocks<L: Lanes, const PARTS: usize>(self, zero: L) {
        let Self { hashing: OneLength { scheme, floor, .. }, len, strings, out } = self;
        let lengths = Equal::new(zero, len);
        for (strings, out) in strings.blocks(PARTS).zip(out.chunks_exact_mut(PARTS * L::N)) {
            let block = Block::<_, _, PARTS>::new(Source::Spaced(strings), lengths);
            for (part, &digest) in S::digest_strings(&block).iter().enumerate() {
                if let Some(entries) = block.entries(scheme, digest, floor) {
                    Entry::store(entries, &mut out[part * L::N..]);
                }
            }
        }
    }
}

impl<S: Scheme> InBlocks for Hash<'_, S, &[Listed<'_>]> {
    #[inline(always)]
    fn run_in_blocks<L: Lanes, const PARTS: usize>(self, zero: L) {
        let Self { hashing: OneLength { scheme, floor, .. }, len, strings, out } = self;
        let lengths = Equal::new(zero, len);
        debug_assert!(strings.len().is_multiple_of(PARTS * L::N), "they fill other blocks");
        for strings in strings.chunks_exact(PARTS * L::N) {
            let block = Block::<_, _, PARTS>::new(Source::Listed(strings), lengths);
            for (part, &digest) in S::digest_strings(&block).iter().enumerate() {
                let Some(entries) = block.entries(scheme, digest, floor) else { continue };
                let mut lanes = [0; MAX_LANES];
                entries.store(&mut lanes);
                for (string, lane) in strings[part * L::N..][..L::N].iter().zip(lanes) {
                    out[string.row] = Entry::of_lane(lane);
                }
            }
        }
    }
}
