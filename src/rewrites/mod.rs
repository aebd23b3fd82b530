//! Applies Spark's meaning ([`crate::spark`]) and the work-arounds ([`crate::planning`]) to a query.
//!
//! | Step | Sees | Reaches |
//! |---|---|---|
//! | [`statement`] | The parsed statement, and then its whole plan | [`sql`] and a `Session` |
//! | [`expressions`] | Planned expressions, with their types | Any context after `register_all`, DataFrames included |

#[cfg(feature = "session")]
mod constant;
mod expressions;
mod manual;
mod messages;
mod statement;

#[cfg(feature = "session")]
pub(crate) use constant::constant;
pub(crate) use expressions::register;
#[cfg(feature = "session")]
pub(crate) use manual::look_up;
#[cfg(feature = "session")]
pub(crate) use messages::without_trees;
#[cfg(feature = "views")]
pub(crate) use statement::sql_over;
#[cfg(feature = "session")]
pub(crate) use statement::{
    Tables, parse, passed_over, plan, rewrite_plan, schema_of, tables_in, tokenize,
};
pub(crate) use statement::{parse_as_written, rewrite_statement};
pub use statement::{rewrite_collate, sql};
