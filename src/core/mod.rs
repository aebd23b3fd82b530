//! The sketches themselves, with no Arrow and no DataFusion.
//!
//! A *sketch* is a summary of a set, of bounded size, from which its number of distinct values can
//! be estimated. Two sketches merge into that of their union, so one serves both as an aggregate's
//! partial state and as a value to store.
//!
//! [`hll`] is the Apache DataSketches HLL sketch behind the `hll_*` functions, and [`hllpp`] is
//! the HyperLogLog++ behind `approx_count_distinct`. The Theta sketch behind the `theta_*`
//! functions is not public, and nor is the bitmap behind the `bitmap_*` ones.
//!
//! `docs/architecture.md` follows one row through this code, and has a glossary of the terms that
//! its comments use: coupon, entry, log, inbox, sieve and HIP.

// The families of sketch.
pub(crate) mod bitmap;
pub mod hll;
pub mod hllpp;
pub(crate) mod theta;

// What the two HyperLogLogs share.
pub(crate) mod loglog;

// What every family shares.
pub(crate) mod counter;
pub(crate) mod hash;
mod invalid;
mod log;
pub(crate) mod recap;
pub(crate) mod scratch;
#[expect(unsafe_code)]
pub(crate) mod simd;
mod sorter;

#[cfg(any(test, fuzzing))]
pub(crate) mod exercise;
#[cfg(test)]
mod frozen;
#[cfg(test)]
pub(crate) mod testing;

pub use invalid::InvalidSketch;
pub(crate) use simd::Kernel;

/// The hashing kernel in use: `portable`, `avx2` or `avx512`. All give the same results.
///
/// It is the one that the environment variable `DATAFUSION_HLL_KERNEL` names if this CPU supports
/// it, and otherwise the widest.
///
/// ```
/// let name = datafusion_hll::core::kernel_name();
/// assert!(["portable", "avx2", "avx512"].contains(&name));
/// ```
pub fn kernel_name() -> &'static str {
    Kernel::active().name()
}
