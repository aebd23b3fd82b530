//! `SHOW FUNCTIONS` and `DESCRIBE FUNCTION`.

use crate::support::{context, query, try_query};

async fn first_column(sql: &str) -> Vec<String> {
    query(&context(1), sql).await.into_iter().map(|mut row| row.remove(0)).collect()
}

#[tokio::test]
async fn every_function_is_listed_once_and_in_order() {
    let names = first_column("SHOW FUNCTIONS;").await;
    assert!(names.is_sorted_by(|a, b| a < b));
    let (scalars, aggregates) =
        (datafusion_hll::scalar_functions(), datafusion_hll::aggregate_functions());
    let ours = scalars.iter().map(|it| it.name()).chain(aggregates.iter().map(|it| it.name()));
    for name in ours.chain(["ifnull", "sum", "row_number", "range"]) {
        assert!(names.iter().any(|it| it == name), "{name}");
    }
}

#[tokio::test]
async fn a_pattern_is_that_of_sql_or_of_spark() {
    let unions = first_column("show functions like 'HLL_union%'").await;
    assert_eq!(unions, ["hll_union", "hll_union_agg"]);
    let either = first_column("SHOW FUNCTIONS LIKE 'theta_diff*|abs'").await;
    assert_eq!(either, ["abs", "theta_difference"]);
    assert!(first_column("SHOW FUNCTIONS LIKE 'no such'").await.is_empty());
}

#[tokio::test]
async fn extended_adds_the_arguments_and_an_example() {
    let rows = query(&context(1), "DESCRIBE FUNCTION HLL_UNION").await;
    assert_eq!(rows[2], ["syntax", "hll_union(a, b[, allowDifferentLgConfigK])"]);
    assert_eq!(rows.last().unwrap()[0], "description");
    let mut items = first_column("DESC FUNCTION EXTENDED hll_union").await;
    items.dedup();
    assert_eq!(items, ["name", "type", "syntax", "description", "argument", "example"]);
}

#[tokio::test]
async fn an_unknown_name_gets_the_nearest() {
    let error = try_query(&context(1), "DESCRIBE FUNCTION hll_unoin").await.unwrap_err();
    assert!(error.to_string().contains("Did you mean 'hll_union'?"), "{error}");
}

#[cfg(feature = "session")]
#[tokio::test]
async fn a_session_answers_too_and_hides_the_parts_of_its_writes() {
    for spark in [false, true] {
        let session = datafusion_hll::Session::builder().spark(spark).build().unwrap();
        let site = crate::site::Site::of(session);
        let rows = site.rows("SHOW FUNCTIONS LIKE 'hll%'").await;
        assert!(rows.contains("hll_sketch_agg,AGGREGATE") && !rows.contains("hll_json_line"));
        assert_eq!(site.rows("SHOW FUNCTIONS LIKE 'no such'").await, "");
        assert!(site.rows("DESCRIBE FUNCTION nvl").await.starts_with("name,nvl type,SCALAR"));
    }
}
