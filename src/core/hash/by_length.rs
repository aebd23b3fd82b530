//! Sorting strings by their length.
//!
//! Lanes that hold strings of several lengths all take the steps of the longest, and must mask each
//! step. Only AVX-512 does that cheaply. The other kernels deal the rows into a bin for each length,
//! and hash a bin when it is full.

use std::ops::Range;

use super::Scheme;
use super::block::Listed;
use super::column::Strings;
use super::lengths::LONGEST;
use super::one_length::OneLength;
use crate::core::simd::{MAX_LANES, READ_AHEAD, prefetch};

/// The strings in a full bin: enough to repay the branches that a new length mispredicts, and few
/// enough for the bins to stay in the cache. It is a whole number of any kernel's blocks.
const BIN: usize = MAX_LANES;

pub(super) struct ByLength<'a, S: Scheme> {
    hashing: OneLength<S>,
    /// The bins, in the order in which their lengths first came.
    bins: Vec<Listed<'a>>,
    /// For each length, where its last string ends in `bins`, or 0 if it has had none.
    ends: [usize; LONGEST + 1],
}

impl<'a, S: Scheme> ByLength<'a, S> {
    pub(super) fn new(hashing: OneLength<S>) -> Self {
        Self { hashing, bins: Vec::new(), ends: [0; _] }
    }

    /// Takes in some rows. Their entries are in `out` once [`Self::finish`] has been called.
    #[inline(never)]
    pub(super) fn add(
        &mut self,
        strings: &'a impl Strings,
        rows: Range<usize>,
        out: &mut [S::Entry],
    ) {
        for row in rows {
            let (bytes, len) = strings.place(row);
            prefetch(bytes.as_ptr().wrapping_add(READ_AHEAD));
            let (Some(start), Some(&end)) = (bytes.first_chunk(), self.ends.get(len)) else {
                // It is too long, or too near the end of its buffer.
                out[row] = self.hashing.alone(&bytes[..len]);
                continue;
            };
            let at = if end % BIN == 0 { self.empty_bin(len, out) } else { end };
            self.bins[at] = Listed { start, row };
            self.ends[len] = at + 1;
        }
    }

    /// Hashes the full bin of this length, or makes its first, and says where the bin starts.
    #[cold]
    #[inline(never)]
    fn empty_bin(&mut self, len: usize, out: &mut [S::Entry]) -> usize {
        let Some(first) = self.ends[len].checked_sub(BIN) else {
            self.bins.extend([Listed { start: &[0; _], row: 0 }; BIN]);
            return self.bins.len() - BIN;
        };
        self.hashing.listed(len, &self.bins[first..][..BIN], out);
        first
    }

    /// Hashes what is left in the bins, in blocks of `block_len` strings.
    #[inline(never)]
    pub(super) fn finish(&mut self, block_len: usize, out: &mut [S::Entry]) {
        for (len, &end) in self.ends.iter().enumerate().filter(|(_, end)| **end > 0) {
            let first = (end - 1) / BIN * BIN;
            let (bin, held) = (&mut self.bins[first..end.next_multiple_of(block_len)], end - first);
            if 4 * held < block_len {
                for Listed { start, row } in &bin[..held] {
                    out[*row] = self.hashing.alone(&start[..len]);
                }
            } else {
                // Copies of a string fill the last block.
                let copy = bin[0];
                bin[held..].fill(copy);
                self.hashing.listed(len, bin, out);
            }
        }
    }
}
