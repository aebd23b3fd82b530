//! The strings that are hashed together, and how a hash reads their words.
//!
//! A block has one or more *parts*, each with a string for every lane of a vector. A hash takes a
//! step for each part in turn before it goes on to the next step. So the parts share the branches on
//! their length, and the CPU has work to do while one of them waits for a multiply.

use std::cell::Cell;

use super::Scheme;
use super::lengths::{LONGEST, Lengths};
use crate::core::simd::{Chunk, Lanes, MAX_LANES, PaddedLanes, Places};

/// Where the strings lie. Only scattered ones may differ in length, and they make only one part.
#[derive(Clone, Copy)]
pub(super) enum Source<'a, L> {
    Scattered(Places<'a, L>),
    Spaced(PaddedLanes<'a, L>),
    Listed(&'a [Listed<'a>]),
}

/// A string that was taken out of the order of its column.
#[derive(Clone, Copy)]
pub(super) struct Listed<'a> {
    /// The memory from its start. That has room for a chunk after the longest string, so it can be
    /// read with no further checks.
    pub(super) start: &'a [u8; LONGEST + size_of::<Chunk>()],
    pub(super) row: usize,
}

impl<'a, L: Lanes> Source<'a, L> {
    /// A part's words from their offsets, and a bit for each lane that was cut short.
    // See `Pair` for why a debug build does not inline.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn words_at(&self, part: usize, offsets: L) -> (L::Words<'a>, u64) {
        match *self {
            Self::Scattered(places) => places.words_at(offsets),
            // Strings of one length have one offset.
            Self::Spaced(padded) => (padded.words_at(offsets, part, offsets.lane(0) as usize), 0),
            Self::Listed(strings) => {
                let offset = (offsets.lane(0) as usize).min(LONGEST);
                let mut chunks = [&[0; _]; MAX_LANES];
                for (chunk, string) in chunks.iter_mut().zip(&strings[part * L::N..][..L::N]) {
                    *chunk = string.start[offset..].first_chunk().expect("it has room for a chunk");
                }
                (offsets.load_chunks(&chunks), 0)
            }
        }
    }
}

pub(crate) struct Block<'a, L, N, const PARTS: usize> {
    source: Source<'a, L>,
    pub(super) lengths: N,
    cut_short: Cell<u64>,
}

impl<'a, L: Lanes, N: Lengths<L>, const PARTS: usize> Block<'a, L, N, PARTS> {
    #[inline(always)]
    pub(super) fn new(source: Source<'a, L>, lengths: N) -> Self {
        Self { source, lengths, cut_short: Cell::new(0) }
    }

    /// The entries of the part that has this digest, unless none ranks above `floor`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn entries<S: Scheme>(
        &self,
        scheme: S,
        digest: S::Digest<L>,
        floor: u8,
    ) -> Option<L> {
        // Under a low floor, so many parts have a row that matters that asking does not pay.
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
    pub(super) fn words_at(&self, offsets: L) -> Words<'a, L, PARTS> {
        let (first, cut_short) = self.source.words_at(0, offsets);
        self.cut_short.set(self.cut_short.get() | cut_short);
        let mut parts = [first; PARTS];
        for (part, words) in parts.iter_mut().enumerate().skip(1) {
            *words = self.source.words_at(part, offsets).0;
        }
        Words(parts)
    }
}

pub(super) struct Words<'a, L: Lanes, const PARTS: usize>([L::Words<'a>; PARTS]);

impl<L: Lanes, const PARTS: usize> Words<'_, L, PARTS> {
    #[inline(always)]
    pub(super) fn get(&self, part: usize, nth: usize) -> L {
        L::word(&self.0[part], nth)
    }
}
