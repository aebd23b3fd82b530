//! Coupons for slices of integers.

use super::{Coupon, Scheme};
use crate::core::simd::{Job, Kernel, Lanes, read_ahead};

/// An integer type that the kernels read in place.
pub(crate) trait Integer: Copy + Default {
    /// Digests the first `L::N` values.
    fn digest<S: Scheme, L: Lanes>(zero: L, values: &[Self]) -> S::Digest<L>;
}

impl Integer for i64 {
    #[inline(always)]
    fn digest<S: Scheme, L: Lanes>(zero: L, values: &[Self]) -> S::Digest<L> {
        S::digest_long(zero.load(values))
    }
}

impl Integer for i32 {
    #[inline(always)]
    fn digest<S: Scheme, L: Lanes>(zero: L, values: &[Self]) -> S::Digest<L> {
        S::digest_int(zero.load_i32(values))
    }
}

/// Writes the coupon of each value to `out`, which is as long.
pub(crate) fn coupons<S: Scheme, T: Integer>(
    kernel: Kernel,
    scheme: S,
    values: &[T],
    out: &mut [Coupon],
) {
    kernel.run(Coupons { scheme, values, out });
}

/// Returns, in order, the values whose rank may be above `floor`. `wanted` has one bit for each
/// value, 64 to a word, and those whose bit is clear are left out.
///
/// Once every register has reached `floor`, the rest cannot change the sketch.
pub(crate) fn sift<S: Scheme, T: Integer>(
    kernel: Kernel,
    scheme: S,
    values: &[T],
    wanted: impl Iterator<Item = u64>,
    floor: u8,
) -> Vec<T> {
    kernel.run(Sift { scheme, values, wanted, floor })
}

struct Coupons<'a, S, T> {
    scheme: S,
    values: &'a [T],
    out: &'a mut [Coupon],
}

impl<S: Scheme, T: Integer> Job for Coupons<'_, S, T> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, zero: L) {
        let Self { scheme, values, out } = self;
        for (values, out) in values.chunks_exact(L::N).zip(out.chunks_exact_mut(L::N)) {
            read_ahead(values);
            scheme.coupons(T::digest::<S, L>(zero, values)).store_u32(out);
        }
        for row in values.len() / L::N * L::N..values.len() {
            out[row] = scheme.coupons(T::digest::<S, u64>(0, &values[row..])) as Coupon;
        }
    }
}

struct Sift<'a, S, T, W> {
    scheme: S,
    values: &'a [T],
    wanted: W,
    floor: u8,
}

impl<S: Scheme, T: Integer, W: Iterator<Item = u64>> Job for Sift<'_, S, T, W> {
    type Output = Vec<T>;

    #[inline(always)]
    fn run<L: Lanes>(self, zero: L) -> Vec<T> {
        let Self { scheme, values, mut wanted, floor } = self;
        let (blocks, rest) = values.as_chunks::<64>();
        // Hashing comes first and alone, so that no mispredicted branch interrupts it.
        let mut passed = vec![0; blocks.len()];
        for (block, passed) in blocks.iter().zip(&mut passed) {
            read_ahead(block);
            for i in 0..64 / L::N {
                let digest = T::digest::<S, L>(zero, &block[i * L::N..]);
                *passed |= zero.bits(scheme.may_exceed(digest, floor)) << (i * L::N);
            }
        }
        let mut kept = Vec::with_capacity((2 * values.len()).unbounded_shr(floor.into()) + 64);
        for (block, passed) in blocks.iter().zip(passed) {
            keep(block, passed & wanted.next().unwrap_or(0), &mut kept);
        }
        keep(rest, !(u64::MAX << rest.len()) & wanted.next().unwrap_or(0), &mut kept);
        kept
    }
}

#[inline(always)]
fn keep<T: Copy>(values: &[T], mut chosen: u64, kept: &mut Vec<T>) {
    while chosen != 0 {
        kept.push(values[chosen.trailing_zeros() as usize]);
        chosen &= chosen - 1;
    }
}
