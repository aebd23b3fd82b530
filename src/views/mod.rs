//! Materialized views: rollups that are stored once, and that answer queries on their table.
//!
//! A [`Session`](crate::Session) has them through its option `views`. This module is for a program
//! that has a `SessionContext` of its own, whose tables must be [`Table`](crate::tables::Table)s:
//!
//! ```
//! use std::sync::Arc;
//!
//! use datafusion::execution::SessionStateBuilder;
//! use datafusion::prelude::SessionContext;
//! use datafusion_hll::tables::Table;
//! use datafusion_hll::views;
//!
//! # #[tokio::main]
//! # async fn main() -> datafusion::error::Result<()> {
//! # let folder = tempfile::tempdir()?;
//! # let (folder, path) = (folder.path().display(), format!("{}/t.parquet", folder.path().display()));
//! # SessionContext::new().sql(&format!("COPY (SELECT 1 AS day, 7 AS id) TO '{path}'")).await?.collect().await?;
//! let state = views::install(SessionStateBuilder::new_with_default_features(), format!("{folder}/views"));
//! let mut ctx = SessionContext::new_with_state(state.build());
//! datafusion_hll::register_all(&mut ctx)?;
//! ctx.register_table("events", Arc::new(Table::open(&path, &ctx.state()).await?))?;
//!
//! let daily = "SELECT day, approx_count_distinct(id) FROM events GROUP BY day";
//! views::sql(&ctx, &format!("CREATE MATERIALIZED VIEW daily AS {daily}")).await?;
//! let plan = ctx.sql("EXPLAIN SELECT approx_count_distinct(id) FROM events").await?;
//! assert!(plan.to_string().await?.contains("daily serves"));
//! # Ok(())
//! # }
//! ```

mod catalog;
mod changes;
mod choice;
mod command;
mod definition;
mod manifest;
mod measures;
mod planner;
mod query;
mod refresh;
mod report;
mod rewrite;
mod rows;
mod segments;
mod show;
mod statements;
mod store;

use std::sync::Arc;

use datafusion::error::Result;
use datafusion::execution::SessionStateBuilder;
use datafusion::logical_expr::AggregateUDF;
use datafusion::prelude::{DataFrame, SessionContext};

pub(crate) use self::command::Command;
pub(crate) use self::report::Report;
pub(crate) use self::statements::{find, run};
use crate::functions::hll_registers;
use crate::rewrites;

/// Has a session's queries and DataFrames use the views in `folder`, which is a path or a URL. Call
/// it after the builder has its configuration, and any query planner of its own.
pub fn install(mut builder: SessionStateBuilder, folder: impl Into<String>) -> SessionStateBuilder {
    let catalog = Arc::new(catalog::Catalog::new(folder.into()));
    builder.config().get_or_insert_default().set_extension(Arc::clone(&catalog));
    let inner = builder.query_planner().take();
    builder.with_query_planner(Arc::new(planner::UseViews { catalog, inner }))
}

/// What a [`SessionBuilder`](crate::session::SessionBuilder) calls, in a build with or without views.
pub(crate) fn try_install(
    builder: SessionStateBuilder,
    folder: String,
) -> Result<SessionStateBuilder> {
    Ok(install(builder, folder))
}

/// Like [`datafusion_hll::sql`](crate::sql), but it also carries out `CREATE`, `REFRESH`, `DROP` and
/// `SHOW` for materialized views, and finds a view by its name.
pub async fn sql(ctx: &SessionContext, sql: &str) -> Result<DataFrame> {
    let state = ctx.state();
    let (tokens, None) = rewrites::tokenize(sql, &state) else { return crate::sql(ctx, sql).await };
    if let Some(command) = Command::parse(&tokens)? {
        return Ok(DataFrame::new(state.clone(), run(command, &state).await?.0));
    }
    rewrites::sql_over(ctx, sql, |mut tables| async move {
        find(&mut tables, &state).await.and(Ok(tables))
    })
    .await
}

/// The functions that plans over views call, for a process that only runs plans.
pub fn aggregate_functions() -> Vec<Arc<AggregateUDF>> {
    vec![Arc::clone(&hll_registers::STORE), Arc::clone(&hll_registers::COUNT)]
}
