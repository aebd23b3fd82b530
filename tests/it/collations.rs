//! A collated column follows its collation, or is refused.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Int64Array, RecordBatch, StringViewArray};
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::datasource::MemTable;
use datafusion::prelude::col;

use crate::site::Site;
use crate::support::in_repository;

/// The table `t`, where `s` and `other` have two collations and `plain` has none.
fn site() -> Site {
    let text = |name, collation: &str| {
        let mark = HashMap::from([("datafusion_hll.collation".into(), collation.into())]);
        Field::new(name, DataType::Utf8View, true).with_metadata(mark)
    };
    let fields = vec![
        Field::new("n", DataType::Int64, true),
        text("s", "UTF8_LCASE"),
        text("other", "UTF8_BINARY_RTRIM"),
        Field::new("plain", DataType::Utf8View, true),
    ];
    let names = [Some("ann"), Some("Bo"), Some("ANN"), None, Some("bo"), Some("Cy")];
    let names: ArrayRef = Arc::new(StringViewArray::from_iter(names));
    let columns = vec![Arc::new(Int64Array::from_iter(1..=6)), names.clone(), names.clone(), names];
    let rows = RecordBatch::try_new(Schema::new(fields).into(), columns).unwrap();
    let (site, table) = (Site::new(), MemTable::try_new(rows.schema(), vec![vec![rows]]).unwrap());
    site.session.register_provider("t", Arc::new(table)).unwrap();
    site
}

const FOLLOWED: [(&str, &str); 29] = [
    ("SELECT s, sum(n) FROM t GROUP BY s ORDER BY s", "ann,4 Bo,7 Cy,6 NULL,4"),
    (
        "SELECT s, grouping(s), count(*) FROM t WHERE n < 4 GROUP BY ROLLUP (s) ORDER BY 1",
        "ann,0,2 Bo,0,1 NULL,1,3",
    ),
    ("SELECT n % 2, s, count(*) FROM t WHERE n < 4 GROUP BY 1, 2 HAVING s = 'ANN'", "1,ann,2"),
    ("SELECT count(DISTINCT s), count(s), count(DISTINCT plain) FROM t", "3,5,5"),
    ("SELECT count(*) FROM (SELECT DISTINCT s FROM t)", "4"),
    ("SELECT count(*) FROM (SELECT s FROM t UNION SELECT 'CY')", "4"),
    ("SELECT count(*) FROM (SELECT 'CY' UNION SELECT s FROM t)", "4"),
    ("SELECT count(*) FROM (SELECT s FROM t EXCEPT SELECT 'ANN')", "3"),
    ("SELECT count(*) FROM (SELECT s FROM t EXCEPT ALL SELECT 'Ann')", "5"),
    ("SELECT sum(n) FROM t WHERE s = 'Ann'", "4"),
    ("SELECT sum(n) FROM t WHERE other = 'Ann' COLLATE UTF8_LCASE", "4"),
    ("SELECT sum(n) FROM t WHERE 'Ann' <> s", "13"),
    ("SELECT sum(n) FROM t WHERE s IN ('BO', 'cy')", "13"),
    ("SELECT sum(n) FROM t WHERE s NOT BETWEEN 'b' AND 'BZ'", "10"),
    ("SELECT sum(CASE s WHEN 'BO' THEN n END) FROM t", "7"),
    ("SELECT sum(n) FROM t WHERE s IN (SELECT 'aNN')", "4"),
    ("SELECT sum(n) FROM t WHERE s NOT IN (SELECT s FROM t WHERE n < 3)", "6"),
    ("SELECT count(*) FROM t a JOIN t b ON a.s = b.s", "9"),
    ("SELECT count(*) FROM t a JOIN t b USING (s)", "9"),
    (
        "SELECT count(*) FROM t a WHERE EXISTS (SELECT 1 FROM t b WHERE b.s = a.s AND b.n > a.n)",
        "2",
    ),
    ("SELECT (SELECT sum(n) FROM t b WHERE b.s = a.s) FROM t a ORDER BY n LIMIT 2", "4 7"),
    ("SELECT n FROM t ORDER BY s DESC, n LIMIT 4", "4 6 2 5"),
    (
        "SELECT count(*) OVER (PARTITION BY s), rank() OVER (ORDER BY s) FROM t ORDER BY n LIMIT 2",
        "2,1 2,3",
    ),
    (
        "SELECT count(DISTINCT x), approx_count_distinct(x) FROM (SELECT trim(s) || '!' AS x FROM t)",
        "3,3",
    ),
    ("SELECT count(DISTINCT x) FROM (SELECT lag(s) OVER (ORDER BY n) AS x FROM t)", "2"),
    ("SELECT count(DISTINCT x) FROM (SELECT first_value(s) AS x FROM t GROUP BY n)", "3"),
    (
        "SELECT count(DISTINCT x), max(length(x)) FROM (SELECT CAST(trim(s) AS STRING) AS x FROM t)",
        "5,3",
    ),
    (
        "SELECT sum(n) FROM t WHERE s COLLATE UTF8_BINARY LIKE 'A%' OR s = 'bo' COLLATE UTF8_BINARY",
        "8",
    ),
    ("SELECT count(*) FROM (SELECT s COLLATE UTF8_BINARY FROM t GROUP BY 1)", "6"),
];

#[tokio::test]
async fn grouping_comparing_and_sorting_follow_the_collation() {
    let site = site();
    for (sql, rows) in FOLLOWED {
        assert_eq!(site.rows(sql).await, rows, "{sql}");
    }
}

fn in_any_order(rows: &str) -> Vec<&str> {
    let mut rows: Vec<_> = rows.split(' ').collect();
    rows.sort_unstable();
    rows
}

/// Each of these plans the query again, once it has been coerced or optimized.
#[tokio::test]
async fn so_do_views_tables_and_prepared_statements() {
    let site = site();
    for (index, (sql, rows)) in FOLLOWED.into_iter().enumerate() {
        for run in [
            format!("CREATE VIEW v{index} AS {sql}; SELECT * FROM v{index}"),
            format!("CREATE TABLE t{index} AS {sql}; SELECT * FROM t{index}"),
            format!("PREPARE p{index} AS {sql}; EXECUTE p{index}"),
        ] {
            assert_eq!(in_any_order(&site.rows(&run).await), in_any_order(rows), "{run}");
        }
    }
    assert_eq!(
        site.rows("PREPARE q AS SELECT sum(n) FROM t WHERE s = $1; EXECUTE q('BO')").await,
        "7"
    );
    let frame = site.session.context().table("t").await.unwrap();
    assert_eq!(frame.aggregate(vec![col("s")], vec![]).unwrap().count().await.unwrap(), 4);
}

#[tokio::test]
async fn any_other_use_is_refused_with_its_remedy() {
    let site = site();
    for sql in [
        "SELECT n FROM t WHERE s LIKE 'a%'",
        "SELECT max(s) FROM t",
        "SELECT replace(s, 'a', 'b') FROM t",
        "SELECT nullif(s, 'ann') FROM t",
        "SELECT approx_distinct(s) FROM t",
        "SELECT array_agg(DISTINCT s) FROM t",
        "SELECT approx_count_distinct(struct(s, n)) FROM t",
        "SELECT DISTINCT ON (s) n FROM t",
        "SELECT n FROM t WHERE s = other",
        "SELECT s FROM t UNION SELECT other FROM t",
        "SELECT starts_with(x, 'a') FROM (SELECT upper(s) AS x FROM t)",
    ] {
        site.refuses(sql, &["UTF8_", "COLLATE UTF8_BINARY"]).await;
    }
}

#[tokio::test]
async fn sparks_files_keep_their_collations_inside_structs_and_arrays() {
    let site = Site::new();
    let path = in_repository("tests/files/collated.parquet");
    site.session.register_table("t", path.to_str().unwrap()).await.unwrap();
    let counts =
        "SELECT count(DISTINCT s), count(DISTINCT st.x), count(DISTINCT plain), count(a) FROM t";
    assert_eq!(site.rows(counts).await, "4,4,6,6");
    let (followed, bytewise) =
        ("SELECT count(*) FROM t WHERE", "SELECT count(*) FROM t WHERE lower(plain) =");
    assert_eq!(
        site.rows(&format!("{followed} st.x = 'aNN'")).await,
        site.rows(&format!("{bytewise} 'ann'")).await
    );
    for counted in ["approx_count_distinct(a)", "count(DISTINCT st)", "unnest(a)", "a[1]", "m['x']"]
    {
        site.refuses(&format!("SELECT {counted} FROM t"), &["UTF8_LCASE", "CAST"]).await;
    }
    assert_eq!(site.rows("SELECT approx_count_distinct(CAST(a AS VARCHAR[])) FROM t").await, "6");
}

#[tokio::test]
async fn a_collated_column_is_written_to_text_as_it_is_spelled() {
    let site = site();
    for target in ["t.csv", "t.json"] {
        site.rows(&format!("COPY (SELECT s FROM t) TO '@/{target}'")).await;
        let written = site.rows(&format!("SELECT * FROM '@/{target}'")).await;
        assert_eq!(written, site.rows("SELECT plain FROM t").await);
    }
}
