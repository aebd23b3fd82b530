//! Bitmaps as bytes. Any bytes will do: as in Spark, a merge takes the missing ones for zeros, and
//! ignores those after the first 4,096.

use super::BYTES;
use crate::core::Kernel;

/// The bytes that a merge reads.
#[inline]
pub(super) fn cut(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(BYTES)]
}

/// How many bits are set, in any number of bytes.
pub(crate) fn count(bytes: &[u8]) -> usize {
    let (words, rest) = bytes.as_chunks::<8>();
    let in_words = Kernel::active().vectorize(
        #[inline(always)]
        || {
            let mut count = 0;
            for word in words {
                count += u64::from_le_bytes(*word).count_ones() as usize;
            }
            count
        },
    );
    in_words + rest.iter().map(|byte| byte.count_ones() as usize).sum::<usize>()
}

pub(super) fn or(bytes: &mut [u8; BYTES], other: &[u8]) {
    combine(bytes, other, |a, b| a | b);
}

pub(super) fn and(bytes: &mut [u8; BYTES], other: &[u8]) {
    combine(bytes, other, |a, b| a & b);
    bytes[cut(other).len()..].fill(0);
}

#[inline]
fn combine(bytes: &mut [u8; BYTES], other: &[u8], operation: impl Fn(u8, u8) -> u8) {
    Kernel::active().vectorize(
        #[inline(always)]
        move || {
            for (byte, other) in bytes.iter_mut().zip(other) {
                *byte = operation(*byte, *other);
            }
        },
    );
}

#[inline(always)]
pub(super) fn has(bytes: &[u8], position: u16) -> bool {
    bytes.get(usize::from(position / 8)).is_some_and(|byte| *byte & (1_u8 << (position % 8)) != 0)
}

/// Sets or clears a bit. A position beyond the bytes, such as `NONE`, changes nothing.
#[inline(always)]
pub(crate) fn set(bytes: &mut [u8], position: u16, is_set: bool) {
    if let Some(byte) = bytes.get_mut(usize::from(position / 8)) {
        let bit = 1_u8 << (position % 8);
        *byte = if is_set { *byte | bit } else { *byte & !bit };
    }
}

/// Visits the position of each bit that is set. It is quick where they are few.
pub(super) fn for_each_position(bytes: &[u8], mut visit: impl FnMut(u16)) {
    const RUN: usize = 32;
    let mut visit_run = |number: usize, run: &[u8]| {
        for (at, mut byte) in run.iter().copied().enumerate() {
            while byte != 0 {
                visit(8 * (number * RUN + at) as u16 + byte.trailing_zeros() as u16);
                byte &= byte - 1;
            }
        }
    };
    let (runs, rest) = cut(bytes).as_chunks::<RUN>();
    for (number, run) in runs.iter().enumerate().filter(|(_, run)| **run != [0_u8; RUN]) {
        visit_run(number, run);
    }
    visit_run(runs.len(), rest);
}
