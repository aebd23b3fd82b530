//! A table of many files, and the answers that one process gives for it.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::prelude::{ParquetReadOptions, SessionConfig, SessionContext};
use datafusion_hll::print::{Format, Printer};
use tempfile::TempDir;
use tokio::runtime::Runtime;

const FILES: i64 = 24;
const ROWS_PER_FILE: i64 = 4_000;

pub struct Events(TempDir);

impl Events {
    pub fn write() -> Self {
        let folder = TempDir::new().unwrap();
        for part in 0..FILES {
            let batch = batch(part);
            let file = File::create(folder.path().join(format!("part-{part}.parquet"))).unwrap();
            let mut writer = ArrowWriter::try_new(file, batch.schema(), None).unwrap();
            writer.write(&batch).unwrap();
            writer.close().unwrap();
        }
        Self(folder)
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// The result of `sql` on one partition in this process, as JSON lines.
    pub fn answer(&self, sql: &str) -> String {
        let config = SessionConfig::new().with_target_partitions(1);
        let mut ctx = SessionContext::new_with_config(config);
        datafusion_hll::register_all(&mut ctx).unwrap();
        self.answer_in(&ctx, sql)
    }

    /// The result of `sql` in `ctx`, as JSON lines.
    pub fn answer_in(&self, ctx: &SessionContext, sql: &str) -> String {
        Runtime::new().unwrap().block_on(async {
            let path = self.path().to_str().unwrap();
            let options = ParquetReadOptions::default();
            ctx.register_parquet("events", path, options).await.unwrap();
            let frame = datafusion_hll::sql(ctx, sql).await.unwrap();
            let mut printer = Printer::new(Format::Json, Arc::clone(frame.schema().inner()));
            for batch in frame.collect().await.unwrap() {
                printer.push(batch).unwrap();
            }
            String::from_utf8(printer.finish().unwrap()).unwrap()
        })
    }
}

/// Users recur from file to file, and each file also has some of its own, so that losing any
/// one changes the counts. Regions run from a dozen rows to half the table: sparse and dense.
fn batch(part: i64) -> RecordBatch {
    let rows = part * ROWS_PER_FILE..(part + 1) * ROWS_PER_FILE;
    let user = |n: i64| if n % 3 == 0 { n } else { n * 7919 % 20_011 };
    let name = |n: i64| match n % 7 {
        0 => None,
        1 | 2 => Some(format!("RÉSUMÉ-{} ", user(n))),
        3 => Some(format!("resume-{}", user(n))),
        _ => Some(format!("résumé-{}", user(n))),
    };
    let region = |n: i64| i64::from(n.trailing_zeros().min(13));

    let n: Int64Array = rows.clone().collect();
    let regions: Int64Array = rows.clone().map(region).collect();
    let users: Int64Array = rows.clone().map(user).collect();
    let names: StringArray = rows.map(name).collect();
    RecordBatch::try_from_iter_with_nullable([
        ("n", Arc::new(n) as ArrayRef, false),
        ("region", Arc::new(regions) as ArrayRef, false),
        ("user_id", Arc::new(users) as ArrayRef, false),
        ("name", Arc::new(names) as ArrayRef, true),
    ])
    .unwrap()
}
