//! Batches, partitions, skipped partial stages and spills never change a register, or a byte of a
//! Theta sketch, or the count of a bitmap.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Int64Array, RecordBatch, StringViewArray};
use datafusion::datasource::MemTable;
use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::physical_plan::{ExecutionPlan, collect};
use datafusion::prelude::{SessionConfig, SessionContext};

use crate::support::{cells, context, query, with_functions};

const ROWS: usize = 30_000;

const AGGREGATES: &str = "hll_sketch_normalize(hll_sketch_agg(x, 9)), \
    hll_sketch_normalize(hll_sketch_agg(s, 10) FILTER (WHERE x % 3 = 0)), \
    approx_count_distinct(x), approx_count_distinct(s, 0.005), \
    theta_sketch_agg(x, 4), theta_sketch_agg(s) FILTER (WHERE x % 3 = 1), \
    bitmap_count(bitmap_construct_agg(x) FILTER (WHERE x % 3 > 0)), \
    bitmap_count(bitmap_or_agg(CAST(s AS BYTEA))), bitmap_count(bitmap_and_agg(CAST(s AS BYTEA)))";

/// A table of a few large groups and many small ones, cut at random into batches.
fn load(ctx: &SessionContext, partitions: usize, seed: u64) {
    // It spares each group its 4 KB bitmaps.
    ctx.add_optimizer_rule(datafusion_hll::optimizer_rule());
    let mut rng = fastrand::Rng::with_seed(3);
    let groups =
        Int64Array::from_iter_values((0..ROWS).map(|_| 8000_f64.powf(rng.f64().sqrt()) as i64));
    let longs =
        Int64Array::from_iter((0..ROWS).map(|_| (rng.u8(..9) > 0).then(|| rng.i64(0..20_000))));
    let strings = StringViewArray::from_iter(
        longs.iter().map(|n| n.map(|n| n.to_string().repeat(n as usize % 8))),
    );
    let columns: [(&str, ArrayRef); 3] =
        [("g", Arc::new(groups)), ("x", Arc::new(longs)), ("s", Arc::new(strings))];
    let table = RecordBatch::try_from_iter(columns).unwrap();

    let (mut rng, mut batches, mut start) =
        (fastrand::Rng::with_seed(seed), vec![Vec::new(); partitions], 0);
    while start < ROWS {
        let len = rng.usize(0..1500).min(ROWS - start);
        batches[rng.usize(..partitions)].push(table.slice(start, len));
        start += len;
    }
    ctx.register_table("t", Arc::new(MemTable::try_new(table.schema(), batches).unwrap())).unwrap();
}

fn loaded(partitions: usize, seed: u64) -> SessionContext {
    let ctx = context(partitions);
    load(&ctx, partitions, seed);
    ctx
}

/// Runs a query, and sums a metric over its plan.
async fn run_counting(ctx: &SessionContext, sql: &str, metric: &str) -> (Vec<Vec<String>>, usize) {
    fn total(plan: &Arc<dyn ExecutionPlan>, metric: &str) -> usize {
        let metrics = plan.metrics().unwrap_or_default();
        let own =
            metrics.iter().filter(|it| it.value().name() == metric).map(|it| it.value().as_usize());
        own.chain(plan.children().into_iter().map(|child| total(child, metric))).sum()
    }
    let plan = ctx.sql(sql).await.unwrap().create_physical_plan().await.unwrap();
    let mut rows = cells(&collect(Arc::clone(&plan), ctx.task_ctx()).await.unwrap());
    rows.sort();
    (rows, total(&plan, metric))
}

fn grouped_queries() -> [String; 2] {
    [
        format!("SELECT g, {AGGREGATES} FROM t GROUP BY g"),
        "SELECT g, hll_sketch_normalize(hll_union_agg(sketch)), \
                theta_union_agg(theta, 4), theta_intersection_agg(theta) \
         FROM (SELECT g, hll_sketch_agg(x, 9) AS sketch, theta_sketch_agg(x % 51, 5) AS theta \
               FROM t GROUP BY g, x % 2) GROUP BY g"
            .into(),
    ]
}

#[tokio::test]
async fn batches_do_not_change_the_bytes() {
    let sql =
        "SELECT hll_sketch_agg(x, 6), hll_sketch_agg(s), approx_count_distinct(x, 0.2) FROM t";
    assert_eq!(query(&loaded(1, 1), sql).await, query(&loaded(1, 2), sql).await);
}

#[tokio::test]
async fn partitions_do_not_change_the_registers() {
    let [grouped, merged] = grouped_queries();
    for sql in [format!("SELECT {AGGREGATES} FROM t"), grouped, merged] {
        let (expected, _) = run_counting(&loaded(1, 0), &sql, "").await;
        for partitions in [2, 5] {
            assert!(
                run_counting(&loaded(partitions, partitions as u64), &sql, "").await.0 == expected,
                "{sql}"
            );
        }
    }
}

#[tokio::test]
async fn skipping_the_partial_stage_does_not_change_the_registers() {
    let ctx = loaded(3, 0);
    for setting in ["ratio_threshold = 0.0", "rows_threshold = 1"] {
        query(&ctx, &format!("SET datafusion.execution.skip_partial_aggregation_probe_{setting}"))
            .await;
    }
    for sql in grouped_queries() {
        let (rows, skipped) = run_counting(&ctx, &sql, "skipped_aggregation_rows").await;
        assert!(skipped > 0 && rows == run_counting(&loaded(1, 0), &sql, "").await.0, "{sql}");
    }
}

#[tokio::test]
async fn spilling_does_not_change_the_registers() {
    let [sql, _] = grouped_queries();
    let (expected, _) = run_counting(&loaded(1, 0), &sql, "").await;
    for partitions in [1, 2] {
        let runtime =
            RuntimeEnvBuilder::new().with_memory_pool(Arc::new(FairSpillPool::new(1_500_000)));
        let config = SessionConfig::new().with_target_partitions(partitions).with_batch_size(256);
        let ctx = with_functions(SessionContext::new_with_config_rt(
            config,
            runtime.build_arc().unwrap(),
        ));
        load(&ctx, partitions, 0);
        let (rows, spills) = run_counting(&ctx, &sql, "spill_count").await;
        assert!(spills > 0, "nothing spilled on {partitions} partitions");
        assert!(rows == expected, "spilling changed the result on {partitions} partitions");
    }
}
