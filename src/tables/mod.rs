//! Files and folders as tables: Parquet, CSV, JSON, Arrow, Hive partitions and Delta, on a disk or
//! on S3.
//!
//! A [`Session`](crate::Session) opens them by name. This module is for a program that has a
//! `SessionContext` of its own:
//!
//! ```
//! use std::sync::Arc;
//!
//! use datafusion::prelude::SessionContext;
//! use datafusion_hll::tables::Table;
//!
//! # #[tokio::main]
//! # async fn main() -> datafusion::error::Result<()> {
//! # let folder = tempfile::tempdir()?;
//! # let path = &folder.path().join("visits.csv").display().to_string();
//! # std::fs::write(path, "Id\n007\n7\n")?;
//! let ctx = SessionContext::new();
//! ctx.register_table("visits", Arc::new(Table::open(path, &ctx.state()).await?))?;
//! assert_eq!(ctx.sql("SELECT DISTINCT id FROM visits").await?.count().await?, 2);
//! # Ok(())
//! # }
//! ```

mod arrow;
mod bounds;
mod declaration;
#[cfg_attr(not(feature = "delta"), path = "delta/absent.rs")]
mod delta;
mod description;
mod error;
mod external;
mod file_type;
mod footers;
pub(crate) mod guesses;
mod lakes;
mod listing;
mod local_times;
mod markers;
mod open;
mod parquet;
mod partitions;
pub(crate) mod places;
#[cfg_attr(not(feature = "s3"), path = "s3/absent.rs")]
mod s3;
mod snapshot;
mod stores;
mod stream_log;
pub(crate) mod table;
mod text;
pub(crate) mod versions;
pub(crate) mod write;

use std::sync::Arc;

use datafusion::execution::SessionStateBuilder;
use datafusion::logical_expr::ScalarUDF;

pub use description::Description;
pub use error::TableErrorKind;
pub(crate) use error::{TableError, panic_message, plain_message};
pub use external::TableFactory;
pub use stores::runtime_builder;
pub use table::Table;
pub(crate) use text::needs_quotes;
pub(crate) use write::json_rows;

use crate::spark::collations::FollowCollations;

/// How requests to S3 are signed. Keys in the `AWS_*` environment variables are always used first,
/// unless requests are [`Unsigned`](Self::Unsigned).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum S3Access {
    /// Only with what the variables give.
    #[default]
    Variables,
    /// Without keys in the variables, with those of this machine's instance role.
    InstanceRole,
    /// Not at all, as for a public bucket.
    Unsigned,
}

/// Has a session's `CREATE EXTERNAL TABLE` open a [`Table`], its queries follow the collations of
/// a table's columns, and its `COPY` refuse a NULL partition key that DataFusion would store as
/// another value. Call it after `with_default_features`.
pub fn install(builder: SessionStateBuilder) -> SessionStateBuilder {
    let mut builder = builder.with_analyzer_rule(Arc::new(write::null_keys::RefuseNullKeys));
    let options = builder.config().get_or_insert_default().options_mut();
    options.extensions.insert(write::request::Settings::default());
    builder.analyzer().get_or_insert_default().rules.insert(0, Arc::new(FollowCollations));
    builder.scalar_functions().get_or_insert_default().extend(scalar_functions());
    external::FORMATS.into_iter().fold(builder, |builder, format| {
        builder.with_table_factory(format.to_owned(), Arc::new(TableFactory))
    })
}

/// The functions that plans for writing call, for a process that only runs plans.
pub fn scalar_functions() -> Vec<Arc<ScalarUDF>> {
    let checks = [write::null_keys::check_udf(), write::types::exact_cast_udf()];
    checks.into_iter().chain(write::lines::functions()).collect()
}
