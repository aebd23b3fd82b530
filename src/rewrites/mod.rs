//! Applies Spark's meaning ([`crate::spark`]) and the work-arounds ([`crate::planning`]) to a query.
//!
//! | Step | Sees | Reaches |
//! |---|---|---|
//! | [`statement`] | The parsed statement | [`sql`] and a `Session` |
//! | [`expressions`] | Planned expressions, with their types | Any context after `register_all`, DataFrames included |

mod expressions;
mod statement;

pub(crate) use expressions::register;
pub(crate) use statement::rewrite_statement;
#[cfg(feature = "session")]
pub(crate) use statement::{Tables, parse, plan, tables_in, tokenize};
pub use statement::{rewrite_collate, sql};
