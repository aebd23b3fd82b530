//! The sketches themselves, with no Arrow and no DataFusion.
//!
//! [`hll`] is the Apache DataSketches HLL sketch behind the `hll_*` functions, and [`hllpp`] is
//! the HyperLogLog++ behind `approx_count_distinct`. Both count the same way: a value is hashed
//! to a *coupon*, which names a register and a rank, and each register keeps the highest rank
//! that it has seen. A sketch holds its first coupons as they are, and turns to an array of
//! registers when that is smaller.

pub mod hll;
pub mod hllpp;

pub(crate) mod counter;
pub(crate) mod hash;
#[expect(unsafe_code)]
pub(crate) mod simd;
pub(crate) mod state;

mod invalid;
mod registers;
mod sparse;

#[cfg(any(test, fuzzing))]
pub(crate) mod exercise;
#[cfg(test)]
pub(crate) mod testing;

pub use invalid::InvalidSketch;
pub use simd::Kernel;
