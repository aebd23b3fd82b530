//! Bitmaps beside `datafusion-spark`, and under the optimizer rule.

use datafusion::prelude::SessionContext;
use datafusion_hll::ErrorKind;

use crate::support::{cells, context, kind_of, query, try_query};

const USERS: &str = "SELECT sum(bitmap_count(b)) FROM (\
    SELECT bitmap_construct_agg(bitmap_bit_position(value % 70000)) AS b \
    FROM range(100000) GROUP BY bitmap_bucket_number(value % 70000)) buckets";

fn with_rule() -> SessionContext {
    let ctx = context(2);
    ctx.add_optimizer_rule(datafusion_hll::optimizer_rule());
    ctx
}

#[tokio::test]
async fn datafusion_spark_may_be_registered_last() {
    let ctx = with_rule();
    for function in datafusion_spark::all_default_scalar_functions() {
        if function.name().starts_with("bitmap_") {
            ctx.register_udf(function.as_ref().clone());
        }
    }
    let frame = ctx.sql(USERS).await.unwrap();
    assert!(frame.clone().into_optimized_plan().unwrap().to_string().contains("_agg_count("));
    assert_eq!(cells(&frame.collect().await.unwrap()), [["70000"]]);

    assert_eq!(query(&ctx, "SELECT bitmap_bit_position('12')").await, [["11"]]);
    let error = try_query(&ctx, "SELECT bitmap_count('a')").await.unwrap_err();
    assert_eq!(kind_of(&error), ErrorKind::UnsupportedType);
}

#[tokio::test]
async fn bitmaps_past_two_gib_are_counted_under_the_rule_and_refused_without_it() {
    let sql = "SELECT sum(bitmap_count(b)) FROM (\
        SELECT bitmap_construct_agg(value % 7) AS b FROM range(600000) GROUP BY value * 7 % 600011) t";
    let ctx = context(1);
    let error = try_query(&ctx, sql).await.unwrap_err();
    assert_eq!(kind_of(&error), ErrorKind::ResultTooLarge);
    assert!(error.to_string().contains("bitmap_count"), "{error}");

    ctx.add_optimizer_rule(datafusion_hll::optimizer_rule());
    assert_eq!(query(&ctx, sql).await, [["600000"]]);
}

#[tokio::test]
async fn the_rule_does_not_take_one_family_for_the_other() {
    let bits = "SELECT bitmap_count(hll_sketch_agg(1))";
    assert_eq!(query(&with_rule(), bits).await, query(&context(2), bits).await);
    let estimate = "SELECT hll_sketch_estimate(bitmap_construct_agg(1))";
    let error = try_query(&with_rule(), estimate).await.unwrap_err();
    assert_eq!(kind_of(&error), ErrorKind::InvalidSketch);
}
