//! What `COPY` writes as text is read back the same.

use crate::site::Site;

#[rustfmt::skip]
const TEXTS: [&str; 20] = [
    " a", "a ", "\ta", "a", "b;c", "b|c", "b,c", "say \"hi\"", "back\\\"slash", "two\nlines", "cr\r\nlf",
    "# note: x", "s", "sep=;", "1.10", "1.1", "007", "TRUE", "=1+2", "é",
];

async fn assert_reads_back(site: &Site, rows: &str) {
    for target in ["t.csv", "t.tsv", "t.json", "t.csv.gz"] {
        site.rows(&format!("COPY ({rows}) TO '@/{target}'")).await;
        assert_eq!(
            site.rows(&format!("SELECT * FROM '@/{target}'")).await,
            site.rows(rows).await,
            "{target}: {rows}"
        );
    }
}

#[tokio::test]
async fn text_keeps_its_spaces_separators_and_spelling() {
    let site = Site::new();
    let all = TEXTS.map(|text| format!("('{text}')")).join(", ");
    assert_reads_back(&site, &format!("SELECT * FROM VALUES {all}, (NULL) v(s)")).await;
    assert_reads_back(&site, &format!("SELECT 7 AS n, s FROM VALUES {all}, (NULL), ('') v(s)"))
        .await;
    for text in TEXTS {
        assert_reads_back(&site, &format!("SELECT '{text}' AS s")).await;
    }
}

#[tokio::test]
async fn rows_of_nulls_and_rows_like_the_header_are_kept() {
    let site = Site::new();
    assert_reads_back(
        &site,
        "SELECT * FROM VALUES ('a', 'b'), (NULL, NULL), ('', NULL), ('x', '') v(a, b)",
    )
    .await;
    assert_reads_back(
        &site,
        "SELECT * FROM VALUES (1, 1.5), (NULL, NULL), (2, 'NaN'::DOUBLE) v(a, b)",
    )
    .await;
    site.refuses("COPY (SELECT '' AS s) TO '@/t.csv'", &["only empty strings", "nullif"]).await;
}

#[tokio::test]
async fn a_file_of_no_rows_has_none() {
    let site = Site::new();
    for target in ["t.csv", "t.json", "t.json.gz", "t.parquet"] {
        let copy = format!("COPY (SELECT 1 AS u WHERE false) TO '@/{target}'");
        assert_eq!(site.rows(&format!("{copy}; SELECT count(*) FROM '@/{target}'")).await, "0");
    }
}

#[tokio::test]
async fn sparks_default_csv_is_read_and_a_backslash_is_otherwise_plain() {
    let site = Site::new();
    site.write("spark.csv", "n,u\n0,\"say \\\"hi\\\"\"\n1,\"a,\\\\\"\n");
    assert_eq!(site.rows("SELECT u FROM '@/spark.csv'").await, r#"say "hi" a,\"#);
    site.write("plain.csv", "n,u\n0,\"C:\\\"\n1,\"a\"\"\\\\\"\n");
    assert_eq!(site.rows("SELECT u FROM '@/plain.csv'").await, r#"C:\ a"\\"#);
}

#[tokio::test]
async fn a_file_that_quotes_everything_says_nothing_by_its_quotes() {
    let site = Site::new();
    site.write("t.csv", "a,b\n\"1.50\",\"\"\n\"2\",\"x\"\n");
    assert_eq!(site.rows("SELECT a, b FROM '@/t.csv'").await, "1.5,NULL 2.0,x");
}

#[tokio::test]
async fn text_that_looks_like_numbers_or_dates_and_floats_keep_their_types() {
    let site = Site::new();
    let rows = "SELECT * FROM VALUES ('7', '2024-01-01', 1.5), ('8', '2024-01-02', 'NaN'::DOUBLE) v(a, b, c)";
    let types = "SELECT arrow_typeof(a), arrow_typeof(b), arrow_typeof(c), isnan(c)";
    for target in ["t.csv", "t.json"] {
        let read =
            site.rows(&format!("COPY ({rows}) TO '@/{target}'; {types} FROM '@/{target}'")).await;
        assert_eq!(read, "Utf8,Utf8,Float64,false Utf8,Utf8,Float64,true");
    }
}

#[tokio::test]
async fn csv_reads_back_under_the_options_that_it_was_written_with() {
    let site = Site::new();
    let rows = "SELECT * FROM VALUES ('1.10', ''), ('1.1', NULL), ('1.100', 'a^b~\"c\\') v(a, b)";
    for options in [
        "'format.delimiter' '^'",
        "'format.quote' '~'",
        "'format.null_value' 'NULL'",
        "'format.escape' '\\', 'format.double_quote' 'false'",
        "'format.date_format' '%d.%m.%Y'",
    ] {
        site.rows(&format!("COPY ({rows}) TO '@/t.csv' OPTIONS ({options})")).await;
        let table = "CREATE OR REPLACE EXTERNAL TABLE t STORED AS CSV LOCATION '@/t.csv'";
        let read = site.rows(&format!("{table} OPTIONS ({options}); SELECT * FROM t")).await;
        assert_eq!(read, site.rows(rows).await, "{options}");
    }
    let keeping = "PARTITIONED BY (k) OPTIONS ('execution.keep_partition_by_columns' 'true')";
    site.rows(&format!(
        "COPY (SELECT *, 'x' AS k FROM ({rows})) TO '@/kept/' STORED AS CSV {keeping}"
    ))
    .await;
    assert_eq!(site.rows("SELECT a, b FROM '@/kept'").await, site.rows(rows).await);
    let clash = "COPY (SELECT 'x') TO '@/t.csv' OPTIONS ('format.null_value' 'x')";
    site.refuses(clash, &["another null_value"]).await;
}
