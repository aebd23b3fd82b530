//! A column's collation, which its field names, followed as Spark follows it.
//!
//! DataFusion goes by bytes, and drops a field's metadata at any function. So wherever a collated
//! string is compared, grouped or sorted, its sort key takes its place, and an expression that keeps
//! its input's collation is marked with it. Any other use that could depend on the collation is
//! refused.
//!
//! Upstream: <https://github.com/apache/datafusion/issues/9192>

mod expressions;
mod grouping;
mod plans;
mod scope;

pub(crate) use expressions::collate_counted;
#[cfg(feature = "session")]
pub(crate) use expressions::share_explicit;
#[cfg(feature = "session")]
pub(crate) use plans::FollowCollations;
pub(crate) use plans::follow;
