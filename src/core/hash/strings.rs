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
use super::one_length::{OneLength, block_len};
use super::{Entry, Scheme, set_bits};
use crate::core::simd::{Job, Kernel, Lanes, Padded};

/// The most evenly spaced rows that are checked before they are hashed.
const STRETCH: usize = 8 * RUN;

/// Fewer strings are quicker to hash one by one.
const FEWEST: usize = 32;

/// Writes the entries of the first `out.len()` strings. For any number of those whose rank is
/// `floor` or lower, it leaves `out` as it is.
pub(crate) fn entries<S: Scheme>(
    kernel: Kernel,
    scheme: S,
    strings: &impl Strings,
    floor: u8,
    out: &mut [S::Entry],
) {
    let mut job = Entries { hashing: OneLength { kernel, scheme, floor }, strings, out };
    match job.out.len() {
        rows @ ..FEWEST => (0..rows).for_each(|row| job.hash_alone(row)),
        _ => kernel.run(job),
    }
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
        let (mut first, rows, mut by_length) = (0, self.out.len(), ByLength::new(self.hashing));
        while first < rows {
            let stretch = self.stretch_from(first);
            let end = rows.min(first + stretch.map_or(RUN, |it| it.count()));
            match stretch {
                Some(strings) => self.hashing.spaced(strings, &mut self.out[first..end]),
                None if L::HAS_CHEAP_MASKS => self.hash_masked(zero, first..end),
                None => by_length.add(self.strings, first..end, self.out),
            }
            first = end;
        }
        if !L::HAS_CHEAP_MASKS {
            by_length.finish(block_len::<L>(), self.out);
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
    fn hash<L: Lanes>(&mut self, start: usize, block: Block<L, impl Lengths<L>, 1>, too_long: u64) {
        let [digest] = S::digest_strings(&block);
        if let Some(entries) = block.entries(self.hashing.scheme, digest, self.hashing.floor) {
            Entry::store(entries, &mut self.out[start..]);
        }
        set_bits(too_long | block.cut_short()).for_each(|lane| self.hash_alone(start + lane));
    }

    #[inline(never)]
    fn hash_alone(&mut self, row: usize) {
        self.out[row] = self.hashing.alone(self.strings.get(row));
    }
}

/// Hashes every string under masks, so that any CPU can test the way that only AVX-512 takes.
#[cfg(test)]
pub(super) fn masked_entries<S: Scheme>(
    kernel: Kernel,
    scheme: S,
    strings: &impl Strings,
    out: &mut [S::Entry],
) {
    struct Masked<'a, S: Scheme, C>(Entries<'a, S, C>);

    impl<S: Scheme, C: Strings> Job for Masked<'_, S, C> {
        type Output = ();

        const IS_BULKY: bool = true;

        fn run<L: Lanes>(self, zero: L) {
            let Self(mut job) = self;
            job.hash_masked(zero, 0..job.out.len());
        }
    }

    kernel.run(Masked(Entries { hashing: OneLength { kernel, scheme, floor: 0 }, strings, out }));
}
