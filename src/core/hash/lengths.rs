//! The lengths of the strings in a vector, which decide the steps that each lane takes.
//!
//! A hash is written once over [`Lengths`]. Where the strings have one length, it needs no masks.

use crate::core::simd::Lanes;

/// A longer string is hashed alone, so that the other lanes do not idle behind it.
pub(super) const LONGEST: usize = 256;

pub(crate) trait Lengths<L: Lanes>: Copy {
    /// Some of the lanes.
    type Which: Copy;

    fn lanes(self) -> L;
    fn masked(self, bits: u64) -> Self;
    /// The lanes that exceed `limit`, if any does.
    fn any_above(self, limit: usize) -> Option<Self::Which>;
    /// Whether it is known, at no cost, that every lane exceeds `limit`.
    fn are_all_above(self, limit: usize) -> bool;
    /// `new` in those lanes, and `old` in the others.
    fn choose(self, which: Self::Which, old: L, new: L) -> L;
    /// Clears the bytes of the word at `offset` that lie past the end of its string.
    fn trim(self, word: L, offset: usize) -> L;
}

#[derive(Clone, Copy)]
pub(super) struct Varied<L>(pub(super) L);

impl<L: Lanes> Lengths<L> for Varied<L> {
    type Which = L::Mask;

    #[inline(always)]
    fn lanes(self) -> L {
        self.0
    }

    #[inline(always)]
    fn masked(self, bits: u64) -> Self {
        Self(self.0.masked(bits))
    }

    #[inline(always)]
    fn any_above(self, limit: usize) -> Option<L::Mask> {
        let mask = self.0.splat(limit as u64).below(self.0);
        if self.0.bits(mask) == 0 { None } else { Some(mask) }
    }

    #[inline(always)]
    fn are_all_above(self, _: usize) -> bool {
        false
    }

    #[inline(always)]
    fn choose(self, which: L::Mask, old: L, new: L) -> L {
        old.replace(which, new)
    }

    #[inline(always)]
    fn trim(self, word: L, offset: usize) -> L {
        word.keep_low(self.0.plus((offset as u64).wrapping_neg()).shl(3))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Equal<L> {
    zero: L,
    len: u64,
    /// A byte of ones for each byte of a string, and then zeros.
    ones: &'static [u8; LONGEST + 8],
}

impl<L> Equal<L> {
    #[inline(always)]
    pub(super) fn new(zero: L, len: usize) -> Self {
        static ONES: [[u8; LONGEST]; 3] = [[u8::MAX; LONGEST], [0; LONGEST], [0; LONGEST]];
        let ones = ONES.as_flattened()[LONGEST - len..].first_chunk().expect("zeros follow");
        Self { zero, len: len as u64, ones }
    }
}

impl<L: Lanes> Lengths<L> for Equal<L> {
    type Which = ();

    #[inline(always)]
    fn lanes(self) -> L {
        self.zero.splat(self.len)
    }

    #[inline(always)]
    fn masked(self, bits: u64) -> Self {
        Self { len: self.len & bits, ..self }
    }

    #[inline(always)]
    fn any_above(self, limit: usize) -> Option<()> {
        (self.len > limit as u64).then_some(())
    }

    #[inline(always)]
    fn are_all_above(self, limit: usize) -> bool {
        self.len > limit as u64
    }

    #[inline(always)]
    fn choose(self, (): (), _: L, new: L) -> L {
        new
    }

    #[inline(always)]
    fn trim(self, word: L, offset: usize) -> L {
        // No offset reaches the longest length. To say so spares a check of bounds.
        let ones = self.ones[offset % LONGEST..].first_chunk().expect("zeros follow");
        word.masked(u64::from_le_bytes(*ones))
    }
}
