//! `$name`, and Spark's `:name` and `${name}`.

use datafusion_hll::Session;
use datafusion_hll::session::Parameters;

use crate::site::Site;
use crate::support::cells;

async fn rows(site: &Site, sql: &str, parameters: &Parameters) -> String {
    let rows = site.session.sql_with(&site.located(sql), parameters).await.unwrap();
    cells(&rows.collect().await.unwrap()).concat().join(",")
}

#[tokio::test]
async fn a_parameter_is_a_value_and_never_sql() {
    for is_spark in [false, true] {
        let site = Site::of(Session::builder().spark(is_spark).build().unwrap());
        let text = r"a\' OR 1 = 1; -- $n";
        let given =
            Parameters::new().with("s", text).with("n", 1).with("to", site.located("@/it's/"));
        let script = "COPY (SELECT $s AS s, $n + 1 AS n) TO $to STORED AS PARQUET OPTIONS ('mode' $mode); \
                      INSERT INTO $to VALUES ('$s', $n); SELECT * FROM $to ORDER BY $n, n";
        assert_eq!(
            rows(&site, script, &given.with("mode", "overwrite")).await,
            format!("$s,1,{text},2")
        );
        site.refuses("SELECT 1 WHERE 'a' = $day", &["$day is not set"]).await;
        assert_eq!(site.rows("PREPARE p(INT) AS SELECT $1; EXECUTE p(7)").await, "7");
    }
}

#[tokio::test]
async fn sparks_markers_and_variables_are_filled_as_in_spark() {
    let site = Site::of(Session::builder().spark(true).build().unwrap());
    let given = Parameters::from_iter([("day", "2024-01-31"), ("ids", "1, 2")]);
    let sql =
        "SELECT 'é', :day, '${day}/${hivevar:day}', -- ${unset}\n 2 IN (${ids}), '7'::INT, ':day'";
    assert_eq!(rows(&site, sql, &given).await, "é,2024-01-31,2024-01-31/2024-01-31,true,7,:day");
    let script = "SET month = ${day}; SET hivevar:who='é'; SELECT '${month}', ${who}";
    assert_eq!(rows(&site, script, &given).await, "2024-01-31,é");
    site.refuses("SELECT '${run_date}'", &["${run_date} is not set"]).await;
    site.refuses("SELECT :run_date", &[":run_date is not set"]).await;
    let endless = Parameters::new().with("a", "${a}${a}${a}${a}");
    assert!(site.session.sql_with("SELECT '${a}'", &endless).await.is_err());
    assert_eq!(Site::new().rows("SELECT '${day}'").await, "${day}");
}

#[tokio::test]
async fn text_that_is_all_digits_may_be_a_count() {
    for is_spark in [false, true] {
        let site = Site::of(Session::builder().spark(is_spark).build().unwrap());
        let given = Parameters::from_iter([("one", "01"), ("n", "9")]);
        let sql = "SELECT *, $one AS s FROM range($one, $n) ORDER BY 1 LIMIT $one OFFSET $one";
        assert_eq!(rows(&site, sql, &given).await, "2,01");
    }
}
