//! A write into a table keeps to the names, types and partitions that the table has.

use std::fs;

use datafusion::catalog::TableProvider;
use datafusion::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use datafusion::physical_plan::collect;
use datafusion_hll::Session;
use datafusion_hll::tables::Table;

use crate::site::Site;

const COLLATED: &[u8] = include_bytes!("../files/collated.parquet");

fn site(is_spark: bool) -> Site {
    Site::of(Session::builder().spark(is_spark).partitions(1).build().unwrap())
}

fn copy(query: &str, format: &str, mode: &str) -> String {
    format!(
        "COPY ({query}) TO '@/t/' STORED AS {format} PARTITIONED BY (k) OPTIONS ('mode' '{mode}')"
    )
}

fn names(site: &Site, folder: &str) -> String {
    let entries = fs::read_dir(site.path(folder)).unwrap();
    let mut names =
        Vec::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names.join(" ")
}

#[tokio::test]
async fn keys_and_columns_are_spelled_as_the_folder_spells_them() {
    let site = Site::new();
    site.store("t/K=a/0.parquet", "SELECT 1 AS \"UserId\"").await;
    site.rows("INSERT OVERWRITE '@/t' VALUES (2, 'b'); INSERT INTO '@/t' VALUES (3, 'c')").await;
    site.rows(&copy("SELECT 4 AS userid, 'd' AS k", "PARQUET", "append")).await;
    assert_eq!(names(&site, "t"), "K=b K=c K=d");
    for folder in ["t/K=b", "t/K=c", "t/K=d"] {
        let file = fs::File::open(site.path(folder).join(names(&site, folder))).unwrap();
        let file = ParquetRecordBatchReaderBuilder::try_new(file).unwrap();
        assert_eq!(file.schema().field(0).name(), "UserId");
    }

    for (name, text) in [("0.csv", "UserId\n1\n"), ("0.json", "{\"UserId\":1}\n")] {
        let site = Site::new();
        site.write(&format!("t/{name}"), text);
        site.rows("INSERT OVERWRITE '@/t' VALUES (2)").await;
        let written = fs::read_to_string(site.path("t").join(names(&site, "t"))).unwrap();
        assert_eq!(written, text.replace('1', "2"));
    }
}

#[tokio::test]
async fn a_column_takes_the_type_of_the_files_that_stay_or_is_refused() {
    let (site, mode) = (Site::new(), "overwrite_partitions");
    site.rows(&copy("SELECT value AS k, value AS x FROM range(2)", "PARQUET", mode)).await;
    site.rows(&copy("SELECT 1 AS k, 5::INT AS x, 'new' AS y", "PARQUET", mode)).await;
    for (x, words) in [("1.5", "would change"), ("[1]", "CAST it")] {
        site.refuses(&copy(&format!("SELECT 1 AS k, {x} AS x"), "PARQUET", mode), &[words]).await;
    }
    assert_eq!(site.rows("SELECT x, y FROM '@/t' ORDER BY k").await, "0,NULL 5,new");
    site.rows(&copy("SELECT 1 AS k, 1.5 AS x", "PARQUET", "overwrite")).await;
    assert_eq!(site.rows("SELECT x FROM '@/t'").await, "1.5");

    for name in ["a.csv", "b.parquet"] {
        site.write(&format!("mixed/{name}"), "x\n1\n2\n3\n4\n");
        site.rows("COPY (SELECT 1 AS x) TO '@/mixed/' STORED AS PARQUET OPTIONS ('mode' 'append')")
            .await;
    }
}

#[tokio::test]
async fn int96_goes_with_timestamps_that_have_a_zone_or_none() {
    for is_spark in [false, true] {
        let (writer, reader) = (site(is_spark), site(!is_spark));
        writer.write("t/0.parquet", include_bytes!("../files/legacy_calendar.parquet"));
        let count = writer.located("SELECT count(DISTINCT new_time) FROM '@/t'");
        let before = reader.rows(&count).await;
        writer.rows("INSERT INTO '@/t' (new_time) SELECT new_time FROM '@/t'").await;
        assert_eq!(reader.rows(&count).await, before);
    }
}

#[tokio::test]
async fn a_folder_keeps_its_collations() {
    let site = Site::new();
    site.write("t/0.parquet", COLLATED);
    site.rows("INSERT INTO '@/t' (s) SELECT 'Zed'").await;
    site.rows("COPY (SELECT 'ZED' AS s) TO '@/t/' STORED AS PARQUET OPTIONS ('mode' 'append')")
        .await;
    assert_eq!(site.rows("SELECT count(*) FROM '@/t' WHERE s = 'zed'").await, "2");
}

#[tokio::test]
async fn insert_finds_a_partition_by_its_value() {
    for (first, again, folder) in [
        (
            "TIMESTAMP '2024-01-01 10:00:00'",
            "TIMESTAMP '2024-01-01 10:00:00'",
            "2024-01-01 10%3A00%3A00",
        ),
        ("'01'", "1", "01"),
        ("''", "''", "__HIVE_DEFAULT_PARTITION__"),
    ] {
        for is_spark in [false, true] {
            let site = site(is_spark);
            site.rows(&copy(&format!("SELECT 1 AS x, {first} AS k"), "PARQUET", "append")).await;
            site.rows(&format!(
                "INSERT OVERWRITE '@/t' PARTITION (k = {again}) SELECT 2; \
                 INSERT INTO '@/t' SELECT 3, {again}; INSERT INTO '@/t' VALUES (4, {again})"
            ))
            .await;
            assert_eq!(site.rows("SELECT x FROM '@/t' ORDER BY x").await, "2 3 4", "{again}");
            assert_eq!(names(&site, "t"), format!("k={folder}"));
        }
    }
}

#[tokio::test]
async fn a_key_loses_no_digit() {
    for is_spark in [false, true] {
        let site = site(is_spark);
        site.rows(&copy("SELECT 1 AS x, 7 AS k", "PARQUET", "append")).await;
        site.refuses("INSERT INTO '@/t' VALUES (2, 7.5)", &["'7.5' of k"]).await;
        site.rows("INSERT INTO '@/t' VALUES (2, '008')").await;
        assert_eq!(names(&site, "t"), "k=008 k=7");
    }
    for (finer, coarser) in
        [("TIMESTAMP '2024-01-01 10:00:00'", "DATE '2024-01-01'"), ("1.51", "1.5::DECIMAL(2, 1)")]
    {
        let site = Site::new();
        for k in [finer, coarser] {
            let query = format!("SELECT 1 AS x, {k} AS k");
            site.rows(&copy(&query, "PARQUET", "overwrite_partitions")).await;
        }
        assert_eq!(site.rows("SELECT sum(x) FROM '@/t'").await, "2");
    }
}

#[cfg(feature = "lake")]
#[tokio::test]
async fn delta_refuses_what_would_not_read_back() {
    let site = site(true);
    site.refuses(&copy("SELECT 1 AS x, X'ff' AS k", "DELTA", "append"), &["BINARY"]).await;
    site.write("c.parquet", COLLATED);
    let collated = copy("SELECT s, 1 AS k FROM '@/c.parquet'", "DELTA", "append");
    site.refuses(&collated, &["would not keep", "COLLATE UTF8_BINARY"]).await;
    site.rows(&copy("SELECT TIMESTAMP '2024-01-01 00:00:00' AS x, 1 AS k", "DELTA", "append"))
        .await;
    site.refuses(&copy("SELECT DATE '2024-01-02' AS x, 1 AS k", "DELTA", "append"), &["CAST it"])
        .await;
}

#[tokio::test]
async fn a_reader_whose_file_has_gone_is_told_to_run_again() {
    let site = Site::new();
    site.store("t/0.parquet", "SELECT * FROM range(3)").await;
    let state = site.session.context().state();
    let table = Table::open(&site.located("@/t"), &state).await.unwrap();
    let scan = table.scan(&state, None, &[], None).await.unwrap();
    fs::remove_file(site.path("t/0.parquet")).unwrap();
    let error = collect(scan, state.task_ctx()).await.unwrap_err();
    assert!(error.to_string().contains("run the statement again"), "{error}");
}
