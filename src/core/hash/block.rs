//! As many strings as a vector has lanes, and how a hash reads their words.

use std::cell::Cell;

use super::Scheme;
use super::lengths::{LONGEST, Lengths, Start};
use crate::core::simd::{Lanes, MAX_LANES, PaddedLanes, Places};

/// Where the strings lie. Only scattered ones may differ in length.
pub(super) enum Source<'a, L> {
    Scattered(Places<'a, L>),
    Spaced(PaddedLanes<'a, L>),
    Listed(&'a [&'a Start]),
}

pub(crate) struct Block<'a, L, N> {
    source: Source<'a, L>,
    pub(super) lengths: N,
    cut_short: Cell<u64>,
}

impl<'a, L: Lanes, N: Lengths<L>> Block<'a, L, N> {
    #[inline(always)]
    pub(super) fn new(source: Source<'a, L>, lengths: N) -> Self {
        Self { source, lengths, cut_short: Cell::new(0) }
    }

    /// The entry of each string, unless none ranks above `floor`.
    // See `Pair` for why a debug build does not inline.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn entries<S: Scheme>(&self, scheme: S, floor: u8) -> Option<L> {
        let digest = S::digest_strings(self);
        // Under a low floor, so many blocks have a row that matters that asking does not pay.
        if u32::from(floor) > L::N.ilog2() + 1 && scheme.may_exceed(digest, floor) == 0 {
            return None;
        }
        let (entries, lengths) = (scheme.entries(digest), self.lengths.lanes());
        Some(match S::COUNTS_EMPTY {
            true => entries,
            false => entries.replace(lengths.equals(0), lengths.splat(0)),
        })
    }

    /// One bit for each scattered string that was too near the end of its buffer to be read. Its
    /// entry is wrong, so it must be hashed again alone.
    #[inline(always)]
    pub(super) fn cut_short(&self) -> u64 {
        self.cut_short.get()
    }

    /// Four words of each string, from its offset. Past the end of a string, the bytes are
    /// arbitrary.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn words_at(&self, offsets: L) -> L::Words<'a> {
        match self.source {
            Source::Scattered(places) => {
                let (words, cut_short) = places.words_at(offsets);
                self.cut_short.set(self.cut_short.get() | cut_short);
                words
            }
            // Strings of one length have one offset.
            Source::Spaced(padded) => padded.words_at(offsets, offsets.lane(0) as usize),
            Source::Listed(starts) => {
                let offset = (offsets.lane(0) as usize).min(LONGEST);
                let mut chunks = [&[0; _]; MAX_LANES];
                for (chunk, start) in chunks.iter_mut().zip(&starts[..L::N]) {
                    *chunk = start[offset..].first_chunk().expect("it has room for a chunk");
                }
                offsets.load_chunks(&chunks)
            }
        }
    }
}
