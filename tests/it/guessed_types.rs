//! A sketch of a column whose type was guessed is neither stored nor merged, without a `CAST`.

use crate::site::Site;

async fn site() -> Site {
    let site = Site::new();
    site.write("monday.csv", "id,name,price\n1,Ann,1.5\n2,Bo,2\n");
    site.write("tuesday.csv", "id,name,price\n1,Ann,1.5\nguest,Cy,2\n");
    site.write("monday.json", r#"{"id": 1, "who": {"id": 1}}"#);
    site.write("users/id=1/a.csv", "name\nAnn\n");
    site.store("stored.parquet", "SELECT hll_sketch_agg('1') AS s, theta_sketch_agg('1') AS t")
        .await;
    site
}

#[tokio::test]
async fn storing_or_merging_it_is_refused_with_the_cast_to_write() {
    let site = site().await;
    site.rows("CREATE TABLE copied AS SELECT * FROM '@/monday.csv'").await;
    site.rows("CREATE TABLE again AS SELECT * FROM copied").await;
    for table in ["'@/monday.csv'", "'@/tuesday.csv'", "'@/monday.json'", "'@/users'", "again"] {
        let daily = format!("SELECT hll_sketch_agg(id) AS s FROM {table}");
        site.rows(&format!("CREATE OR REPLACE VIEW daily AS {daily}")).await;
        for sql in [
            format!("COPY ({daily}) TO '@/out.parquet'"),
            format!("CREATE TABLE t AS {daily}"),
            "COPY (SELECT encode(hll_sketch_compact(s), 'hex') FROM daily) TO '@/out.csv'".to_owned(),
            format!("COPY (SELECT theta_sketch_agg(x) FROM (SELECT coalesce(id, id) AS x FROM {table})) TO '@/out.parquet'"),
            "SELECT hll_union_agg(s) FROM (SELECT s FROM daily UNION ALL SELECT s FROM '@/stored.parquet')".to_owned(),
            "SELECT hll_sketch_estimate(hll_union(a.s, b.s)) FROM daily a, '@/stored.parquet' b".to_owned(),
            format!("SELECT theta_intersection(t, (SELECT theta_sketch_agg(id) FROM {table})) FROM '@/stored.parquet'"),
        ] {
            site.refuses(&sql, &["guessed", "CAST(id AS VARCHAR)"]).await;
        }
    }
    let both = "SELECT hll_sketch_agg(id) AS s FROM '@/monday.csv' UNION ALL SELECT hll_sketch_agg(id) FROM '@/tuesday.csv'";
    site.refuses(&format!("SELECT hll_union_agg(s) FROM ({both})"), &["guessed"]).await;
    for (counted, table) in [("who.id", "monday.json"), ("CAST(price AS VARCHAR)", "monday.csv")] {
        let copy =
            format!("COPY (SELECT hll_sketch_agg({counted}) FROM '@/{table}') TO '@/out.parquet'");
        site.refuses(&copy, &["guessed", "CREATE EXTERNAL TABLE"]).await;
    }
    assert!(!site.path("out.parquet").exists());
}

#[tokio::test]
async fn counting_a_cast_a_declaration_and_plain_text_need_nothing() {
    let site = site().await;
    let by_name = "SELECT hll_sketch_agg(id) AS s FROM '@/monday.csv' GROUP BY name";
    assert_eq!(
        site.rows(&format!("SELECT hll_sketch_estimate(hll_union_agg(s)) FROM ({by_name})")).await,
        "2"
    );
    site.rows("CREATE EXTERNAL TABLE e (id BIGINT, name TEXT, price DOUBLE) STORED AS CSV LOCATION '@/monday.csv'").await;
    site.rows("CREATE TABLE m AS SELECT CAST(id AS BIGINT) AS id FROM '@/monday.csv'").await;
    site.rows("CREATE TABLE IF NOT EXISTS m AS SELECT id FROM '@/monday.csv'").await;
    for columns in [
        "hll_sketch_agg(id) FROM e",
        "hll_sketch_agg(id) FROM m",
        "hll_sketch_estimate(hll_sketch_agg(id)), approx_count_distinct(id) FROM '@/monday.csv'",
        "id, hll_sketch_agg(name) FILTER (WHERE id > 0) FROM '@/monday.csv' GROUP BY id",
        "hll_sketch_agg(concat('u', id)), hll_sketch_agg(CAST(id AS BIGINT)) FROM '@/monday.csv'",
    ] {
        site.rows(&format!("COPY (SELECT {columns}) TO '@/out.parquet'")).await;
    }
    for day in ["monday", "tuesday"] {
        let daily = format!("SELECT hll_sketch_agg(CAST(id AS VARCHAR)) AS s FROM '@/{day}.csv'");
        site.rows(&format!("COPY ({daily}) TO '@/days/{day}.parquet'")).await;
    }
    assert_eq!(site.rows("SELECT hll_sketch_estimate(hll_union_agg(s)) FROM '@/days'").await, "3");
}
