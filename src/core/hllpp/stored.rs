//! The form in which a materialized view stores an [`HllPlusPlus`]. Spark has none.
//!
//! ```text
//! byte 0     the form in the top three bits, and the precision p below
//! form 0     coupons: 4 bytes each, little-endian, with the register in the low p bits and its
//!            rank above
//! form 2     a base rank, 2^p / 2 bytes of ranks above the base, and then coupons for the registers
//!            that are more than 15 above it
//! ```
//!
//! Byte `i` of the ranks has register `i` in its low half and register `i + 2^p / 2` in its high
//! half, so that merging moves no byte across a vector.

use std::borrow::Cow;

use super::{HllPlusPlus, Mode, raise};
use crate::core::InvalidSketch;
use crate::core::counter::{Counter, Merge, Partial, Storable};
use crate::core::hash::{Coupon, MAX_RANK};
use crate::core::invalid::ensure;
use crate::core::loglog::{LogLog, Logged, Slot, registers, state};
use crate::core::scratch::Scratch;
use crate::core::simd::{Job, Kernel, Lanes};

const COUPONS: u8 = 0 << 5;
const NIBBLES: u8 = 2 << 5;
const PRECISION_MASK: u8 = 31;

/// The most that half a byte holds.
const NIBBLE: u8 = 15;

/// Those that a `relativeSD` from 0.39 down to 0.0001 gives.
pub(crate) const PRECISIONS: std::ops::RangeInclusive<u8> = 4..=27;

/// Whether so many coupons merge sooner than all the ranks would, though those take more bytes.
fn are_few(coupons: usize, precision: u8) -> bool {
    coupons <= ((1 << precision) / 32).max(2)
}

impl Storable for Logged<HllPlusPlus> {
    /// It leaves out the few coupons that may follow the ranks.
    fn stored_size(&mut self, scratch: &mut Scratch) -> usize {
        match self.sketch(scratch) {
            HllPlusPlus(Mode::Sparse(sparse)) if are_few(sparse.len(), sparse.precision()) => {
                1 + 4 * sparse.len()
            }
            dense => 2 + (1 << dense.precision()) / 2,
        }
    }

    fn store(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>) {
        let precision = self.precision();
        let ranks = match self.sketch(scratch) {
            HllPlusPlus(Mode::Sparse(sparse)) if are_few(sparse.len(), precision) => {
                return state::write_coupons(precision, sparse.coupons(), out);
            }
            dense => &*dense.registers(),
        };
        let base = registers::lowest(ranks).min(MAX_RANK - NIBBLE);
        let ((low, high), nibble) =
            (ranks.split_at(ranks.len() / 2), |it: u8| NIBBLE.min(it - base));
        out.extend([NIBBLES | precision, base]);
        out.extend(low.iter().zip(high).map(|(&low, &high)| nibble(low) | nibble(high) << 4));
        if ranks.iter().copied().fold(0, u8::max) > base + NIBBLE {
            let high = ranks.iter().zip(0..).filter(|&(&rank, _)| rank > base + NIBBLE);
            let coupons =
                high.map(|(&rank, index): (_, Coupon)| Coupon::from(rank) << precision | index);
            out.extend(coupons.flat_map(Coupon::to_le_bytes));
        }
    }
}

/// A stored sketch that has been checked.
#[derive(Clone, Debug)]
pub(crate) struct Stored<'a> {
    precision: u8,
    base: u8,
    /// Empty in the form that has only coupons.
    nibbles: Cow<'a, [u8]>,
    coupons: Cow<'a, [[u8; 4]]>,
}

/// The union of stored sketches of this precision.
#[derive(Debug)]
pub(crate) struct Reunite(pub(crate) u8);

impl Merge for Reunite {
    type State = Logged<HllPlusPlus>;
    type Source<'a> = Stored<'a>;
    type Error = InvalidSketch;

    fn empty(&self) -> Self::State {
        Logged::new(self.0)
    }

    #[inline]
    fn parse(stored: &[u8]) -> Result<Stored<'_>, InvalidSketch> {
        let (first, rest) = stored.split_first().unwrap_or((&0, stored));
        let (form, precision) = (first & !PRECISION_MASK, first & PRECISION_MASK);
        ensure!(PRECISIONS.contains(&precision), "its precision is {precision}");
        let dense_size = if form == NIBBLES { 1 + (1 << precision) / 2 } else { 0 };
        ensure!([COUPONS, NIBBLES].contains(&form), "its form is {}", form >> 5);
        ensure!(rest.len() >= dense_size && (rest.len() - dense_size) % 4 == 0, "it is cut short");
        let (dense, coupons) = rest.split_at(dense_size);
        let ((&base, nibbles), coupons) =
            (dense.split_first().unwrap_or((&0, dense)), coupons.as_chunks().0);
        ensure!(base <= MAX_RANK - NIBBLE, "its base rank is {base}");
        state::check_ranks(HllPlusPlus::scheme_at(precision), coupons)?;
        Ok(Stored { precision, base, nibbles: nibbles.into(), coupons: coupons.into() })
    }

    fn keep(source: &Stored) -> (Stored<'static>, usize) {
        let (nibbles, coupons) = (source.nibbles.to_vec(), source.coupons.to_vec());
        let size = nibbles.len() + 4 * coupons.len();
        (Stored { nibbles: nibbles.into(), coupons: coupons.into(), ..*source }, size)
    }

    #[inline]
    fn add(
        &self,
        state: &mut Self::State,
        source: &Stored,
        scratch: &mut Scratch,
    ) -> Result<(), InvalidSketch> {
        state::check_precision(source.precision, self.0)?;
        if source.nibbles.is_empty() {
            state.take(&source.coupons, scratch);
            return Ok(());
        }
        let (target, Stored { base, nibbles, coupons, .. }) =
            (state.sketch(scratch).registers(), source);
        Kernel::active().run(Unpack { target, base: *base, nibbles });
        coupons.iter().for_each(|slot| raise(target, slot.coupon()));
        Ok(())
    }

    fn write_state_of(source: &Stored, _: &[u8], out: &mut Vec<u8>) {
        let (rules, scratch) = (Self(source.precision), &mut Scratch::default());
        let mut state = rules.empty();
        if rules.add(&mut state, source, scratch).is_ok() {
            state.write_state(scratch, out);
        }
    }

    fn merge_state(
        &self,
        state: &mut Self::State,
        other: &[u8],
        scratch: &mut Scratch,
    ) -> Result<(), InvalidSketch> {
        state.merge_state(other, scratch)
    }
}

/// Raises registers to stored ranks. It is plain Rust, which the compiler vectorizes for each kernel.
struct Unpack<'a> {
    target: &'a mut [u8],
    base: u8,
    nibbles: &'a [u8],
}

impl Job for Unpack<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) {
        let (low, high) = self.target.split_at_mut(self.nibbles.len());
        for ((low, high), pair) in low.iter_mut().zip(high).zip(self.nibbles) {
            *low = (*low).max(self.base + (pair & NIBBLE));
            *high = (*high).max(self.base + (pair >> 4));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::counter::Estimate;
    use crate::core::exercise::registers_bytes;

    fn registers(mut sketch: Logged<HllPlusPlus>) -> Vec<u8> {
        sketch.sketch(&mut Scratch::default()).registers().to_vec()
    }

    #[test]
    fn the_bytes_of_both_forms_are_frozen() {
        let mut sparse = [0; 16];
        sparse[9] = 3;
        let dense = [2, 3, 4, 5, 6, 7, 8, 9, 17, 2, 2, 2, 2, 2, 2, 40];
        let nibbles = [0x44, 2, 0xf0, 1, 2, 3, 4, 5, 6, 0xf7, 0x8f, 2, 0, 0];
        for (ranks, bytes) in [(sparse, &[4, 0x39, 0, 0, 0][..]), (dense, &nibbles)] {
            let (mut sketch, scratch) = (Reunite(4).empty(), &mut Scratch::default());
            Reunite(4).add(&mut sketch, &Reunite::parse(bytes).unwrap(), scratch).unwrap();
            assert_eq!(sketch.to_stored(scratch), bytes);
            assert_eq!(registers(sketch), ranks);
        }
    }

    #[test]
    fn a_union_of_stored_sketches_has_the_registers_of_one_that_saw_it_all() {
        let (rng, scratch) = (&mut fastrand::Rng::with_seed(1), &mut Scratch::default());
        for precision in [4, 9, 12] {
            let (rules, mut whole) = (Reunite(precision), Logged::<HllPlusPlus>::new(precision));
            let mut union = rules.empty();
            for count in [0, 1, 7, 100, 500, 3000, 100_000, 2] {
                let mut rank = || if rng.u8(..) == 0 { rng.u32(1..50) } else { rng.u32(1..9) };
                let ranks: Vec<_> = (0..count).map(|_| rank() << precision).collect();
                let coupons: Vec<_> =
                    ranks.iter().map(|it| it | rng.u32(..1 << precision)).collect();
                let mut part = rules.empty();
                part.extend(&coupons, scratch);
                whole.extend(&coupons, scratch);

                let stored = part.to_stored(scratch);
                rules.add(&mut union, &Reunite::parse(&stored).unwrap(), scratch).unwrap();
                assert_eq!(registers(union.clone()), registers(whole.clone()));
                assert_eq!(union.clone().last_estimate(scratch), whole.clone().estimate(scratch));
                for _ in 0..200 {
                    let mut damaged =
                        stored[..rng.usize(..=stored.len()).max(stored.len() - 1)].to_vec();
                    damaged.iter_mut().take(rng.usize(..8)).for_each(|it| *it ^= 1 << rng.u8(..8));
                    registers_bytes(&damaged);
                }
            }
        }
    }
}
