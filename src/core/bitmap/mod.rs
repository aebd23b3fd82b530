//! Spark's bitmaps, which count integers exactly.
//!
//! An id has a bucket and a position in it, and a bitmap holds the positions of one bucket. It is
//! stored as 4,096 bytes with no header: position `p` is bit `p % 8` of byte `p / 8`.
//!
//! [`stored`] works on those bytes, [`set`] is what a group keeps, and [`merge`] serves the
//! aggregates of stored bitmaps.

mod merge;
mod set;
pub(crate) mod stored;

#[cfg(test)]
mod tests;

pub(crate) use merge::{And, Or};
pub(crate) use set::Bitmap;

pub(crate) const BYTES: usize = 4096;
pub(crate) const BITS: u16 = 8 * BYTES as u16;

/// In place of a position, for a row that has none.
pub(crate) const NONE: u16 = u16::MAX;

/// Positive ids count up from 1, in bucket 1. The others count down from 0, in bucket 0.
#[inline(always)]
pub(crate) fn bucket_number(id: i64) -> i64 {
    let full_buckets = (rank(id) / u64::from(BITS)) as i64;
    if id > 0 { full_buckets + 1 } else { -full_buckets }
}

#[inline(always)]
pub(crate) fn bit_position(id: i64) -> i64 {
    (rank(id) % u64::from(BITS)) as i64
}

/// How many ids come before this one, on its side of zero.
#[inline(always)]
fn rank(id: i64) -> u64 {
    id.unsigned_abs() - u64::from(id > 0)
}
