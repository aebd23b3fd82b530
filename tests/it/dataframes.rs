//! The Rust interface: builders, and errors that can be told apart at planning.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Int64Array, StringArray};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::prelude::{Expr, col, lit};
use datafusion_hll::ErrorKind;
use datafusion_hll::expr_fn::*;

use crate::support::{cells, kind_of, query, table_of};

fn words() -> ArrayRef {
    Arc::new(StringArray::from_iter_values(
        (0..900).map(|n| format!("{}{}", ["a", "A"][n % 2], n / 2)),
    ))
}

#[tokio::test]
async fn each_builder_does_what_its_sql_does() -> Result<()> {
    let ctx = table_of(words());
    let sketches = ctx.table("t").await?.aggregate(
        vec![],
        vec![
            hll_sketch_agg(col("x"), None).alias("a"),
            hll_sketch_agg(collate(col("x"), "UTF8_LCASE"), Some(lit(10))).alias("b"),
            approx_count_distinct(col("x"), Some(lit(0.1))).alias("n"),
        ],
    )?;
    ctx.register_table("s", sketches.clone().into_view())?;
    let built = "SELECT hll_sketch_agg(x), hll_sketch_agg(x COLLATE UTF8_LCASE, 10), approx_count_distinct(x, 0.1) FROM t";
    assert_eq!(cells(&sketches.clone().collect().await?), query(&ctx, built).await);

    let (a, b) = (|| col("a"), || col("b"));
    let calls: [(Expr, &str); 9] = [
        (hll_sketch_estimate(a()), "hll_sketch_estimate(a)"),
        (hll_union(a(), b(), Some(lit(true))), "hll_union(a, b, true)"),
        (hll_intersection_estimate(a(), b()), "hll_intersection_estimate(a, b)"),
        (hll_difference_estimate(a(), b()), "hll_difference_estimate(a, b)"),
        (hll_sketch_lower_bound(a(), Some(lit(3))), "hll_sketch_lower_bound(a, 3)"),
        (hll_sketch_upper_bound(a(), None), "hll_sketch_upper_bound(a, 2)"),
        (hll_sketch_normalize(a()), "hll_sketch_normalize(a)"),
        (hll_sketch_compact(a(), Some(lit(8))), "hll_sketch_compact(a, 8)"),
        (hll_sketch_describe(b()), "hll_sketch_describe(b)"),
    ];
    for (expr, sql) in calls {
        let batches = sketches.clone().select(vec![expr])?.collect().await?;
        assert_eq!(cells(&batches), query(&ctx, &format!("SELECT {sql} FROM s")).await, "{sql}");
    }
    let union = sketches.aggregate(vec![], vec![hll_union_agg(a(), None)])?.collect().await?;
    assert_eq!(cells(&union), query(&ctx, "SELECT a FROM s").await);
    Ok(())
}

#[tokio::test]
async fn each_theta_builder_does_what_its_sql_does() -> Result<()> {
    let ctx = table_of(words());
    let sql = "CREATE TABLE s AS SELECT min(x) AS x, theta_sketch_agg(x) AS a, \
               theta_sketch_agg(lower(x), 6) AS b FROM t GROUP BY length(x)";
    query(&ctx, sql).await;
    let (a, b, five) = (|| col("a"), || col("b"), || Some(lit(5)));
    for (expr, sql) in [
        (theta_sketch_estimate(a()), "theta_sketch_estimate(a)"),
        (theta_union(a(), b(), five()), "theta_union(a, b, 5)"),
        (theta_intersection(a(), b()), "theta_intersection(a, b)"),
        (theta_difference(a(), b()), "theta_difference(a, b)"),
        (theta_sketch_lower_bound(b(), Some(lit(3))), "theta_sketch_lower_bound(b, 3)"),
        (theta_sketch_upper_bound(b(), None), "theta_sketch_upper_bound(b, 2)"),
        (theta_sketch_compact(a(), five()), "theta_sketch_compact(a, 5)"),
        (theta_sketch_describe(b()), "theta_sketch_describe(b)"),
    ] {
        let batches = ctx.table("s").await?.select(vec![expr])?.collect().await?;
        assert_eq!(cells(&batches), query(&ctx, &format!("SELECT {sql} FROM s")).await, "{sql}");
    }
    for (expr, sql) in [
        (theta_sketch_agg(col("x"), None), "theta_sketch_agg(x)"),
        (theta_union_agg(a(), five()), "theta_union_agg(a, 5)"),
        (theta_intersection_agg(b()), "theta_intersection_agg(b)"),
    ] {
        let batches = ctx.table("s").await?.aggregate(vec![], vec![expr])?.collect().await?;
        assert_eq!(cells(&batches), query(&ctx, &format!("SELECT {sql} FROM s")).await, "{sql}");
    }
    Ok(())
}

#[tokio::test]
async fn each_bitmap_builder_does_what_its_sql_does() -> Result<()> {
    let ctx = table_of(Arc::new(Int64Array::from_iter_values(32_000..33_000)));
    let sql = "CREATE TABLE s AS SELECT max(x) AS x, min(x) AS low, \
               bitmap_construct_agg(x % 100) AS b FROM t GROUP BY x % 2";
    query(&ctx, sql).await;
    for (expr, sql) in [
        (bitmap_bucket_number(col("x")), "bitmap_bucket_number(x)"),
        (bitmap_bit_position(col("x")), "bitmap_bit_position(x)"),
        (bitmap_count(col("b")), "bitmap_count(b)"),
    ] {
        let batches = ctx.table("s").await?.select(vec![expr])?.collect().await?;
        assert_eq!(cells(&batches), query(&ctx, &format!("SELECT {sql} FROM s")).await, "{sql}");
    }
    for (expr, sql) in [
        (bitmap_construct_agg(col("low")), "bitmap_construct_agg(low)"),
        (bitmap_or_agg(col("b")), "bitmap_or_agg(b)"),
        (bitmap_and_agg(col("b")), "bitmap_and_agg(b)"),
    ] {
        let batches = ctx.table("s").await?.aggregate(vec![], vec![expr])?.collect().await?;
        assert_eq!(cells(&batches), query(&ctx, &format!("SELECT {sql} FROM s")).await, "{sql}");
    }
    Ok(())
}

#[tokio::test]
async fn the_aggregates_are_declared_not_nullable() -> Result<()> {
    let sql = "SELECT hll_sketch_agg(x), hll_union_agg(NULL), approx_count_distinct(x) FROM t";
    let frame = table_of(words()).sql(sql).await?;
    assert!(frame.schema().fields().iter().all(|field| !field.is_nullable()));
    Ok(())
}

#[tokio::test]
async fn wrong_arguments_fail_at_planning_with_a_typed_error() {
    use ErrorKind::*;
    let ctx = table_of(Arc::new(Int64Array::from(Vec::<i64>::new())));
    for (call, kind) in [
        ("hll_sketch_agg(x, 20 + 2)", InvalidLgK),
        ("hll_sketch_agg(x, 3) OVER (ORDER BY x ROWS 1 PRECEDING)", InvalidLgK),
        ("hll_sketch_agg(x, x)", LgKNotConstant),
        ("hll_sketch_agg(x, (SELECT 12))", LgKNotConstant),
        ("hll_sketch_agg(x, 12, 12)", WrongArgumentCount),
        ("hll_sketch_agg(x * 0.5)", UnsupportedType),
        ("approx_count_distinct(x, 0)", InvalidArgument),
        ("approx_count_distinct(x, 0.00009) OVER ()", InvalidArgument),
        ("approx_count_distinct(x, random())", NotConstant),
        ("hll_union_agg(NULL, x > 0)", NotConstant),
        ("hll_sketch_estimate(x)", UnsupportedType),
        ("hll_sketch_lower_bound(hll_sketch_agg(x), 4)", InvalidArgument),
        ("hll_sketch_compact(hll_sketch_agg(x), 22)", InvalidLgK),
        ("theta_sketch_agg(x, 27)", InvalidLgNomEntries),
        ("theta_union_agg(NULL, x)", LgNomEntriesNotConstant),
        ("theta_sketch_agg(x > 0)", UnsupportedType),
        ("theta_sketch_upper_bound(theta_sketch_agg(x), 4)", InvalidArgument),
        ("theta_sketch_compact(theta_sketch_agg(x), 3)", InvalidLgNomEntries),
        ("collate('a', 'UTF8_LCASE_CI')", InvalidCollation),
    ] {
        let plan = async {
            ctx.sql(&format!("SELECT {call} FROM t WHERE false")).await?.into_optimized_plan()
        };
        assert_eq!(kind_of(&plan.await.expect_err(call)), kind, "{call}");
    }
}

#[tokio::test]
async fn a_constant_can_be_a_parameter() -> Result<()> {
    let ctx = table_of(words());
    let frame = ctx.sql("SELECT hll_sketch_agg(x, $1) FROM t").await?;
    let batches = frame.with_param_values(vec![ScalarValue::from(5)])?.collect().await?;
    assert_eq!(cells(&batches), query(&ctx, "SELECT hll_sketch_agg(x, 5) FROM t").await);
    Ok(())
}

#[tokio::test]
async fn calls_that_differ_only_in_a_constant_stay_apart() {
    let ctx = table_of(words());
    for template in [
        "hll_sketch_agg(x, #)",
        "hll_sketch_agg(DISTINCT x, #)",
        "hll_sketch_agg(x, #) OVER ()",
        "approx_count_distinct(x, # / 25.0)",
        "hll_sketch_compact(hll_sketch_agg(x), #)",
    ] {
        let [a, b] = ["4", "9"].map(|constant| template.replace('#', constant));
        let select = async |list: &str| {
            query(&ctx, &format!("SELECT {list} FROM t LIMIT 1")).await.remove(0)
        };
        let apart = [select(&a).await, select(&b).await].concat();
        assert_ne!(apart[0], apart[1]);
        assert_eq!(select(&format!("{a}, {b}")).await, apart, "{template}");
    }
}
