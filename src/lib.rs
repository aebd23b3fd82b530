//! Spark's distinct-count SQL for Apache DataFusion: the same bytes and counts, vectorized.
//!
//! | To | Start from | Cargo feature |
//! |---|---|---|
//! | Add the functions to your own `SessionContext` | [`register_all`], [`sql`] and [`expr_fn`] | None |
//! | Run SQL over Parquet, CSV and JSON files, as `hll-sql` does | `Session` | `session` |
//! | Read Delta tables, or use S3 | The same | `delta`, `s3` |
//! | Answer repeated questions from materialized views | The same, or `views` | `views` |
//! | Count under `UNICODE` or a locale's collation | `x COLLATE NAME` | `icu` |
//!
//! The README and the manual in `docs` have worked examples.

#![deny(unsafe_code)]

pub mod core;
pub mod expr_fn;
pub mod ffi;
#[cfg(feature = "session")]
pub mod print;
#[cfg(feature = "session")]
pub mod session;
pub mod spark;
#[cfg(feature = "session")]
pub mod tables;
#[cfg(feature = "session")]
#[cfg_attr(not(feature = "views"), path = "views/absent.rs")]
pub mod views;

mod accumulate;
mod compat;
mod error;
mod functions;
mod input;
mod optimizer;
mod planning;
mod rewrites;

#[cfg(all(doctest, feature = "delta"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/rust.md")]
#[doc = include_str!("../docs/lakes.md")]
mod manual {}

pub use datafusion;
use datafusion::execution::FunctionRegistry;

pub use error::{Error, ErrorKind};
pub use functions::handles::*;
pub use optimizer::*;
pub use rewrites::{rewrite_collate, sql};
#[cfg(feature = "session")]
pub use session::Session;

/// Adds every function to a `SessionContext` or another registry. It also has wrong arguments
/// reported when a query is planned, and rewrites the plans for which DataFusion gives a wrong count.
///
/// ```
/// use datafusion::execution::FunctionRegistry;
///
/// let mut ctx = datafusion::prelude::SessionContext::new();
/// datafusion_hll::register_all(&mut ctx)?;
/// assert!(ctx.udaf("hll_sketch_agg").is_ok());
/// # datafusion::error::Result::<()>::Ok(())
/// ```
pub fn register_all(registry: &mut dyn FunctionRegistry) -> datafusion::error::Result<()> {
    for function in scalar_functions() {
        registry.register_udf(function)?;
    }
    for function in aggregate_functions() {
        registry.register_udaf(function)?;
    }
    rewrites::register(registry)
}
