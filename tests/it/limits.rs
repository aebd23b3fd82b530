//! Past a limit comes a clear refusal.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Int64Array, StructArray};
use datafusion::arrow::datatypes::Field;
use datafusion::error::DataFusionError;
use datafusion::execution::disk_manager::{DiskManagerBuilder, DiskManagerMode};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use datafusion_hll::ErrorKind;

use crate::support::{context, kind_of, query, table_of, try_query, with_functions};

fn nested(levels: usize) -> ArrayRef {
    (0..levels).fold(Arc::new(Int64Array::from(vec![1, 2, 2])), |inner, _| {
        Arc::new(StructArray::from(vec![(
            Arc::new(Field::new("inner", inner.data_type().clone(), true)),
            inner,
        )]))
    })
}

#[tokio::test]
async fn values_nest_64_levels_deep_and_no_more() {
    let sql = "SELECT approx_count_distinct(x) FROM t";
    assert_eq!(query(&table_of(nested(64)), sql).await, [["2"]]);
    let error = try_query(&table_of(nested(65)), sql).await.unwrap_err();
    assert_eq!(kind_of(&error), ErrorKind::UnsupportedType);
    assert!(error.to_string().contains("nested more than 64 levels"), "{error}");
}

/// A context on one partition that fails, and does not spill, once its operators reserve more.
fn limited_to(bytes: usize) -> SessionContext {
    let no_disk = DiskManagerBuilder::default().with_mode(DiskManagerMode::Disabled);
    let runtime = RuntimeEnvBuilder::new().with_memory_limit(bytes, 1.0);
    let runtime = runtime.with_disk_manager_builder(no_disk).build_arc().unwrap();
    let config = SessionConfig::new().with_target_partitions(1);
    with_functions(SessionContext::new_with_config_rt(config, runtime))
}

/// At full size, the HLL sketch of each of these 2,000 groups would alone take 2 MiB.
#[tokio::test]
async fn the_finest_precisions_take_memory_only_as_values_come() {
    let sql = "SELECT sum(a), sum(b), sum(c) FROM (SELECT approx_count_distinct(x, 0.0001) AS a, \
               hll_sketch_estimate(hll_sketch_agg(x, 21)) AS b, \
               theta_sketch_estimate(theta_sketch_agg(x, 26)) AS c \
               FROM range(20000) t(x) GROUP BY x / 10)";
    assert_eq!(query(&limited_to(4 << 20), sql).await, [["20000"; 3]]);

    // The limit does see the sketches: this one has room for the groups, but not for those.
    let tight = limited_to(400 << 10);
    let counts = "SELECT sum(n) FROM (SELECT count(*) AS n FROM range(20000) t(x) GROUP BY x / 10)";
    assert_eq!(query(&tight, counts).await, [["20000"]]);
    let error = try_query(&tight, sql).await.unwrap_err();
    assert!(matches!(error.find_root(), DataFusionError::ResourcesExhausted(_)), "{error}");
}

#[tokio::test]
async fn a_window_of_over_two_gib_of_sketches_is_refused() {
    let ctx = table_of(Arc::new(Int64Array::from_iter_values(0..40_000)));
    for window in [
        "OVER ()",
        "OVER (ORDER BY x < 0)",
        "FILTER (WHERE x < 9000) OVER ()",
        "FILTER (WHERE x < 9000) OVER (ORDER BY x < 0)",
        "FILTER (WHERE x >= 33000) OVER (ORDER BY x ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)",
    ] {
        let sql = format!("SELECT hll_sketch_estimate(hll_sketch_agg(x, 16) {window}) FROM t");
        assert_eq!(kind_of(&try_query(&ctx, &sql).await.unwrap_err()), ErrorKind::ResultTooLarge);
    }
}

#[tokio::test]
async fn a_far_frame_whose_results_fit_is_not_refused() {
    let ctx = table_of(Arc::new(Int64Array::from_iter_values(0..40_010)));
    for end in ["40000", "UNBOUNDED"] {
        let sql = format!(
            "SELECT count(*) FROM (SELECT hll_sketch_agg(x, 16) OVER (ORDER BY x
                 ROWS BETWEEN 39990 FOLLOWING AND {end} FOLLOWING) AS s FROM t)
             WHERE hll_sketch_estimate(s) > 0"
        );
        assert_eq!(query(&ctx, &sql).await, [["20"]]);
    }
}

#[tokio::test]
async fn a_statement_is_measured_by_its_tree_however_it_is_spelled() {
    let ctx = context(1);
    let chain = |start: &str, link: &str| format!("{start}{}", link.repeat(20_000));
    let doubled = (1..40)
        .map(|n| format!(", q{n} AS (SELECT * FROM q{0} UNION ALL SELECT * FROM q{0})", n - 1));
    let nested = vec![format!("(SELECT 1{})", " UNION SELECT 1".repeat(900)); 20].join(" UNION ");
    let deep_list = format!("{}Int64{}", "List(".repeat(20_000), ")".repeat(20_000));
    // DataFusion 56's parser has a lower limit of its own.
    let deep_type = if cfg!(datafusion_56) { "RecursionLimitExceeded" } else { "100 levels" };
    for (sql, limit) in [
        (chain("SELECT true", " AND true"), "5000 operators"),
        (chain("SELECT 1", " + 1"), "5000 operators"),
        (chain("SELECT 1", "::INT"), "5000 operators"),
        (chain("SELECT 1", " IS NULL"), "5000 operators"),
        (chain("SELECT 1", " + CASE WHEN true THEN 1 END"), "5000 operators"),
        (chain("SELECT 1", " = {a: 1, b: 2}"), "5000 operators"),
        (chain("SELECT x", "[1]"), "5000 operators"),
        (chain("SELECT 1", " UNION ALL SELECT 1"), "1000 unions"),
        (chain("SELECT 1", " MINUS SELECT 1"), "1000 unions"),
        (chain("SELECT 1 FROM t", ", t"), "1000 unions"),
        (nested, "1000 unions"),
        (
            format!("WITH q0 AS (SELECT 1){} SELECT * FROM q39", String::from_iter(doubled)),
            "1000 unions",
        ),
        (format!("SELECT arrow_cast(NULL, '{deep_list}')"), "100 levels"),
        (chain("SELECT NULL::INT", "[]"), "100 levels"),
        (format!("SELECT NULL::{}INT{}", "ARRAY<".repeat(900), ">".repeat(900)), deep_type),
        (chain("SELECT NULL::", "ARRAY<"), "1000 levels"),
        (chain("SELECT NULL::", "STRUCT<a "), "1000 levels"),
        (chain("SELECT NULL::", "Nullable("), "1000 levels"),
        (chain("SELECT", " INTERVAL"), "1000 levels"),
        (chain("", "EXPLAIN ANALYZE "), "1000 levels"),
        (format!("SELECT 1 IN (1{})", ",1".repeat(2_000_000)), "4000000 words"),
    ] {
        let error = try_query(&ctx, &sql).await.unwrap_err().to_string();
        assert!(error.contains(limit), "{}: {error}", &sql[..40]);
    }
    assert_eq!(query(&ctx, &format!("SELECT 2 IN (1{})", ", 1".repeat(6000))).await, [["false"]]);
}
