//! What the hashes ask of a column of strings, whatever its layout.

use crate::core::simd::{Lanes, MAX_LANES, Places, Spaced};

/// The rows whose spacing is checked at once: a whole number of any kernel's blocks.
pub(crate) const RUN: usize = MAX_LANES;

/// A column of byte strings.
pub(crate) trait Strings {
    /// The bytes from the start of a string to the end of its buffer, and the string's length.
    fn place(&self, row: usize) -> (&[u8], usize);

    #[inline]
    fn get(&self, row: usize) -> &[u8] {
        let (bytes, len) = self.place(row);
        &bytes[..len]
    }

    /// The [`RUN`] strings from `row` on, if they have one length and lie at even steps. A row
    /// always follows them.
    #[inline(always)]
    fn spaced(&self, _row: usize) -> Option<Spaced<'_>> {
        None
    }

    /// Where `L::N` strings from `row` on lie, and their lengths. A row always follows them.
    fn locate<L: Lanes>(&self, zero: L, row: usize) -> (Places<'_, L>, L);
}
