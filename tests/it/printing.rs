//! Tables that are fitted to a screen, and JSON's keys.

use datafusion_hll::Session;
use datafusion_hll::print::{Format, Printer};

/// On a screen of 40 columns and 4 rows.
async fn fitted(format: Format, sql: &str) -> String {
    let session = Session::builder().partitions(1).build().unwrap();
    let mut rows = session.sql(sql).await.unwrap();
    let mut printer = Printer::new(format, rows.schema()).fitted(40, 4);
    while let Some(batch) = rows.next_batch().await.unwrap() {
        printer.push(batch).unwrap();
    }
    String::from_utf8(printer.finish().unwrap()).unwrap()
}

fn cells(table: &str) -> Vec<&str> {
    let rows = table.lines().filter(|line| line.starts_with('|'));
    rows.flat_map(|row| row.split('|')).map(str::trim).filter(|it| !it.is_empty()).collect()
}

#[tokio::test]
async fn a_long_table_shows_its_ends_however_its_rows_arrive() {
    for size in [1, 3, 8192] {
        let sql = format!("SET datafusion.execution.batch_size = {size}; SELECT * FROM range(10)");
        let table = fitted(Format::Table, &sql).await;
        assert_eq!(cells(&table), ["value", "0", "1", "…", "8", "9"]);
        assert!(table.ends_with("10 rows, 4 shown\n"), "{table}");
    }
}

#[tokio::test]
async fn a_table_that_fits_is_as_ever() {
    for sql in ["SELECT * FROM range(4)", "SELECT * FROM range(0)", "EXPLAIN SELECT 1"] {
        let session = Session::builder().partitions(1).build().unwrap();
        let whole = session.sql(sql).await.unwrap().text().await.unwrap();
        assert_eq!(fitted(Format::Table, sql).await, whole);
    }
    assert_eq!(fitted(Format::Csv, "SELECT * FROM range(10)").await.lines().count(), 11);
}

#[tokio::test]
async fn wide_text_is_wrapped_where_there_is_room_and_else_cut() {
    let one = fitted(Format::Table, "SELECT repeat('語', 30) AS t").await;
    assert_eq!(cells(&one), ["t".to_owned(), "語".repeat(18), "語".repeat(12)]);
    let four = fitted(Format::Table, "SELECT repeat('x', 50) AS t FROM range(4)").await;
    assert_eq!(cells(&four)[1..].join(" "), vec!["x".repeat(35) + "…"; 4].join(" "));
}

#[tokio::test]
async fn middle_columns_go_before_a_number_is_cut() {
    let sql = "SELECT 1234567890123456789 AS a, 1234567890 AS b, 1234567890 AS c, 4 AS d";
    let table = fitted(Format::Table, sql).await;
    assert_eq!(cells(&table), ["a", "…", "d", "1234567890123456789", "…", "4"]);
    assert!(table.ends_with("4 columns, 2 shown\n"), "{table}");
}

#[tokio::test]
async fn json_never_repeats_a_key() {
    let sql = r#"SELECT *, named_struct('x', 1, 'x', 2) AS s
                 FROM (SELECT 1 AS a) one, (SELECT 2 AS a, 3 AS "a:2") two"#;
    let line = r#"{"a":1,"a:3":2,"a:2":3,"s":{"x":1,"x:2":2}}"#;
    assert_eq!(fitted(Format::Json, sql).await.trim_end(), line);
}
