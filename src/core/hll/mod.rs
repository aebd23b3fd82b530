//! The Apache DataSketches HLL sketch, behind the `hll_*` functions.
//!
//! A [`Sketch`] is built and merged in memory. A [`SketchView`] reads a stored one where it lies.

mod dense;
mod estimate;
mod format;
mod lg_k;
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
pub use lg_k::LgK;
pub use sketch::Sketch;

pub(crate) use estimate::{Deviations, Summary};
pub(crate) use format::Form;
pub(crate) use merge::UnionError;
pub(crate) use union::UnionRules;
