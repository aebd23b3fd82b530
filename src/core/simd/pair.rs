//! Two vectors as one.
//!
//! A debug build does not inline these, because there each temporary has a stack slot of its own,
//! and one kernel would take half of a thread's stack.

use super::{Chunk, Lanes};

/// A hash is one long chain of slow multiplies. Carrying several vectors through each step
/// together gives the CPU independent work to overlap.
#[derive(Clone, Copy)]
pub(super) struct Pair<L, M = L>(pub(super) L, pub(super) M);

impl<L: Lanes> Pair<L> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn of(half: L) -> Self {
        Self(half, half)
    }
}

/// The first half of a pair whose second half is `M`.
pub(super) trait Half<M: Lanes>: Lanes {
    /// [`Lanes::small_products`] of both halves, which can be cheaper together.
    #[inline(always)]
    fn small_products_with(self, next: M, factor: u64, zeros: u8) -> u64 {
        self.small_products(factor, zeros) | next.small_products(factor, zeros) << Self::N
    }
}

impl Half<Self> for u64 {}

impl<L: Half<M>, M: Lanes, N: Lanes> Half<N> for Pair<L, M> {}

/// Defines methods that apply to each half alike.
macro_rules! by_halves {
    ($($name:ident($($argument:ident: $type:ty)?)),+) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn $name(self $(, $argument: $type)?) -> Self {
            Self(self.0.$name($($argument)?), self.1.$name($($argument)?))
        }
    )+};
    ($($name:ident),+) => {$(
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn $name(self, other: Self) -> Self {
            Self(self.0.$name(other.0), self.1.$name(other.1))
        }
    )+};
}

impl<L: Half<M>, M: Lanes> Lanes for Pair<L, M> {
    const N: usize = L::N + M::N;
    const MULTIPLIES_BY_HALVES: bool = L::MULTIPLIES_BY_HALVES;
    const HAS_CHEAP_MASKS: bool = L::HAS_CHEAP_MASKS;
    type Mask = (L::Mask, M::Mask);
    type Words<'a> = (L::Words<'a>, M::Words<'a>);

    by_halves!(add, and, or, xor, keep_low);
    by_halves!(splat(word: u64), mul(factor: u64), leading_zeros());
    by_halves!(shl(bits: u32), shr(bits: u32), rotl(bits: u32));

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn load(self, values: &[i64]) -> Self {
        Self(self.0.load(values), self.1.load(&values[L::N..]))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn load_i32(self, values: &[i32]) -> Self {
        Self(self.0.load_i32(values), self.1.load_i32(&values[L::N..]))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn load_chunks<'a>(self, chunks: &[&'a Chunk]) -> Self::Words<'a> {
        (self.0.load_chunks(chunks), self.1.load_chunks(&chunks[L::N..]))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn word((first, second): &Self::Words<'_>, nth: usize) -> Self {
        Self(L::word(first, nth), M::word(second, nth))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store(self, out: &mut [u64]) {
        self.0.store(out);
        self.1.store(&mut out[L::N..]);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store_u32(self, out: &mut [u32]) {
        self.0.store_u32(out);
        self.1.store_u32(&mut out[L::N..]);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn below(self, other: Self) -> Self::Mask {
        (self.0.below(other.0), self.1.below(other.1))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn replace(self, mask: Self::Mask, other: Self) -> Self {
        Self(self.0.replace(mask.0, other.0), self.1.replace(mask.1, other.1))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn bits(self, mask: Self::Mask) -> u64 {
        self.0.bits(mask.0) | self.1.bits(mask.1) << L::N
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn small_products(self, factor: u64, zeros: u8) -> u64 {
        self.0.small_products_with(self.1, factor, zeros)
    }
}
