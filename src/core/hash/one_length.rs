//! Hashing strings that all have one length.
//!
//! These jobs know nothing of a column's layout, so all layouts share their compiled code.

use super::block::{Block, Source};
use super::by_length::List;
use super::lengths::Equal;
use super::{Entry, Scheme};
use crate::core::simd::{Job, Kernel, Lanes, MAX_LANES, Padded};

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
        self.kernel.run(Hash { hashing: self, strings, out });
    }

    /// `out` has an entry for each row of the column.
    #[inline(never)]
    pub(super) fn listed(self, strings: List, out: &mut [S::Entry]) {
        self.kernel.run(Hash { hashing: self, strings, out });
    }
}

struct Hash<'a, S: Scheme, T> {
    hashing: OneLength<S>,
    strings: T,
    out: &'a mut [S::Entry],
}

impl<S: Scheme> Job for Hash<'_, S, Padded<'_>> {
    type Output = ();

    const IS_BULKY: bool = true;

    #[inline(always)]
    fn run<L: Lanes>(self, zero: L) {
        let Self { hashing: OneLength { scheme, floor, .. }, strings, out } = self;
        let lengths = Equal::new(zero, strings.string_len());
        for (strings, out) in strings.blocks().zip(out.chunks_exact_mut(L::N)) {
            let block = Block::new(Source::Spaced(strings), lengths);
            if let Some(entries) = block.entries(scheme, floor) {
                Entry::store(entries, out);
            }
        }
    }
}

impl<S: Scheme> Job for Hash<'_, S, List<'_>> {
    type Output = ();

    const IS_BULKY: bool = true;

    #[inline(always)]
    fn run<L: Lanes>(self, zero: L) {
        let Self { hashing: OneLength { scheme, floor, .. }, strings, out } = self;
        let lengths = Equal::new(zero, strings.len);
        debug_assert!(strings.starts.len().is_multiple_of(L::N), "it was sorted for other lanes");
        for (starts, rows) in strings.starts.chunks_exact(L::N).zip(strings.rows.chunks_exact(L::N))
        {
            let block = Block::new(Source::Listed(starts), lengths);
            let Some(entries) = block.entries(scheme, floor) else { continue };
            let mut lanes = [0; MAX_LANES];
            entries.store(&mut lanes);
            for (&row, lane) in rows.iter().zip(lanes) {
                if let Some(entry) = out.get_mut(row as usize) {
                    *entry = Entry::of_lane(lane);
                }
            }
        }
    }
}
