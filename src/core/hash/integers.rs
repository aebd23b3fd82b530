//! Entries for slices of integers.

use super::{Entry, Scheme};
use crate::core::simd::{Job, Kernel, Lanes, MAX_LANES, read_ahead, store_scalar};

/// An integer type that the kernels read in place.
pub(crate) trait Integer: Copy + Default {
    fn load<L: Lanes>(zero: L, values: &[Self]) -> L;
    /// Absorbs the first `L::N` values.
    fn absorb<S: Scheme, L: Lanes>(zero: L, values: &[Self]) -> L;
    fn digest<S: Scheme, L: Lanes>(absorbed: L) -> S::Digest<L>;

    #[inline(always)]
    fn digest_alone<S: Scheme>(self) -> S::Digest<u64> {
        Self::digest::<S, u64>(Self::absorb::<S, u64>(0, &[self]))
    }
}

impl Integer for i64 {
    #[inline(always)]
    fn load<L: Lanes>(zero: L, values: &[Self]) -> L {
        zero.load(values)
    }

    #[inline(always)]
    fn absorb<S: Scheme, L: Lanes>(zero: L, values: &[Self]) -> L {
        S::absorb_long(zero.load(values))
    }

    #[inline(always)]
    fn digest<S: Scheme, L: Lanes>(absorbed: L) -> S::Digest<L> {
        S::digest_long(absorbed)
    }
}

impl Integer for i32 {
    #[inline(always)]
    fn load<L: Lanes>(zero: L, values: &[Self]) -> L {
        zero.load_i32(values)
    }

    #[inline(always)]
    fn absorb<S: Scheme, L: Lanes>(zero: L, values: &[Self]) -> L {
        S::absorb_int(zero.load_i32(values))
    }

    #[inline(always)]
    fn digest<S: Scheme, L: Lanes>(absorbed: L) -> S::Digest<L> {
        S::digest_int(absorbed)
    }
}

/// Digests the whole vectors of a slice, one after another.
///
/// Where a vector's multiply is slow, the scalar unit absorbs each vector's values while the vector
/// unit digests those before them.
#[repr(C, align(64))]
pub(super) struct Digests<'a, T> {
    absorbed: [i64; MAX_LANES],
    rest: &'a [T],
}

impl<'a, T: Integer> Digests<'a, T> {
    #[inline(always)]
    pub(super) fn of<S: Scheme, L: Lanes>(values: &'a [T]) -> Self {
        let mut digests = Self { absorbed: [0; MAX_LANES], rest: values };
        digests.absorb_ahead::<S, L>();
        digests
    }

    /// A whole vector must be left.
    #[inline(always)]
    pub(super) fn next<S: Scheme, L: Lanes>(&mut self, zero: L) -> S::Digest<L> {
        let (values, rest) = self.rest.split_at(L::N);
        read_ahead(values);
        let absorbed = match L::MULTIPLIES_BY_HALVES {
            true => zero.load(&self.absorbed),
            false => T::absorb::<S, L>(zero, values),
        };
        let digest = T::digest::<S, L>(absorbed);
        self.rest = rest;
        self.absorb_ahead::<S, L>();
        digest
    }

    #[inline(always)]
    fn absorb_ahead<S: Scheme, L: Lanes>(&mut self) {
        if let Some(values) = self.rest.get(..L::N).filter(|_| L::MULTIPLIES_BY_HALVES) {
            for lane in 0..L::N {
                store_scalar(&mut self.absorbed[lane], T::absorb::<S, u64>(0, &values[lane..]));
            }
        }
    }
}

/// Writes the entry of each value to `out`, which is as long.
pub(crate) fn entries<S: Scheme, T: Integer>(
    kernel: Kernel,
    scheme: S,
    values: &[T],
    out: &mut [S::Entry],
) {
    kernel.run(Entries { scheme, values, out });
}

struct Entries<'a, S: Scheme, T> {
    scheme: S,
    values: &'a [T],
    out: &'a mut [S::Entry],
}

impl<S: Scheme, T: Integer> Job for Entries<'_, S, T> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, zero: L) {
        let Self { scheme, values, out } = self;
        let mut digests = Digests::of::<S, L>(values);
        for out in out.chunks_exact_mut(L::N) {
            Entry::store(scheme.entries(digests.next::<S, L>(zero)), out);
        }
        for row in values.len() / L::N * L::N..values.len() {
            out[row] = Entry::of_lane(scheme.entries(values[row].digest_alone::<S>()));
        }
    }
}
