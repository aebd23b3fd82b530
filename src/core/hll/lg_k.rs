//! A precision that is in range. Its field is private to this file, so every `LgK` is made here.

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

    /// One that was checked before, and has since been kept as a byte by code that both
    /// HyperLogLogs share. This is on the path of every group, so only debug builds check again.
    #[inline(always)]
    pub(super) fn restored(lg_k: u8) -> Self {
        debug_assert!(Self::new(lg_k).is_some(), "{lg_k} was never an lgConfigK");
        Self(lg_k)
    }

    /// The number from 4 to 21.
    #[inline]
    pub const fn get(self) -> u8 {
        self.0
    }

    #[inline]
    pub(super) fn registers(self) -> usize {
        1 << self.0
    }
}
