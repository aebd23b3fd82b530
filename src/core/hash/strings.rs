//! Entries for strings and binary values, one to a lane, read where they lie.
//!
//! A hash's steps depend on the string's length, so lanes are quickest when they have one length.
//! Identifiers mostly come like that. Other strings are [sorted](super::by_length) into it, or
//! hashed under masks where those are cheap.

use std::ops::Range;

use super::block::{Block, Source};
use super::by_length::ByLength;
use super::column::{RUN, Strings};
use super::lengths::{Equal, LONGEST, Lengths, Varied};
use super::one_length::OneLength;
use super::{Entry, Scheme, set_bits};
use crate::core::simd::{Job, Kernel, Lanes, Padded};

/// The most evenly spaced rows that are checked before they are hashed.
const STRETCH: usize = 8 * RUN;

/// The runs that are sorted together: enough to fill blocks, and few enough to stay in the cache.
const SORTED_RUNS: usize = 128;

/// Writes the entries of the first `out.len()` strings. For any number of those whose rank is
/// `floor` or lower, it leaves `out` as it is.
pub(crate) fn entries<S: Scheme>(
    kernel: Kernel,
    scheme: S,
    strings: &impl Strings,
    floor: u8,
    out: &mut [S::Entry],
) {
    kernel.run(Entries { hashing: OneLength { kernel, scheme, floor }, strings, out });
}

struct Entries<'a, S: Scheme, C> {
    hashing: OneLength<S>,
    strings: &'a C,
    out: &'a mut [S::Entry],
}

impl<S: Scheme, C: Strings> Job for Entries<'_, S, C> {
    type Output = ();

    const IS_BULKY: bool = true;

    #[inline(always)]
    fn run<L: Lanes>(mut self, zero: L) {
        let (mut first, rows, mut uneven) = (0, self.out.len(), Vec::new());
        while first < rows {
            let stretch = self.stretch_from(first);
            let end = rows.min(first + stretch.map_or(RUN, |it| it.count()));
            match stretch {
                Some(strings) => self.hashing.spaced(strings, &mut self.out[first..end]),
                None if L::HAS_CHEAP_MASKS => self.hash_masked(zero, first..end),
                None => uneven.push(first..end),
            }
            first = end;
        }
        if !L::HAS_CHEAP_MASKS {
            self.hash_sorted(&uneven, L::N);
        }
    }
}

impl<'a, S: Scheme, C: Strings> Entries<'a, S, C> {
    /// The runs from `first` on that keep to one length and one step.
    #[inline(always)]
    fn stretch_from(&self, first: usize) -> Option<Padded<'a>> {
        let (mut stretch, mut row) = (None::<Padded>, first);
        while row + RUN < self.out.len()
            && row - first < STRETCH
            && let Some(spaced) = self.strings.spaced(row)
            && spaced.len.max(spaced.step) <= LONGEST
            && let Some(longer) = match stretch {
                Some(stretch) => stretch.followed_by(spaced, RUN),
                None => Padded::of(spaced, RUN),
            }
        {
            (stretch, row) = (Some(longer), row + RUN);
        }
        stretch
    }

    #[inline(never)]
    fn hash_sorted(&mut self, runs: &[Range<usize>], lanes: usize) {
        let mut sorted = ByLength::default();
        for runs in runs.chunks(SORTED_RUNS) {
            sorted.sort(self.strings, runs, lanes);
            sorted.lists().for_each(|list| self.hashing.listed(list, self.out));
            sorted.left_out().iter().for_each(|&row| self.hash_alone(row));
        }
    }

    // See `Pair` for why a debug build does not inline.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hash_masked<L: Lanes>(&mut self, zero: L, mut rows: Range<usize>) {
        while rows.len() >= L::N && rows.start + L::N < self.out.len() {
            let (places, lengths) = self.strings.locate(zero, rows.start);
            let (source, len) = (Source::Scattered(places), lengths.lane(0));
            if len <= LONGEST as u64 && zero.bits(lengths.equals(len)) == L::ALL {
                self.hash(rows.start, Block::new(source, Equal::new(zero, len as usize)), 0);
            } else {
                let too_long = zero.splat(LONGEST as u64).below(lengths);
                let block = Block::new(source, Varied(lengths.replace(too_long, zero)));
                self.hash(rows.start, block, zero.bits(too_long));
            }
            rows.start += L::N;
        }
        rows.for_each(|row| self.hash_alone(row));
    }

    /// Hashes the block of rows from `start`, of which those in `too_long` go alone.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hash<L: Lanes>(&mut self, start: usize, block: Block<L, impl Lengths<L>>, too_long: u64) {
        if let Some(entries) = block.entries(self.hashing.scheme, self.hashing.floor) {
            Entry::store(entries, &mut self.out[start..]);
        }
        set_bits(too_long | block.cut_short()).for_each(|lane| self.hash_alone(start + lane));
    }

    #[inline(never)]
    fn hash_alone(&mut self, row: usize) {
        self.out[row] = self.hashing.scheme.string_entry(self.strings.get(row));
    }
}
