//! Spark's HyperLogLog++, the sketch behind `approx_count_distinct`.

mod estimate;
mod sliding;
#[cfg(any(feature = "views", test, fuzzing))]
pub(crate) mod stored;
mod tables;

#[cfg(test)]
mod tests;

use super::InvalidSketch;
use super::counter::{Counter, Estimate};
use super::hash::xxh64::Xxh64;
use super::hash::{Coupon, MAX_RANK, NO_COUPON, Scheme};
use super::invalid::ensure;
use super::loglog::registers::{self, Survey};
use super::loglog::sparse::{self, KeyMask, Sparse};
use super::loglog::{LogLog, Logged, Slot, count_longs, coupons, state};
use super::scratch::Scratch;

pub(crate) use sliding::SlidingCount;

/// Counts distinct values as Spark's `approx_count_distinct` does, whatever their order.
///
/// ```
/// use datafusion_hll::core::hllpp::HllPlusPlus;
///
/// let mut sketch = HllPlusPlus::new(0.05).unwrap();
/// sketch.update_longs(&[1, 1, 2, 3]);
/// sketch.update_bytes(b"four");
/// assert_eq!(sketch.estimate(), 4);
/// ```
#[derive(Clone, Debug)]
pub struct HllPlusPlus(Mode);

#[derive(Clone, Debug)]
enum Mode {
    /// One coupon for each register that is not zero.
    Sparse(Sparse),
    Dense(Box<[u8]>),
}

impl HllPlusPlus {
    /// An empty sketch whose relative standard deviation is at most `relative_sd`, or `None`
    /// unless that is from 0.0001 to Spark's limit of 0.39.
    pub fn new(relative_sd: f64) -> Option<Self> {
        let precision = (2.0 * (1.106 / relative_sd).ln() / 2_f64.ln()).ceil();
        // Compared as `f32`, since 0.0001 is a little less in that type.
        let in_range = relative_sd as f32 >= 0.0001 && precision >= 4.0;
        in_range.then(|| Self(Mode::Sparse(Sparse::new(precision as u8))))
    }

    /// Counts BIGINT values.
    pub fn update_longs(&mut self, values: &[i64]) {
        count_longs(self, values);
    }

    /// Counts a binary value, or a string by its UTF-8.
    pub fn update_bytes(&mut self, value: &[u8]) {
        self.extend(&[Self::scheme_at(self.precision()).string_entry(value)]);
    }

    /// The estimated number of distinct values.
    pub fn estimate(&self) -> i64 {
        match &self.0 {
            Mode::Sparse(sparse) => estimate::sparse(sparse.precision(), sparse.len()),
            Mode::Dense(registers) => {
                let survey = Survey::of(registers);
                estimate::dense(self.precision(), survey.zeros as usize, survey.total_weight())
            }
        }
    }

    /// Turns to registers if it has not yet.
    #[inline(never)]
    fn registers(&mut self) -> &mut [u8] {
        if let Mode::Sparse(sparse) = &self.0 {
            *self = Self::dense(sparse.precision(), &sparse.coupons().collect::<Vec<_>>());
        }
        match &mut self.0 {
            Mode::Dense(registers) => registers,
            Mode::Sparse(_) => unreachable!("it was just made dense"),
        }
    }
}

#[inline(always)]
fn index_mask(precision: u8) -> KeyMask {
    (1 << precision) - 1
}

#[inline(always)]
fn raise(registers: &mut [u8], coupon: Coupon) {
    let rank = (coupon >> registers.len().trailing_zeros()) as u8;
    let register = &mut registers[coupon as usize & (registers.len() - 1)];
    *register = rank.max(*register);
}

impl LogLog for HllPlusPlus {
    type Scheme = Xxh64;

    #[inline(always)]
    fn scheme_at(precision: u8) -> Xxh64 {
        Xxh64 { precision }
    }

    fn empty(precision: u8) -> Self {
        Self(Mode::Sparse(Sparse::new(precision)))
    }

    fn dense(precision: u8, coupons: &[Coupon]) -> Self {
        let mut registers = vec![0; 1 << precision];
        coupons.iter().for_each(|&coupon| raise(&mut registers, coupon));
        Self(Mode::Dense(registers.into()))
    }

    #[inline]
    fn precision(&self) -> u8 {
        match &self.0 {
            Mode::Sparse(sparse) => sparse.precision(),
            Mode::Dense(registers) => registers.len().trailing_zeros() as u8,
        }
    }

    #[inline]
    fn extend(&mut self, slots: &[impl Slot]) {
        let mut coupons = coupons(slots);
        if let Mode::Sparse(sparse) = &mut self.0 {
            let key = index_mask(sparse.precision());
            let Some(last) = coupons.find(|&it| it != NO_COUPON && !sparse.insert(it, key)) else {
                return;
            };
            raise(self.registers(), last);
        }
        if let Mode::Dense(registers) = &mut self.0 {
            let registers = &mut **registers;
            coupons.for_each(|coupon| raise(registers, coupon));
        }
    }

    fn floor(&self) -> u8 {
        match &self.0 {
            Mode::Sparse(_) => 0,
            Mode::Dense(registers) => registers::lowest(registers),
        }
    }

    #[inline]
    fn heap_size(&self) -> usize {
        match &self.0 {
            Mode::Sparse(sparse) => sparse.heap_size(),
            Mode::Dense(registers) => registers.len(),
        }
    }

    fn write_state(&self, out: &mut Vec<u8>) {
        match &self.0 {
            Mode::Sparse(sparse) => state::write_coupons(sparse.precision(), sparse.coupons(), out),
            Mode::Dense(registers) => {
                state::begin_dense(self.precision(), out);
                out.extend_from_slice(registers);
            }
        }
    }

    fn merge_dense(&mut self, theirs: &[u8]) -> Result<(), InvalidSketch> {
        let precision = self.precision();
        let valid = theirs.len() == 1 << precision && Survey::of(theirs).high <= MAX_RANK;
        ensure!(valid, "its registers are not those of precision {precision}");
        registers::merge(self.registers(), theirs);
        Ok(())
    }
}

impl Estimate for Logged<HllPlusPlus> {
    /// The sketch is kept, so that a window that grows makes it once.
    fn estimate(&mut self, scratch: &mut Scratch) -> i64 {
        self.sketch(scratch).estimate()
    }

    /// That of a few coupons needs only the number of registers in use.
    #[inline]
    fn last_estimate(&mut self, scratch: &mut Scratch) -> i64 {
        let (precision, logged) = (self.precision(), self.log.entries());
        if self.is_short_and_distinct(index_mask(precision)) {
            return estimate::sparse(precision, logged.len());
        }
        if self.made().is_some() || logged.len() > sparse::capacity(precision) {
            return self.estimate(scratch);
        }
        // A bit above the index keeps register 0 from reading as no coupon.
        let mut indices =
            logged.iter().map(|coupon| coupon & index_mask(precision) | 1 << precision);
        let in_use = scratch.narrow.distinct(&[], &mut indices, usize::MAX).0.len();
        estimate::sparse(precision, in_use)
    }
}
