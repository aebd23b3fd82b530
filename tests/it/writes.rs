//! What each mode of `COPY` and `INSERT` does to a folder and to a Delta table.

use crate::site::Site;

const FORMATS: &[&str] = if cfg!(feature = "lake") {
    &["PARQUET", "CSV", "JSON", "DELTA"]
} else {
    &["PARQUET", "CSV", "JSON"]
};

const READ: &str = "SELECT n FROM '@/t' ORDER BY n";

fn copy(rows: &str, rest: &str) -> String {
    format!("COPY (SELECT * FROM VALUES {rows} v(n, k)) TO '@/t/' STORED AS {rest}")
}

#[tokio::test]
async fn new_partitions_are_added_and_others_need_a_mode() {
    for format in FORMATS {
        let (site, keyed) = (Site::new(), format!("{format} PARTITIONED BY (k)"));
        site.write("t/README.md", "Daily.");
        site.rows(&copy("(1, 'a b:%2F/é'), (2, NULL)", &keyed)).await;
        site.rows(&copy("(3, 'c')", &keyed)).await;
        for rows in ["(4, 'd'), (5, 'a b:%2F/é')", "(4, 'd'), (5, NULL)"] {
            site.refuses(
                &copy(rows, &keyed),
                &["partition k=", "'append'", "'overwrite_partitions'"],
            )
            .await;
        }
        for (mode, rows, table) in [
            ("append", "(4, 'c')", "1 2 3 4"),
            ("overwrite_partitions", "(5, 'a b:%2F/é'), (6, NULL)", "3 4 5 6"),
            ("OVERWRITE", "(7, 'c')", "7"),
        ] {
            site.rows(&copy(rows, &format!("{keyed} OPTIONS ('mode' '{mode}')"))).await;
            assert_eq!(site.rows(READ).await, table, "{format} {mode}");
        }
        assert!(site.path("t/README.md").exists());
        site.refuses(&copy("(1, 'a')", &format!("{keyed} OPTIONS ('mode' 'merge')")), &["no mode"])
            .await;
    }
}

#[tokio::test]
async fn a_folder_with_no_partitions_is_one() {
    for format in FORMATS {
        let site = Site::new();
        site.rows(&copy("(1, 'a')", format)).await;
        site.refuses(&copy("(2, 'b')", format), &["already has files", "'overwrite'"]).await;
        site.rows(&copy("(2, 'b')", &format!("{format} OPTIONS ('mode' 'append')"))).await;
        assert_eq!(site.rows(READ).await, "1 2");
        site.rows(&copy("(3, 'b')", &format!("{format} OPTIONS ('mode' 'overwrite_partitions')")))
            .await;
        assert_eq!(site.rows(READ).await, "3");
        if ["PARQUET", "DELTA"].contains(format) {
            let none =
                format!("COPY (SELECT * FROM '@/t' WHERE n > 9) TO '@/t/' STORED AS {format}");
            site.rows(&format!("{none} OPTIONS ('mode' 'overwrite')")).await;
            assert_eq!(site.rows(READ).await, "");
        }
    }
}

#[tokio::test]
async fn a_partition_is_known_by_its_value_whatever_its_type() {
    for format in FORMATS.iter().filter(|it| ["PARQUET", "DELTA"].contains(it)) {
        for (one, other) in [
            ("-1", "1"),
            ("DATE '2024-01-01'", "DATE '2024-01-02'"),
            ("TIMESTAMP '2024-01-01 10:00:00.5'", "TIMESTAMP '2024-01-01 10:00:00'"),
            ("'2024-01-01 10:00:00Z'::TIMESTAMPTZ", "'2024-01-01 11:00:00Z'::TIMESTAMPTZ"),
            ("1.5::DECIMAL(5, 2)", "2::DECIMAL(5, 2)"),
            ("true", "false"),
            ("''", "'it''s'"),
        ] {
            let (site, keyed) = (Site::new(), format!("{format} PARTITIONED BY (k)"));
            site.rows(&copy(&format!("(1, {one}), (2, {other})"), &keyed)).await;
            let again = copy(&format!("(3, {one})"), &keyed);
            site.refuses(&again, &["already has files"]).await;
            site.rows(&format!("{again} OPTIONS ('mode' 'overwrite_partitions')")).await;
            assert_eq!(site.rows(READ).await, "2 3", "{format} {one}");
        }
    }
    let site = Site::new();
    site.store("t/K=01/000000_0", "SELECT 1 AS n").await;
    site.rows(&copy(
        "(2, 1)",
        "PARQUET PARTITIONED BY (k) OPTIONS ('mode' 'overwrite_partitions')",
    ))
    .await;
    assert_eq!(site.rows(READ).await, "2");
}

#[tokio::test]
async fn only_the_tables_own_files_are_replaced() {
    let overwrite = copy("(1, 'a')", "PARQUET OPTIONS ('mode' 'overwrite')");
    for name in ["t/source.csv", "t/other/a.parquet", "t/a.orc", "t/k=1/_delta_log/0.json"] {
        let site = Site::new();
        site.store("t/k=1/a.parquet", "SELECT 1 AS n").await;
        site.write(name, "n\n1\n");
        site.refuses(&overwrite, &["cannot write"]).await;
        assert!(site.path(name).exists() && site.path("t/k=1/a.parquet").exists());
    }
    let site = Site::new();
    site.rows(&copy("(1, 'a')", "PARQUET PARTITIONED BY (k)")).await;
    site.refuses(&overwrite.replace("overwrite", "overwrite_partitions"), &["PARTITIONED BY (k)"])
        .await;
    site.rows(&overwrite).await;
    assert_eq!(std::fs::read_dir(site.path("t")).unwrap().count(), 1);
}

#[tokio::test]
async fn a_file_and_a_folder_never_share_a_name() {
    let site = Site::new();
    for root in ["@", "memory://"] {
        site.rows(&format!(
            "COPY (SELECT 1) TO '{root}/a.csv/' STORED AS CSV; COPY (SELECT 1) TO '{root}/b.csv'"
        ))
        .await;
        site.refuses(
            &format!("COPY (SELECT 1) TO '{root}/a.csv'"),
            &[if root == "@" { "already has files" } else { "is a folder" }],
        )
        .await;
        site.refuses(&format!("COPY (SELECT 1) TO '{root}/b.csv/' STORED AS CSV"), &["is a file"])
            .await;
    }
    site.refuses("COPY (SELECT 1) TO '@/b.csv' OPTIONS ('mode' 'append')", &["appended"]).await;
    site.refuses("EXPLAIN ANALYZE COPY (SELECT 1) TO '@/b.csv'", &["in place"]).await;
    assert!(
        site.rows("EXPLAIN COPY (SELECT 1) TO '@/b.csv' OPTIONS ('mode' 'overwrite')")
            .await
            .contains("Sink")
    );
}

#[tokio::test]
async fn insert_has_sparks_meaning() {
    for format in FORMATS {
        let site = Site::new();
        let rows = "SELECT * FROM VALUES (1, DATE '2024-01-01', 'a'), (2, DATE '2024-01-02', 'a') v(\"N\", day, k)";
        site.rows(&format!("COPY ({rows}) TO '@/t/' STORED AS {format} PARTITIONED BY (day, k)"))
            .await;
        site.session.register_table("DB.t", &site.located("@/t")).await.unwrap();
        for (sql, table) in [
            ("INSERT INTO db.t VALUES (3, '2024-01-02', 'b')", "1 2 3"),
            (
                "INSERT INTO TABLE db.t PARTITION (day = '2024-01-03', k = 'a') VALUES (4)",
                "1 2 3 4",
            ),
            (
                "INSERT OVERWRITE TABLE db.t PARTITION (Day = '2024-01-02', k) SELECT 5, 'a'",
                "1 4 5",
            ),
            (
                "INSERT OVERWRITE db.t PARTITION (day = '2024-01-03', k = 'a') SELECT 0 WHERE false",
                "1 5",
            ),
            (
                "SET hll.partition_overwrite_mode = 'dynamic'; INSERT OVERWRITE db.t VALUES (6, '2024-01-01', 'a')",
                "5 6",
            ),
            (
                "SET hll.partition_overwrite_mode = 'static'; INSERT OVERWRITE db.t SELECT n + 2, day, k FROM db.t WHERE n = 5",
                "7",
            ),
            (
                "WITH c AS (SELECT 8, '2024-01-02') INSERT INTO db.t PARTITION (k = 'a') SELECT * FROM c",
                "7 8",
            ),
        ] {
            site.rows(sql).await;
            assert_eq!(site.rows("SELECT n FROM db.t ORDER BY n").await, table, "{format}: {sql}");
        }
        site.refuses(
            "INSERT INTO db.t PARTITION (n = 1) VALUES (1, 2)",
            &["not a partition column"],
        )
        .await;
    }
}

#[tokio::test]
async fn parquet_has_microseconds_and_loses_no_digit() {
    let site = Site::new();
    let times = |text| {
        format!(
            "SELECT TIMESTAMP '{text}' AS t, [struct(TIMESTAMP '{text}')] AS nested, now() AS loaded"
        )
    };
    site.store("t.parquet", &times("2024-01-01 00:00:00.123456")).await;
    let types = site
        .rows("SELECT t, arrow_typeof(t), arrow_typeof(nested[1]['c0']) FROM '@/t.parquet'")
        .await;
    assert_eq!(types, "2024-01-01T00:00:00.123456,Timestamp(µs),Timestamp(µs)");

    let finer = format!("COPY ({}) TO '@/t.parquet'", times("2024-01-01 00:00:00.123456789"));
    site.refuses(&finer, &["date_trunc('microsecond'", "'nanoseconds' 'true'"]).await;
    site.rows(&format!("{finer} OPTIONS ('nanoseconds' 'true')")).await;
    assert_eq!(site.rows("SELECT t FROM '@/t.parquet'").await, "2024-01-01T00:00:00.123456789");
}

#[cfg(feature = "lake")]
#[tokio::test]
async fn delta_keeps_its_columns_and_its_versions() {
    let site = Site::new();
    let all = "SELECT 1 AS n, 'a' AS k, row_number() OVER () AS u, [1] AS l, map {'a': 1} AS m, \
               named_struct('A', 1) AS s, hll_sketch_agg(1) AS h, 1.5::DECIMAL(9, 2) AS d";
    site.rows(&format!(
        "COPY ({all}) TO '@/all' STORED AS DELTA; INSERT INTO '@/all' (k) VALUES ('b')"
    ))
    .await;
    assert_eq!(site.rows("SELECT * FROM '@/all' WHERE k = 'a'").await, site.rows(all).await);

    for n in 0..11 {
        site.rows(&copy(&format!("({n}, 'a')"), "DELTA OPTIONS ('mode' 'overwrite')")).await;
    }
    assert!(site.path(&format!("t/_delta_log/{:020}.checkpoint.parquet", 10)).exists());
    for (rows, words) in [("(1.5, 'a')", "would change"), ("(1, 2)", "CAST it")] {
        site.refuses(&copy(rows, "DELTA OPTIONS ('mode' 'append')"), &[words]).await;
    }
    site.refuses("COPY (SELECT 1 AS n) TO '@/t' STORED AS DELTA", &["lacks", "k"]).await;
    site.store("plain/a.parquet", "SELECT 1 AS n").await;
    site.refuses("COPY (SELECT 1 AS n) TO '@/plain' STORED AS DELTA", &["no Delta log"]).await;

    for version in 0..11_u64 {
        let commit = std::fs::File::open(site.path(&format!("t/_delta_log/{version:020}.json")));
        let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(86_400 * (version + 1));
        commit.unwrap().set_modified(time).unwrap();
    }
    site.session.register_table("db.t", &site.located("@/t")).await.unwrap();
    for (from, n) in [
        ("db.t VERSION AS OF 3 WHERE t.k = 'a'", "3"),
        ("'@/t' FOR VERSION AS OF 10", "10"),
        ("db.t VERSION AS OF 0 a JOIN (SELECT k FROM db.t VERSION AS OF 1) b USING (k)", "0"),
        ("db.t TIMESTAMP AS OF '1970-01-04'", "2"),
        ("db.t TIMESTAMP AS OF TIMESTAMP '1970-01-04' - INTERVAL '1 second' AS old", "1"),
        ("db.t TIMESTAMP AS OF now()", "10"),
    ] {
        assert_eq!(site.rows(&format!("SELECT n FROM {from}")).await, n, "{from}");
    }
    for (from, words) in [
        ("db.t VERSION AS OF 11", "latest is 10"),
        ("db.t VERSION AS OF 1.5", "no version"),
        ("db.t TIMESTAMP AS OF '1970-01-01'", "earliest"),
        ("'@/plain' VERSION AS OF 0", "no Delta table"),
    ] {
        site.refuses(&format!("SELECT n FROM {from}"), &[words]).await;
    }
}
