#![doc = include_str!("../README.md")]
#![deny(unsafe_code)]

pub mod core;
pub mod expr_fn;
#[doc(hidden)]
pub mod internal;

mod accumulate;
mod error;
mod functions;
mod input;
mod optimizer;
#[allow(missing_docs, reason = "what is `pub` here serves only `internal`")]
mod planning;
#[cfg(feature = "internal-tables")]
#[allow(missing_docs, reason = "likewise")]
mod tables;

#[cfg(all(doctest, feature = "lake"))]
#[doc = include_str!("../docs/lakes.md")]
mod lakes_page {}

use std::sync::Arc;

pub use datafusion;
use datafusion::execution::FunctionRegistry;

pub use error::{Error, ErrorKind};
pub use functions::handles::*;
pub use optimizer::optimizer_rule;
pub use planning::statement::{rewrite_collate, sql};

/// Adds every function to a `SessionContext` or another registry. It also has wrong arguments
/// reported when a query is planned, and mends the plans for which DataFusion gives a wrong count.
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
    match registry.register_function_rewrite(Arc::new(planning::Mend)) {
        // In a registry that takes no rewrites, the accumulators make the same checks.
        Err(datafusion::error::DataFusionError::NotImplemented(_)) => Ok(()),
        result => result,
    }
}
