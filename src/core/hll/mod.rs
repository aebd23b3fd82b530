//! The Apache DataSketches HLL sketch, behind the `hll_*` functions.
//!
//! A [`Sketch`] is built and merged in memory. A [`SketchView`] reads a stored one where it lies.

mod dense;
mod estimate;
mod format;
mod merge;
mod mode;
mod sketch;
mod sums;
mod tables;
mod union;

pub(crate) mod overlap;

#[cfg(test)]
mod tests;

pub use format::SketchView;
pub use sketch::Sketch;

pub(crate) use estimate::{Deviations, Summary};
pub(crate) use format::Form;
pub(crate) use merge::UnionError;
pub(crate) use union::UnionRules;

/// A precision, Spark's `lgConfigK`: the base-2 logarithm of the number of registers.
///
/// ```
/// use datafusion_hll::core::hll::LgK;
///
/// assert_eq!(LgK::new(12), Some(LgK::DEFAULT));
/// assert_eq!(LgK::new(22), None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LgK(u8);

impl LgK {
    /// Spark's default, 12.
    pub const DEFAULT: Self = Self(12);

    /// The precision, if it is from 4 to 21.
    #[inline]
    pub fn new(lg_k: u8) -> Option<Self> {
        (4..=21).contains(&lg_k).then_some(Self(lg_k))
    }

    /// The number from 4 to 21.
    #[inline]
    pub fn get(self) -> u8 {
        self.0
    }

    #[inline]
    fn registers(self) -> usize {
        1 << self.0
    }
}
