//! Entries for strings and binary values, one to a lane, read where they lie.

use std::cell::Cell;

use super::lengths::{Equal, Lengths, Varied};
use super::{Entry, Scheme, set_bits};
use crate::core::simd::{Job, Kernel, Lanes, MAX_LANES, Places, Spaced, read_ahead};

/// A longer string is hashed alone, so that the other lanes do not idle behind it.
const LONGEST: u64 = 256;

/// The rows whose spacing is checked at once: a whole number of any kernel's blocks.
pub(crate) const RUN: usize = MAX_LANES;

/// A column of byte strings.
pub(crate) trait Strings {
    fn get(&self, row: usize) -> &[u8];

    /// The [`RUN`] strings from `row` on, if they have one length and lie at even steps, as
    /// identifiers mostly do. A row always follows them.
    #[inline(always)]
    fn spaced(&self, _row: usize) -> Option<Spaced<'_>> {
        None
    }

    /// Where `L::N` strings from `row` on lie, and their lengths. A row always follows them.
    fn locate<L: Lanes>(&self, zero: L, row: usize) -> (Places<'_, L>, L);
}

/// Writes the entries of the first `out.len()` strings. For any number of those whose rank is
/// `floor` or lower, it leaves `out` as it is.
pub(crate) fn entries<S: Scheme>(
    kernel: Kernel,
    scheme: S,
    strings: &impl Strings,
    floor: u8,
    out: &mut [S::Entry],
) {
    kernel.run(Entries { scheme, strings, floor, out });
}

struct Entries<'a, S: Scheme, C> {
    scheme: S,
    strings: &'a C,
    floor: u8,
    out: &'a mut [S::Entry],
}

impl<S: Scheme, C: Strings> Job for Entries<'_, S, C> {
    type Output = ();

    const IS_BULKY: bool = true;

    #[inline(always)]
    fn run<L: Lanes>(mut self, zero: L) {
        let whole = self.out.len().saturating_sub(1) / L::N * L::N;
        for first in (0..whole).step_by(RUN) {
            if first + RUN <= whole
                && let Some(spaced) = self.strings.spaced(first)
                && spaced.len.max(spaced.step) as u64 <= LONGEST
            {
                self.hash_spaced(zero, first, spaced);
                continue;
            }
            for start in (first..whole.min(first + RUN)).step_by(L::N) {
                self.hash_scattered(zero, start);
            }
        }
        for (row, entry) in self.out.iter_mut().enumerate().skip(whole) {
            *entry = alone(self.scheme, self.strings, row);
        }
    }
}

impl<S: Scheme, C: Strings> Entries<'_, S, C> {
    /// Hashes the run of rows from `first`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hash_spaced<L: Lanes>(&mut self, zero: L, first: usize, mut spaced: Spaced) {
        let lengths = Equal { zero, len: spaced.len as u64 };
        for block in 0..RUN / L::N {
            let (ours, rest) = spaced.bytes.split_at(spaced.bytes.len().min(L::N * spaced.step));
            read_ahead(ours);
            self.hash(first + block * L::N, Source::Spaced(spaced), lengths, 0);
            spaced.bytes = rest;
        }
    }

    /// Hashes the block of rows from `start`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hash_scattered<L: Lanes>(&mut self, zero: L, start: usize) {
        let (places, lengths) = self.strings.locate(zero, start);
        let (source, len) = (Source::Scattered(places), lengths.lane(0));
        if len <= LONGEST && zero.bits(lengths.equals(len)) == L::ALL {
            self.hash(start, source, Equal { zero, len }, 0);
        } else {
            let too_long = zero.splat(LONGEST).below(lengths);
            self.hash(start, source, Varied(lengths.replace(too_long, zero)), zero.bits(too_long));
        }
    }

    /// Hashes the block of rows from `start`, of which those in `too_long` are left to [`alone`].
    // See `Pair` for why a debug build does not inline.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hash<L: Lanes>(
        &mut self,
        start: usize,
        source: Source<L>,
        lengths: impl Lengths<L>,
        too_long: u64,
    ) {
        let Self { scheme, strings, floor, .. } = *self;
        let block = Block { source, lengths, unsuited: Cell::new(too_long) };
        let digest = S::digest_strings(&block);
        // Under a low floor, so many blocks have a row that matters that asking does not pay.
        if u32::from(floor) <= L::N.ilog2() + 1 || scheme.may_exceed(digest, floor) != 0 {
            let (mut entries, lengths) = (scheme.entries(digest), lengths.lanes());
            if !S::COUNTS_EMPTY {
                entries = entries.replace(lengths.equals(0), lengths.splat(0));
            }
            Entry::store(entries, &mut self.out[start..]);
        }
        for row in set_bits(block.unsuited.get()).map(|lane| start + lane) {
            self.out[row] = alone(scheme, strings, row);
        }
    }
}

#[inline(never)]
fn alone<S: Scheme>(scheme: S, strings: &impl Strings, row: usize) -> S::Entry {
    scheme.string_entry(strings.get(row))
}

enum Source<'a, L> {
    Scattered(Places<'a, L>),
    Spaced(Spaced<'a>),
}

/// `L::N` consecutive strings.
pub(crate) struct Block<'a, L, N> {
    source: Source<'a, L>,
    pub(super) lengths: N,
    /// One bit for each lane that must be hashed again alone, because its string is too long or
    /// too near the end of its buffer.
    unsuited: Cell<u64>,
}

impl<L: Lanes, N: Lengths<L>> Block<'_, L, N> {
    /// Four words of each string, from its offset. Past the end of a string, the bytes are
    /// arbitrary.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn words_at(&self, offsets: L) -> [L; 4] {
        let (words, cut_short) = match self.source {
            Source::Scattered(places) => places.words_at(offsets),
            // Such strings have one length, and so one offset.
            Source::Spaced(spaced) => match spaced.words_at(offsets, offsets.lane(0) as usize) {
                Some(words) => (words, 0),
                None => ([offsets; 4], L::ALL),
            },
        };
        self.unsuited.set(self.unsuited.get() | cut_short);
        words
    }
}
