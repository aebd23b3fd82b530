//! The Apache DataSketches HLL sketch, behind the `hll_*` functions.
//!
//! A [`Sketch`] is built and merged in memory. A [`SketchView`] reads a stored one where it lies.
//!
//! As values come, a sketch is first a *list* of up to 7 short hashes, or *coupons*, then a hash
//! *set* of them, and at last *dense*: an array of `2^lgConfigK` one-byte registers. A dense sketch
//! that was never merged also keeps a running estimate, *HIP*, which is more accurate than the one
//! that its registers give.

mod dense;
mod estimate;
mod format;
mod lg_k;
mod merge;
mod mode;
mod recap;
mod sketch;
mod sums;
mod tables;
mod union;
mod upcoming;

pub(crate) mod overlap;

#[cfg(test)]
mod tests;

pub use format::SketchView;
pub use lg_k::LgK;
pub use sketch::Sketch;

pub(crate) use estimate::{Deviations, Summary};
pub(crate) use format::Form;
pub(crate) use merge::UnionError;
pub(crate) use union::UnionRules;
