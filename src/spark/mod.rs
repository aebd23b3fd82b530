//! Spark's meaning of casts, operators, names and clauses.
//!
//! What DataFusion lacks or refuses, such as `COLLATE`, is always on. What has another meaning in
//! DataFusion, such as `7 / 2`, takes Spark's only after `install`, which needs the feature
//! `session`.

pub(crate) mod collate_keyword;
pub(crate) mod collations;
pub(crate) mod date_ranges;
#[cfg(feature = "session")]
pub(crate) mod folder_types;
pub(crate) mod names;
#[cfg(feature = "session")]
pub(crate) mod semantics;
#[cfg_attr(not(feature = "session"), path = "syntax/absent.rs")]
pub(crate) mod syntax;

#[cfg(feature = "session")]
pub use semantics::{aggregate_implementations, scalar_implementations, window_implementations};
#[cfg(feature = "session")]
pub use syntax::install;
