//! Runs the sqllogictest files in `sql/tests`, with each file in `data` as a table.

use std::path::PathBuf;

use datafusion::error::DataFusionError;
use datafusion::prelude::{ParquetReadOptions, SessionContext};
use sqllogictest::{AsyncDB, DBOutput, DefaultColumnType, Runner};

use crate::support::{context, in_repository, try_query};

/// The files that count under `UNICODE` or a locale's collation, which needs the feature `icu`.
const NEED_ICU: [&str; 4] =
    ["collated_values.slt", "collation.slt", "frozen.slt", "frozen_theta.slt"];

pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths =
        std::fs::read_dir(in_repository(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|it| it == extension)).collect();
    assert!(!paths.is_empty(), "no .{extension} file in {folder}");
    paths.sort();
    paths
}

struct Database(SessionContext);

impl Database {
    async fn open(has_rule: bool) -> Result<Self, DataFusionError> {
        let ctx = context(1);
        if has_rule {
            ctx.add_optimizer_rule(datafusion_hll::optimizer_rule());
        }
        for path in files_in("data", "parquet") {
            let name = path.file_stem().unwrap().to_str().unwrap();
            ctx.register_parquet(name, path.to_str().unwrap(), ParquetReadOptions::default())
                .await?;
        }
        Ok(Self(ctx))
    }
}

#[async_trait::async_trait]
impl AsyncDB for Database {
    type Error = DataFusionError;
    type ColumnType = DefaultColumnType;

    async fn run(&mut self, sql: &str) -> Result<DBOutput<DefaultColumnType>, DataFusionError> {
        let mut rows = try_query(&self.0, sql).await?;
        rows.iter_mut()
            .flatten()
            .filter(|cell| cell.is_empty())
            .for_each(|cell| cell.push_str("(empty)"));
        Ok(DBOutput::Rows {
            types: vec![DefaultColumnType::Any; rows.first().map_or(0, Vec::len)],
            rows,
        })
    }

    async fn shutdown(&mut self) {}
}

#[tokio::test(flavor = "multi_thread")]
async fn every_sql_file_passes() {
    run_every_file(false).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn every_sql_file_passes_with_the_optimizer_rule() {
    run_every_file(true).await;
}

async fn run_every_file(has_rule: bool) {
    let mut failures = Vec::new();
    for path in files_in("sql/tests", "slt") {
        if !cfg!(feature = "icu") && NEED_ICU.iter().any(|name| path.ends_with(name)) {
            continue;
        }
        if let Err(failure) = Runner::new(|| Database::open(has_rule)).run_file_async(&path).await {
            failures.push(failure.display(false).to_string());
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
