//! Spark's HyperLogLog++, the sketch behind `approx_count_distinct`.

mod estimate;
mod sliding;
mod tables;

#[cfg(test)]
mod tests;

use super::InvalidSketch;
use super::counter::{Counter, count_longs, insert_until};
use super::hash::xxh64::Xxh64;
use super::hash::{Coupon, NO_COUPON, Scheme};
use super::invalid::ensure;
use super::registers::{self, MAX_RANK, Survey};
use super::simd::prefetch;
use super::sparse::{KeyMask, Sparse};
use super::state::{self, State};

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
        self.insert(self.scheme().string_coupon(value));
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
            let mut registers = vec![0; 1 << sparse.precision()];
            sparse.coupons().for_each(|coupon| raise(&mut registers, coupon));
            self.0 = Mode::Dense(registers.into());
        }
        match &mut self.0 {
            Mode::Dense(registers) => registers,
            Mode::Sparse(_) => unreachable!("it was just made dense"),
        }
    }
}

#[inline(always)]
fn index_mask(sparse: &Sparse) -> KeyMask {
    (1 << sparse.precision()) - 1
}

#[inline(always)]
fn raise(registers: &mut [u8], coupon: Coupon) {
    let rank = (coupon >> registers.len().trailing_zeros()) as u8;
    let register = &mut registers[coupon as usize & (registers.len() - 1)];
    *register = rank.max(*register);
}

impl Counter for HllPlusPlus {
    type Scheme = Xxh64;

    fn scheme(&self) -> Xxh64 {
        Xxh64 { precision: self.precision() }
    }

    #[inline]
    fn precision(&self) -> u8 {
        match &self.0 {
            Mode::Sparse(sparse) => sparse.precision(),
            Mode::Dense(registers) => registers.len().trailing_zeros() as u8,
        }
    }

    #[inline(always)]
    fn insert(&mut self, coupon: Coupon) {
        match &mut self.0 {
            Mode::Dense(registers) => raise(registers, coupon),
            Mode::Sparse(sparse) => {
                if !sparse.insert(coupon, index_mask(sparse)) {
                    raise(self.registers(), coupon);
                }
            }
        }
    }

    #[inline(always)]
    fn insert_in_place(&mut self, coupon: Coupon) -> bool {
        match &mut self.0 {
            Mode::Dense(registers) => {
                raise(registers, coupon);
                true
            }
            Mode::Sparse(sparse) => {
                coupon == NO_COUPON || sparse.insert_in_place(coupon, index_mask(sparse))
            }
        }
    }

    fn extend(&mut self, coupons: &[Coupon]) {
        let rest = insert_until(self, coupons, |sketch| matches!(sketch.0, Mode::Dense(_)));
        if let Mode::Dense(registers) = &mut self.0 {
            rest.iter().for_each(|&coupon| raise(registers, coupon));
        }
    }

    #[inline(always)]
    fn prefetch(&self, coupon: Coupon) {
        match &self.0 {
            Mode::Sparse(sparse) => sparse.prefetch(coupon),
            Mode::Dense(registers) => {
                prefetch(registers.as_ptr().wrapping_add(coupon as usize & (registers.len() - 1)));
            }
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

    #[inline]
    fn merge_state(&mut self, bytes: &[u8]) -> Result<(), InvalidSketch> {
        let Some((precision, state)) = State::parse(bytes)? else {
            return Ok(());
        };
        state::check_precision(precision, self.precision())?;
        match state {
            State::Sparse { coupons, .. } => {
                let ranked = self.scheme().ranked();
                for coupon in coupons.iter().copied().map(Coupon::from_le_bytes) {
                    ensure!(ranked.contains(&coupon.into()), "it has a coupon of no possible rank");
                    self.insert(coupon);
                }
            }
            State::Dense(theirs) => {
                let valid = theirs.len() == 1 << precision && Survey::of(theirs).high <= MAX_RANK;
                ensure!(valid, "its registers are not those of precision {precision}");
                registers::merge(self.registers(), theirs);
            }
        }
        Ok(())
    }
}
