//! A sketch in memory.

use super::dense::{Dense, registers_of};
use super::estimate::{self, Summary, Tally};
use super::sums::Sums;
use super::{LgK, SketchView, format};
use crate::core::counter::{Counter, count_longs, insert_until};
use crate::core::hash::murmur3::Murmur3;
use crate::core::hash::{Coupon, NO_COUPON, Scheme};

use crate::core::sparse::{KeyMask, Sparse};
use crate::core::state::{self, State};
use crate::core::{InvalidSketch, registers};

/// A DataSketches HLL_8 sketch. Fed the same values in the same order, it has the bytes of Spark's
/// `hll_sketch_agg`.
///
/// ```
/// use datafusion_hll::core::hll::{LgK, Sketch, SketchView};
///
/// let mut monday = Sketch::new(LgK::DEFAULT);
/// monday.update_longs(&[1, 2, 3]);
/// let stored = monday.to_bytes();
///
/// let mut week = Sketch::new(LgK::DEFAULT);
/// week.update_longs(&[3, 4]);
/// week.merge(&SketchView::parse(&stored)?);
/// assert_eq!(week.estimate().round(), 4.0);
/// # Ok::<(), datafusion_hll::core::InvalidSketch>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sketch(pub(super) Mode);

#[derive(Clone, Debug)]
pub(super) enum Mode {
    Sparse(Sparse),
    Dense(Dense),
}

impl Sketch {
    /// An empty sketch.
    #[inline]
    pub const fn new(lg_k: LgK) -> Self {
        Self(Mode::Sparse(Sparse::new(lg_k.0)))
    }

    /// The precision.
    #[inline]
    pub fn lg_k(&self) -> LgK {
        match &self.0 {
            Mode::Sparse(sparse) => LgK(sparse.precision()),
            Mode::Dense(dense) => dense.lg_k(),
        }
    }

    /// Counts integers. Those of every width count as the long of the same value.
    pub fn update_longs(&mut self, values: &[i64]) {
        count_longs(self, values);
    }

    /// Counts a binary value, or a string by its UTF-8. An empty one is ignored.
    pub fn update_bytes(&mut self, value: &[u8]) {
        self.extend(&[Murmur3.string_coupon(value)]);
    }

    /// The estimated number of distinct values.
    pub fn estimate(&self) -> f64 {
        let tally = match &self.0 {
            Mode::Sparse(sparse) => Tally::Coupons(sparse.len()),
            Mode::Dense(dense) => Tally::Registers(dense.settled_sums()),
        };
        Summary { lg_k: self.lg_k(), tally }.estimate()
    }

    /// The stored form that Spark writes: updatable HLL_8.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.stored_size());
        self.write(&mut bytes);
        bytes
    }

    /// Appends [`Self::to_bytes`].
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        format::write_updatable(self, out);
    }

    pub(crate) fn stored_size(&self) -> usize {
        format::updatable_size(self)
    }

    /// Appends the smallest stored form.
    pub(crate) fn write_compact(&self, out: &mut Vec<u8>) {
        format::write_compact(self, out);
    }

    pub(super) fn is_empty(&self) -> bool {
        matches!(&self.0, Mode::Sparse(sparse) if sparse.len() == 0)
    }

    /// Turns to registers, along with the coupon that did not fit. HIP starts from the count so far.
    #[inline(never)]
    fn promote(&mut self, last: Coupon) {
        if let Mode::Sparse(sparse) = &self.0 {
            let registers = registers_of(self.lg_k(), sparse.coupons().chain([last]));
            let hip = estimate::of_coupons(sparse.len() + 1);
            self.0 = Mode::Dense(Dense::counted(registers, hip, false));
        }
    }

    #[inline(always)]
    pub(super) fn absorb_state(&mut self, state: State) -> Result<(), InvalidSketch> {
        match state {
            State::Sparse { coupons, layout } => {
                format::check_ranks(coupons)?;
                if let Some(layout) = layout
                    && self.is_empty()
                    && let Some(set) =
                        Sparse::adopt(self.precision(), state::lay_out(coupons, layout))
                {
                    self.0 = Mode::Sparse(set);
                    return Ok(());
                }
                for &coupon in coupons {
                    self.insert(Coupon::from_le_bytes(coupon));
                }
            }
            State::Dense(stored) => {
                let source = SketchView::parse(stored)?;
                state::check_precision(source.lg_k().get(), self.precision())?;
                self.merge(&source);
            }
        }
        Ok(())
    }
}

impl Counter for Sketch {
    type Scheme = Murmur3;

    fn scheme(&self) -> Murmur3 {
        Murmur3
    }

    #[inline]
    fn precision(&self) -> u8 {
        self.lg_k().get()
    }

    #[inline(always)]
    fn insert(&mut self, coupon: Coupon) {
        match &mut self.0 {
            Mode::Dense(dense) => dense.insert(coupon),
            Mode::Sparse(sparse) => {
                if !sparse.insert(coupon, KeyMask::MAX) {
                    self.promote(coupon);
                }
            }
        }
    }

    #[inline(always)]
    fn insert_in_place(&mut self, coupon: Coupon) -> bool {
        match &mut self.0 {
            Mode::Dense(dense) => {
                dense.insert_evenly(coupon);
                true
            }
            Mode::Sparse(sparse) => {
                coupon == NO_COUPON || sparse.insert_in_place(coupon, KeyMask::MAX)
            }
        }
    }

    fn extend(&mut self, coupons: &[Coupon]) {
        let rest = insert_until(self, coupons, |sketch| matches!(sketch.0, Mode::Dense(_)));
        if let Mode::Dense(dense) = &mut self.0 {
            rest.iter().for_each(|&coupon| dense.insert(coupon));
        }
    }

    #[inline(always)]
    fn prefetch(&self, coupon: Coupon) {
        match &self.0 {
            Mode::Sparse(sparse) => sparse.prefetch(coupon),
            Mode::Dense(dense) => dense.prefetch(coupon),
        }
    }

    fn floor(&self) -> u8 {
        match &self.0 {
            Mode::Sparse(_) => 0,
            Mode::Dense(dense) => registers::lowest(&dense.registers),
        }
    }

    #[inline]
    fn heap_size(&self) -> usize {
        match &self.0 {
            Mode::Sparse(sparse) => sparse.heap_size(),
            Mode::Dense(dense) => dense.registers.len() + size_of::<Sums>(),
        }
    }

    fn write_state(&self, out: &mut Vec<u8>) {
        match &self.0 {
            Mode::Sparse(Sparse::Set { precision, slots, .. }) => {
                state::write_table(*precision, slots, out)
            }
            Mode::Sparse(list) => state::write_coupons(list.precision(), list.coupons(), out),
            Mode::Dense(_) => {
                state::begin_dense(self.precision(), out);
                self.write(out);
            }
        }
    }

    #[inline]
    fn merge_state(&mut self, bytes: &[u8]) -> Result<(), InvalidSketch> {
        let Some((lg_k, state)) = State::parse(bytes)? else {
            return Ok(());
        };
        state::check_precision(lg_k, self.precision())?;
        self.absorb_state(state)
    }
}
