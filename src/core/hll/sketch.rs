//! A sketch in memory.

use super::dense::{Dense, registers_of};
use super::estimate::{self, Summary, Tally};
use super::format::short_list;
use super::mode::Mode;
use super::{LgK, SketchView, format};
use crate::core::InvalidSketch;
use crate::core::counter::{Counter, Estimate, Storable};
use crate::core::hash::murmur3::Murmur3;
use crate::core::hash::{Coupon, NO_COUPON, Scheme};
use crate::core::log::Log;
use crate::core::loglog::sparse::{KeyMask, Sparse};
use crate::core::loglog::{LogLog, Logged, Slot, count_longs, coupons, registers, state};
use crate::core::scratch::Scratch;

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

impl Sketch {
    /// An empty sketch.
    #[inline]
    pub const fn new(lg_k: LgK) -> Self {
        Self(Mode::Sparse(Sparse::new(lg_k.get())))
    }

    /// The precision.
    #[inline]
    pub fn lg_k(&self) -> LgK {
        match &self.0 {
            Mode::Sparse(sparse) => LgK::restored(sparse.precision()),
            Mode::Dense(dense) => dense.lg_k(),
        }
    }

    /// Counts integers. Those of every width count as the long of the same value.
    pub fn update_longs(&mut self, values: &[i64]) {
        count_longs(self, values);
    }

    /// Counts a binary value, or a string by its UTF-8. An empty one is ignored.
    pub fn update_bytes(&mut self, value: &[u8]) {
        self.extend(&[Murmur3.string_entry(value)]);
    }

    /// The estimated number of distinct values.
    pub fn estimate(&self) -> f64 {
        self.summary().estimate()
    }

    fn summary(&self) -> Summary {
        let tally = match &self.0 {
            Mode::Sparse(sparse) => Tally::Coupons(sparse.len()),
            Mode::Dense(dense) => Tally::Registers(dense.settled_sums()),
        };
        Summary { lg_k: self.lg_k(), tally }
    }

    /// The stored form that Spark writes: updatable HLL_8.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.stored_size());
        self.write(&mut bytes);
        bytes
    }

    /// Appends [`Self::to_bytes`].
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        format::write_updatable(&self.0, out);
    }

    pub(crate) fn stored_size(&self) -> usize {
        match &self.0 {
            Mode::Sparse(sparse) => format::sparse_size(sparse.len()),
            Mode::Dense(dense) => format::dense_size(dense.lg_k()),
        }
    }

    /// Appends the smallest stored form.
    pub(crate) fn write_compact(&self, out: &mut Vec<u8>) {
        format::write_compact(&self.0, out);
    }

    pub(super) fn is_empty(&self) -> bool {
        matches!(&self.0, Mode::Sparse(sparse) if sparse.len() == 0)
    }
}

impl LogLog for Sketch {
    type Scheme = Murmur3;

    #[inline(always)]
    fn scheme_at(_: u8) -> Murmur3 {
        Murmur3
    }

    #[inline]
    fn empty(lg_k: u8) -> Self {
        Self::new(LgK::restored(lg_k))
    }

    #[inline]
    fn set(lg_k: u8, coupons: &[Coupon]) -> Option<Self> {
        Sparse::set_of(lg_k, coupons).map(|set| Self(Mode::Sparse(set)))
    }

    /// HIP starts from the count so far.
    fn dense(lg_k: u8, coupons: &[Coupon]) -> Self {
        let registers = registers_of(LgK::restored(lg_k), coupons.iter().copied());
        Self(Mode::Dense(Dense::counted(registers, estimate::of_coupons(coupons.len()), false)))
    }

    #[inline]
    fn precision(&self) -> u8 {
        self.lg_k().get()
    }

    #[inline]
    fn extend(&mut self, mut slots: &[impl Slot]) {
        if let Mode::Sparse(sparse) = &mut self.0 {
            let is_refused = |coupon| coupon != NO_COUPON && !sparse.insert(coupon, KeyMask::MAX);
            let Some(at) = coupons(slots).position(is_refused) else { return };
            let last = slots[at].coupon();
            slots = &slots[at + 1..];
            let all: Vec<_> = sparse.coupons().chain([last]).collect();
            *self = Self::dense(sparse.precision(), &all);
        }
        if let Mode::Dense(dense) = &mut self.0 {
            dense.extend(slots);
        }
    }

    #[inline]
    fn prefetch_for(&self, coupons: usize) {
        if let Mode::Dense(dense) = &self.0 {
            dense.prefetch_for(coupons);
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
            Mode::Dense(dense) => dense.registers.len(),
        }
    }

    fn write_state(&self, out: &mut Vec<u8>) {
        match &self.0 {
            Mode::Sparse(sparse) => state::write_coupons(sparse.precision(), sparse.coupons(), out),
            Mode::Dense(_) => {
                state::begin_dense(self.precision(), out);
                self.write(out);
            }
        }
    }

    fn merge_dense(&mut self, stored: &[u8]) -> Result<(), InvalidSketch> {
        let source = SketchView::parse(stored)?;
        state::check_precision(source.lg_k().get(), self.precision())?;
        self.merge(&source);
        Ok(())
    }
}

impl Storable for Logged<Sketch> {
    #[inline]
    fn stored_size(&mut self, scratch: &mut Scratch) -> usize {
        // Whether or not it has repeats, a short log is a list.
        if self.log.settled().is_some() {
            self.settle(scratch);
        }
        self.made().map_or(format::sparse_size(self.log.entries().len()), Sketch::stored_size)
    }

    /// A sketch on the heap is kept, so that a window that grows lays it out once.
    #[inline]
    fn store(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>) {
        match self.log.settled() {
            Some(_) => self.sketch(scratch).write(out),
            None => self.laid_out().write(out),
        }
    }

    #[inline]
    fn store_last(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>) {
        if let Log::Short { precision, len, entries: [a, b, c, d, e, f, g] } = self.log
            && short_list::write(precision, len as u8, [a, b, c, d, e, f, g, NO_COUPON], out)
        {
            return;
        }
        match self.made() {
            Some(_) => self.sketch(scratch).write(out),
            None => self.laid_out().write(out),
        }
    }
}

impl Estimate for Logged<Sketch> {
    /// That of a list or a set needs only the number of its coupons.
    #[inline]
    fn estimate(&mut self, scratch: &mut Scratch) -> i64 {
        if !self.is_short_and_distinct(KeyMask::MAX) {
            self.settle(scratch);
        }
        let (lg_k, tally) =
            (LgK::restored(self.precision()), Tally::Coupons(self.log.entries().len()));
        self.made().map_or(Summary { lg_k, tally }, Sketch::summary).count()
    }
}
