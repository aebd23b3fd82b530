//! `optimizer_rule` changes plans, and no result.

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::physical_plan::collect;
use datafusion::prelude::{SessionContext, col};
use datafusion_hll::ErrorKind;
use datafusion_hll::expr_fn::{hll_sketch_agg, hll_sketch_estimate};

use crate::support::{cells, context, kind_of, query, try_query};

/// Groups of 1 to 2,048 rows, so that there are lists, sets and dense sketches.
const TABLES: [&str; 2] = [
    "CREATE TABLE t AS
     SELECT floor(log2(value))::INT AS k, nullif(value % 1500, 9) AS x FROM range(1, 4096)",
    "CREATE TABLE stored AS SELECT k, hll_sketch_agg(x) AS s FROM t GROUP BY k, x % 3 ORDER BY k, s",
];

/// Without the rule, and with it.
async fn contexts(partitions: usize) -> [SessionContext; 2] {
    let both = [context(partitions), context(partitions)];
    both[1].add_optimizer_rule(datafusion_hll::optimizer_rule());
    for ctx in &both {
        for table in TABLES {
            query(ctx, table).await;
        }
    }
    both
}

/// How many aggregates estimate, the schema, and the sorted rows.
async fn run(ctx: &SessionContext, sql: &str) -> (usize, SchemaRef, Vec<Vec<String>>) {
    let frame = datafusion_hll::sql(ctx, sql).await.unwrap();
    let optimized = frame.clone().into_optimized_plan().unwrap().to_string();
    let plan = frame.create_physical_plan().await.unwrap();
    let mut rows = cells(&collect(plan.clone(), ctx.task_ctx()).await.unwrap());
    rows.sort();
    let estimating = ["_agg_estimate(", "_agg_count("].map(|it| optimized.matches(it).count());
    (estimating.iter().sum(), plan.schema(), rows)
}

async fn check(partitions: usize, cases: &[(usize, &str)]) {
    let [plain, optimized] = contexts(partitions).await;
    for &(estimating, sql) in cases {
        let sql = sql
            .replace("estimate(", "hll_sketch_estimate(")
            .replace("sampled(", "theta_sketch_estimate(");
        let (_, schema, rows) = run(&plain, &sql).await;
        assert!(!rows.is_empty(), "{sql}");
        assert_eq!(run(&optimized, &sql).await, (estimating, schema, rows), "{sql}");
    }
}

#[tokio::test]
async fn a_sketch_that_is_only_estimated_is_not_written() {
    let cases = [
        (1, "SELECT estimate(hll_sketch_agg(x)) FROM t"),
        (1, "SELECT estimate(hll_sketch_agg(x, 4)) FROM t WHERE k < 0"),
        (1, "SELECT estimate(hll_union_agg(s)) FROM stored WHERE k < 0"),
        (1, "SELECT k, estimate(hll_union_agg(s)) FROM stored GROUP BY ROLLUP (k)"),
        (1, "SELECT k, estimate(hll_union_agg(DISTINCT s)), count(k) FROM stored GROUP BY k"),
        (1, "SELECT k, estimate(hll_sketch_agg(DISTINCT x)) FROM t GROUP BY k"),
        (1, "SELECT k, estimate(hll_sketch_agg(x) FILTER (WHERE x > 9)) + 1 FROM t GROUP BY k"),
        (1, "SELECT estimate(hll_sketch_agg(x ORDER BY x DESC)) FROM t GROUP BY k"),
        (1, "SELECT k, sampled(theta_sketch_agg(x, 6)) FROM t GROUP BY ROLLUP (k)"),
        (1, "SELECT sampled(theta_sketch_agg(x)) FROM t WHERE k < 0"),
        (
            1,
            "SELECT sampled(theta_union_agg(s, 5)) FROM (SELECT theta_sketch_agg(x) s FROM t GROUP BY k)",
        ),
        (1, "SELECT k FROM t GROUP BY k HAVING estimate(hll_sketch_agg(x)) > 100"),
        (1, "SELECT k FROM t GROUP BY k ORDER BY estimate(hll_sketch_agg(x)) DESC LIMIT 3"),
        (1, "SELECT estimate(s), -estimate(s) FROM (SELECT hll_sketch_agg(x) s FROM t GROUP BY k)"),
        (1, "SELECT hll_sketch_agg(x, 5), estimate(hll_sketch_agg(x, 6)) FROM t GROUP BY k"),
        (1, "SELECT (SELECT estimate(hll_sketch_agg(x)) FROM t WHERE k = value) FROM range(14)"),
        (2, "SELECT estimate(hll_sketch_agg(x, 5)), estimate(hll_sketch_agg(x)) FROM t GROUP BY k"),
        (1, "SELECT sum(estimate(s)) FROM (SELECT hll_sketch_agg(x) s FROM t GROUP BY k) u"),
        (
            1,
            "SELECT estimate(s) FROM (SELECT hll_sketch_agg(x) s FROM t GROUP BY k ORDER BY k LIMIT 3) u",
        ),
    ];
    check(1, &cases).await;
    let exact = "SELECT k, estimate(hll_sketch_agg(x, 16)) FROM t GROUP BY k";
    check(3, &[(1, exact)]).await;
}

#[tokio::test]
async fn nor_is_one_over_a_window() {
    let frames = [
        "",
        "PARTITION BY k",
        "ORDER BY k",
        "ORDER BY k ROWS 3 PRECEDING",
        "ORDER BY k ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING",
        "ORDER BY k RANGE BETWEEN 5 PRECEDING AND 3 PRECEDING",
    ];
    let calls = [
        ("estimate(hll_union_agg(s) OVER (FRAME))", "stored"),
        ("estimate(hll_union_agg(s) FILTER (WHERE k <> 9) OVER (FRAME))", "stored"),
        ("estimate(hll_sketch_agg(x, 5) OVER (FRAME)), sum(x) OVER (ORDER BY x)", "few"),
        ("sampled(theta_sketch_agg(x, 4) OVER (FRAME))", "few"),
        ("bitmap_count(bitmap_construct_agg(x) OVER (FRAME))", "few"),
        ("bitmap_count(bitmap_and_agg(s) OVER (FRAME))", "stored"),
    ];
    let few = "WITH few AS (SELECT value AS k, value % 90 AS x FROM range(200))";
    let queries = frames.iter().flat_map(|frame| {
        let query = |(call, table): (&str, &str)| {
            format!("{few} SELECT k, {} FROM {table}", call.replace("FRAME", frame))
        };
        calls.map(query)
    });
    let queries: Vec<_> = queries.collect();
    check(1, &queries.iter().map(|sql| (1, sql.as_str())).collect::<Vec<_>>()).await;
}

#[tokio::test]
async fn a_sketch_with_another_reader_is_kept() {
    let cases = [
        "SELECT hll_sketch_agg(x), estimate(hll_sketch_agg(x)) FROM t GROUP BY k",
        "SELECT estimate(hll_sketch_agg(x)) FROM t GROUP BY k HAVING hll_sketch_agg(x) > X'03'",
        "SELECT hll_sketch_agg(x) FROM t GROUP BY k HAVING estimate(hll_sketch_agg(x)) > 9",
        "SELECT estimate(hll_sketch_compact(hll_sketch_agg(x))) FROM t GROUP BY k",
        "SELECT estimate(r), r FROM (SELECT hll_union_agg(s) OVER (ORDER BY k) r FROM stored) u",
        "SELECT estimate(r), lag(r) OVER (ORDER BY k) \
         FROM (SELECT k, hll_sketch_agg(x) r FROM t GROUP BY k) u",
        "SELECT estimate(s), count(*) FROM stored GROUP BY s",
        "SELECT estimate(hll_sketch_agg(x)) FROM t GROUP BY k ORDER BY hll_sketch_agg(x) LIMIT 4",
        "SELECT max(estimate(s)), max(s) FROM (SELECT hll_sketch_agg(x) s FROM t GROUP BY k) u",
        "SELECT estimate(s), b FROM (SELECT hll_sketch_agg(x) s, hll_sketch_agg(x) b FROM t) u",
    ];
    check(1, &cases.map(|sql| (0, sql))).await;
}

#[tokio::test]
async fn a_dataframe_keeps_its_aliases() {
    let [_, ctx] = contexts(1).await;
    let sketch = hll_sketch_agg(col("k"), None).alias("s");
    let frame = ctx.table("t").await.unwrap().aggregate(vec![], vec![sketch]).unwrap();
    let frame = frame.select(vec![hll_sketch_estimate(col("s")).alias("n")]).unwrap();
    assert!(frame.clone().into_optimized_plan().unwrap().to_string().contains("_agg_estimate("));
    let batches = frame.collect().await.unwrap();
    assert_eq!(batches[0].schema().field(0).name(), "n");
    assert_eq!(cells(&batches), [["12"]]);
}

#[tokio::test]
async fn an_error_names_the_function_that_was_called() {
    let [_, ctx] = contexts(1).await;
    let sql = "SELECT hll_sketch_estimate(hll_union_agg(X'0102')) FROM t GROUP BY k";
    let error = try_query(&ctx, sql).await.unwrap_err();
    assert_eq!(kind_of(&error), ErrorKind::InvalidSketch);
    assert!(error.to_string().contains("] hll_union_agg: "), "{error}");
}
