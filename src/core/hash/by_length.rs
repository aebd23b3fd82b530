//! Sorting strings by their length.
//!
//! Lanes that hold strings of several lengths all take the steps of the longest, and must mask each
//! step. Only AVX-512 does that cheaply. The other kernels sort the rows first, so that every block
//! has one length.

use std::ops::Range;

use super::column::Strings;
use super::lengths::{LONGEST, Start};
use crate::core::simd::{READ_AHEAD, prefetch};

/// The strings of one length, in whole blocks.
pub(super) struct List<'a> {
    pub(super) len: usize,
    pub(super) starts: &'a [&'a Start],
    /// A lane that only fills the last block has a row past the end of any column.
    pub(super) rows: &'a [u32],
}

#[derive(Default)]
pub(super) struct ByLength<'a> {
    /// Each length that some string has, and where its list is in `starts` and `rows`.
    lists: Vec<(usize, Range<usize>)>,
    starts: Vec<&'a Start>,
    rows: Vec<u32>,
    left_out: Vec<usize>,
}

impl<'a> ByLength<'a> {
    /// Replaces the lists by those of some rows, in blocks of `lanes`. It is a counting sort.
    pub(super) fn sort(&mut self, strings: &'a impl Strings, runs: &[Range<usize>], lanes: usize) {
        let mut counts = [0; LONGEST + 2];
        for run in runs {
            run.clone().for_each(|row| counts[strings.place(row).1.min(LONGEST + 1)] += 1);
        }
        let mut next = self.lay_out(&counts[..=LONGEST], lanes);
        let end = self.rows.len();
        let (starts, rows) = (&mut self.starts[..end], &mut self.rows[..end]);
        for run in runs {
            for row in run.clone() {
                let (bytes, len) = strings.place(row);
                prefetch(bytes.as_ptr().wrapping_add(READ_AHEAD));
                match (bytes.first_chunk(), next.get_mut(len)) {
                    (Some(start), Some(at)) if *at < end && row < u32::MAX as usize => {
                        (starts[*at], rows[*at]) = (start, row as u32);
                        *at += 1;
                    }
                    _ => self.left_out.push(row),
                }
            }
        }
    }

    /// Makes a blank list for each length, and says where each starts. A length gets none if its
    /// strings would leave over three quarters of a block empty.
    fn lay_out(&mut self, counts: &[usize], lanes: usize) -> [usize; LONGEST + 1] {
        let (mut firsts, mut end) = ([usize::MAX; _], 0);
        self.lists.clear();
        for (len, count) in counts.iter().enumerate().filter(|&(_, count)| 4 * count >= lanes) {
            firsts[len] = end;
            end += count.next_multiple_of(lanes);
            self.lists.push((len, firsts[len]..end));
        }
        self.starts.resize(end, &[0; _]);
        self.rows.clear();
        self.rows.resize(end, u32::MAX);
        self.left_out.clear();
        firsts
    }

    pub(super) fn lists(&self) -> impl Iterator<Item = List<'_>> {
        self.lists.iter().map(|(len, range)| List {
            len: *len,
            starts: &self.starts[range.clone()],
            rows: &self.rows[range.clone()],
        })
    }

    /// The rows whose string is too long, too near the end of its buffer, or of too rare a length.
    pub(super) fn left_out(&self) -> &[usize] {
        &self.left_out
    }
}
