//! For a host that reaches the functions through `datafusion-ffi`, as Python's `datafusion`
//! package does.
//!
//! That interface carries neither a function rewrite nor an aggregate's value for no rows. Such a
//! host registers [`aggregate_functions`] and [`crate::scalar_functions`], and passes each
//! statement through [`rewrite`].
//!
//! ```
//! let rewritten = datafusion_hll::ffi::rewrite("SELECT s COLLATE UTF8_LCASE FROM t")?;
//! assert_eq!(rewritten.sql, "SELECT collate(s, 'UTF8_LCASE') FROM t");
//! # datafusion::error::Result::<()>::Ok(())
//! ```

mod constant_keys;
mod empty_input;
mod nullable;
mod text;

pub use nullable::aggregate_functions;
pub use text::{Rewritten, rewrite};
