//! Queries for which DataFusion alone gives a wrong count.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, StringArray};
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::prelude::SessionContext;
use datafusion_hll::ErrorKind;

use crate::support::{cells, context, kind_of, query, try_query};

/// Runs statements through `ctx.sql`, which only `register_all` has prepared.
async fn plain(ctx: &SessionContext, statements: &[&str]) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for sql in statements {
        rows = cells(&ctx.sql(sql).await.unwrap().collect().await.unwrap());
    }
    rows
}

#[tokio::test]
async fn a_constant_or_sorted_key_keeps_its_totals_whole() {
    let constant = "SELECT k, grouping(k), approx_count_distinct(u)
                    FROM (SELECT 'a' AS k, 1 AS u UNION ALL SELECT 'a', 2)
                    GROUP BY ROLLUP (k) ORDER BY k NULLS FIRST";
    let filtered = "SELECT count(*) FROM (
                        SELECT k, count(*) FROM (SELECT value % 2 AS k FROM range(40000))
                        WHERE k = 1 GROUP BY CUBE (k))";
    let sorted = "SELECT value FROM range(3) GROUP BY ROLLUP (value) ORDER BY value NULLS FIRST";
    for ctx in [context(1), context(4)] {
        assert_eq!(plain(&ctx, &[constant]).await, [["NULL", "1", "2"], ["a", "0", "2"]]);
        assert_eq!(plain(&ctx, &[filtered]).await, [["2"]]);
        assert_eq!(plain(&ctx, &[sorted]).await.concat(), ["NULL", "0", "1", "2"]);
        let no_sets = "SELECT grouping(value) FROM range(1) GROUP BY value";
        assert_eq!(plain(&ctx, &[no_sets]).await, [["0"]]);
    }
}

#[tokio::test]
async fn a_bare_range_over_dates_is_days() {
    let sql = "SELECT approx_count_distinct(d) OVER w, count(*) OVER w
               FROM VALUES (DATE '2024-01-01'), (DATE '2024-01-07'), (DATE '2024-01-08') t(d)
               WINDOW w AS (ORDER BY d RANGE 6 PRECEDING)";
    assert_eq!(plain(&context(1), &[sql]).await, [["1", "1"], ["2", "2"], ["2", "2"]]);
}

#[tokio::test]
async fn a_lookup_that_finds_no_sketch_is_null() {
    let create = "CREATE TABLE daily AS
                  SELECT x AS day, hll_sketch_agg(x) AS s FROM VALUES (1), (2) t(x) GROUP BY x";
    let lookup = "SELECT (SELECT s FROM daily WHERE day = 9) AS missing,
                         (SELECT s FROM daily WHERE day = 9) IS NULL AS is_missing,
                         hll_sketch_estimate(coalesce((SELECT s FROM daily WHERE day = 9),
                                                      (SELECT s FROM daily WHERE day = 2)))";
    assert_eq!(plain(&context(1), &[create, lookup]).await, [["NULL", "true", "1"]]);
}

#[tokio::test]
async fn a_parameter_may_be_used_twice() {
    for (types, over) in [("(INT)", ""), ("", ""), ("(INT)", "OVER ()")] {
        let prepare = format!(
            "PREPARE p{types} AS
             SELECT get_field(hll_sketch_describe(hll_sketch_agg(x, $1 + 1) {over}), 'lg_config_k') AS a,
                    get_field(hll_sketch_describe(hll_sketch_agg(y, $1 + 1) {over}), 'lg_config_k') AS b
             FROM VALUES (1, 2) t(x, y)"
        );
        let ctx = context(1);
        assert_eq!(plain(&ctx, &[&prepare, "EXECUTE p(9)"]).await, [["10", "10"]]);
        assert_eq!(plain(&ctx, &["EXECUTE p(4)"]).await, [["5", "5"]]);
    }
}

#[tokio::test]
async fn a_parameter_may_be_a_constant_and_a_value_too() {
    let prepare = "PREPARE p(INT) AS
                   SELECT get_field(hll_sketch_describe(hll_sketch_agg(x, $1)), 'lg_config_k'), sum(x + $1), max($1)
                   FROM VALUES (1) t(x)";
    assert_eq!(plain(&context(1), &[prepare, "EXECUTE p(9)"]).await, [["9", "10", "9"]]);
}

fn names_under(collation: &str) -> SessionContext {
    let mark = HashMap::from([("datafusion_hll.collation".to_owned(), collation.to_owned())]);
    let schema = Schema::new(vec![Field::new("s", DataType::Utf8, false).with_metadata(mark)]);
    let names = Arc::new(StringArray::from(vec!["Ann", "ANN", "ann ", "Bo"]));
    let ctx = context(1);
    ctx.register_batch("t", RecordBatch::try_new(schema.into(), vec![names]).unwrap()).unwrap();
    ctx
}

#[tokio::test]
async fn a_marked_field_is_counted_under_its_collation() {
    let ctx = names_under("utf8_lcase");
    for (count, from, expected) in [
        ("approx_count_distinct(s)", "t", "3"),
        ("approx_count_distinct(DISTINCT x)", "(SELECT s AS x FROM t LIMIT 9)", "3"),
        ("approx_count_distinct(btrim(s))", "t", "2"),
        ("approx_count_distinct(s) FILTER (WHERE s <> 'Bo') OVER ()", "t", "2"),
        ("approx_count_distinct(collate(s, 'UTF8_BINARY'))", "t", "4"),
        ("approx_count_distinct(x)", "(SELECT CAST(s AS STRING) AS x FROM t)", "4"),
        ("hll_sketch_agg(s) = hll_sketch_agg(collate(s, 'UTF8_LCASE'))", "t", "true"),
    ] {
        assert_eq!(
            plain(&ctx, &[&format!("SELECT {count} FROM {from}")]).await[0],
            [expected],
            "{count}"
        );
    }
    let error = try_query(&names_under("LCASE"), "SELECT hll_sketch_agg(s) FROM t").await;
    assert_eq!(kind_of(&error.unwrap_err()), ErrorKind::InvalidCollation);
}

#[tokio::test]
async fn sql_needs_only_the_functions_that_a_query_names() {
    let ctx = SessionContext::new();
    ctx.register_udaf(Arc::unwrap_or_clone(datafusion_hll::approx_count_distinct_udaf()));
    assert_eq!(query(&ctx, "SELECT (SELECT approx_count_distinct(1) LIMIT 0)").await, [["NULL"]]);
}

#[tokio::test]
async fn binary_values_of_any_layout_mix_and_have_a_length() {
    let sql = "SELECT coalesce(v, b), nvl(v, b), length(b), octet_length(v)
               FROM (SELECT arrow_cast(v, 'BinaryView') AS v, b
                     FROM VALUES (NULL, X'ff'), (X'fefe', X'fd') t(v, b))";
    let rows = [["ff", "ff", "1", "NULL"], ["fefe", "fefe", "1", "2"]];
    assert_eq!(plain(&context(1), &[sql]).await, rows);
}
