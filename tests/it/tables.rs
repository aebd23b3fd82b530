//! Folders as Spark and other writers leave them.

use std::fs;

use crate::folder::Folder;

fn spark_file(name: &str) -> Folder {
    Folder::with("t/part-0.parquet", fs::read(format!("tests/files/{name}.parquet")).unwrap())
}

const EXTERNAL: &str = "CREATE EXTERNAL TABLE e STORED AS PARQUET LOCATION 't/'";

#[test]
fn a_collated_column_counts_as_in_spark() {
    let folder = spark_file("collated");
    let counts =
        "approx_count_distinct(s) a, approx_count_distinct(u) b, approx_count_distinct(st.x) c,
                  approx_count_distinct(trim(s)) d, approx_count_distinct(plain) e, count(s) f,
                  approx_count_distinct(s COLLATE UTF8_BINARY) g";
    for sql in [
        format!("SELECT {counts} FROM 't'"),
        format!("{EXTERNAL}; SELECT {counts} FROM e"),
        format!("COPY (SELECT * FROM 't') TO 'u.parquet'; SELECT {counts} FROM 'u.parquet'"),
    ] {
        let run = folder.sql(&sql);
        assert_eq!((run.last_line(), &*run.stderr), ("4,4,4,3,6,6,6", ""), "{sql}");
    }
    assert_eq!(
        folder.sql("SELECT hll_sketch_agg(s) FROM 't'").last_line(),
        "0201070c03000408f8116004ab2a740b619159040171510700000000000000000000000000000000"
    );
}

#[test]
fn the_files_of_a_folder_must_have_one_collation() {
    let folder = spark_file("collated");
    folder.store("t/part-1.parquet", "SELECT 'Ann' AS s");
    folder.sql("SELECT count(*) FROM 't'").fails_saying(&["COLLATE UTF8_LCASE", "part-1.parquet"]);
}

#[test]
fn lake_tables_are_refused_by_name_wherever_the_path_points() {
    for (log, name) in [
        ("_delta_log/0.json", "Delta"),
        ("metadata/v1.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
    ] {
        let folder = Folder::empty();
        folder.store("lake/t/data/k=1/a.parquet", "SELECT 1 AS u");
        folder.store("lake/plain.parquet", "SELECT 1 AS u");
        folder.write(&format!("lake/t/{log}"), "{}");
        for path in
            ["lake", "lake/t", "lake/t/data/k=1/a.parquet", "lake/*/data", "lake/t/**/*.parquet"]
        {
            let run = folder.sql(&format!("SELECT count(*) FROM './{path}'"));
            run.fails_saying(&[name]);
            assert!(!run.stderr.contains("pattern"));
        }
        folder.sql(&EXTERNAL.replace("'t/'", "'lake/t/data/'")).fails_saying(&[name]);
        folder.sql("COPY (SELECT 2 AS u) TO 'lake/t/new/b.parquet'").fails_saying(&[name]);
        assert!(!folder.path("lake/t/new").exists());
        assert_eq!(folder.sql("SELECT count(*) FROM 'lake/*.parquet'").last_line(), "1");
    }
}

#[cfg(not(feature = "lake"))]
#[test]
fn delta_and_s3_name_the_feature_that_reads_them() {
    let folder = Folder::with("t/_delta_log/0.json", "{}");
    for sql in
        ["SELECT * FROM 't'", "SELECT * FROM 's3://b/t'", "COPY (SELECT 1) TO 's3://b/t.csv'"]
    {
        folder.sql(sql).fails_saying(&["cargo install", "--features lake"]);
    }
}

#[test]
fn a_filter_finds_a_folder_however_its_name_is_escaped() {
    let folder = Folder::empty();
    for name in ["10%3A00", "10:00", "a%3Db", "x~y", "__HIVE_DEFAULT_PARTITION__"] {
        folder.store(&format!("t/k={name}/a.parquet"), "SELECT 1 AS u");
    }
    for (filter, rows) in [("= '10:00'", "2"), ("= 'a=b'", "1"), ("= 'x~y'", "1"), ("IS NULL", "1")]
    {
        assert_eq!(
            folder.sql(&format!("SELECT count(u) FROM 't' WHERE k {filter}")).last_line(),
            rows
        );
        let external = format!("{EXTERNAL}; SELECT count(u) FROM e WHERE k {filter}");
        assert_eq!(folder.sql(&external).last_line(), rows);
    }
}

#[test]
fn hidden_files_are_passed_over_and_subfolders_are_not() {
    let folder = Folder::empty();
    folder.store("t/k=1/a.parquet", "SELECT 1 AS u");
    folder.store("t/k=1/.left.parquet", "SELECT 2 AS u");
    folder.write("t/_temporary/0/b.parquet", "half written");
    assert_eq!(folder.sql("SELECT count(u) FROM 't'").last_line(), "1");
    let external = format!("{EXTERNAL}; SELECT count(u) FROM e");
    assert_eq!(folder.sql(&external).last_line(), "1");

    let folder = Folder::empty();
    folder.store("t/a.parquet", "SELECT 1 AS u");
    folder.store("t/late/b.parquet", "SELECT 2 AS u");
    assert_eq!(folder.sql(&external).last_line(), "2");
}

#[test]
fn a_null_partition_key_is_stored_as_spark_stores_it_or_refused() {
    let folder = Folder::empty();
    let rows = "SELECT * FROM VALUES (1, 0, 'a:b', DATE '1970-01-01'), (2, NULL, NULL, NULL) t(u, n, s, d)";
    let copy = |to| format!("COPY ({rows}) TO '{to}' STORED AS PARQUET PARTITIONED BY (n, s, d)");
    for target in ["t/", "memory:///t/"] {
        let run = folder.sql(&format!("{}; SELECT * FROM '{target}' ORDER BY u", copy(target)));
        assert!(run.output().ends_with("1,0,a:b,1970-01-01\n2,,,\n"), "{}", run.stdout);
    }
    assert!(folder.path("t/n=0/s=a%3Ab").exists());
    assert!(folder.path("t/n=__HIVE_DEFAULT_PARTITION__").exists());

    let keep = "OPTIONS ('execution.keep_partition_by_columns' 'true')";
    folder.sql(&format!("{} {keep}", copy("kept/"))).fails_saying(&["is NULL"]);
    let insert = format!("{EXTERNAL}; INSERT INTO e VALUES (3, 1, NULL, '2024-01-01')");
    assert_eq!(
        folder.sql(&format!("{insert}; SELECT * FROM e WHERE u = 3")).last_line(),
        "3,1,,2024-01-01"
    );
}

#[test]
fn statistics_do_not_hide_a_nan() {
    let folder = Folder::empty();
    folder.store("t/a.parquet", "SELECT CAST(x AS DOUBLE) AS x FROM VALUES ('1'), ('NaN') v(x)");
    for (sql, answer) in [
        ("SELECT approx_count_distinct(x) FROM e", "2"),
        ("SELECT max(x) FROM e", "NaN"),
        ("SELECT count(*) FROM e WHERE x > 5", "1"),
        ("SELECT count(*) FROM e WHERE x <> 1", "1"),
    ] {
        assert_eq!(folder.sql(&sql.replace("FROM e", "FROM 't'")).last_line(), answer, "{sql}");
        assert_eq!(folder.sql(&format!("{EXTERNAL}; {sql}")).last_line(), answer, "{sql}");
    }
}

#[test]
fn the_legacy_calendar_is_refused_only_where_it_shifts_a_value() {
    let folder = spark_file("legacy_calendar");
    let run = folder.sql("SELECT min(new_date), min(new_time) FROM 't'");
    assert_eq!(run.last_line(), "2020-01-01,2020-01-01T00:00:00");
    for column in ["old_date", "old_time", "old_dates"] {
        let run = folder.sql(&format!("SELECT approx_count_distinct({column}) FROM 't'"));
        run.fails_saying(&["legacy calendar", column]);
    }
    folder
        .sql(&format!("{EXTERNAL}; SELECT min(old_date) FROM e"))
        .fails_saying(&["legacy calendar"]);
}

#[test]
fn the_files_of_a_folder_may_differ_in_encoding_but_not_in_type() {
    let folder = Folder::empty();
    let encodings = [
        ("Utf8", "List(Int64)", "Millisecond"),
        ("LargeUtf8", "LargeList(Int64)", "Microsecond"),
        ("Dictionary(Int8, Utf8)", "FixedSizeList(1, Int64)", "Nanosecond"),
    ];
    for (index, (text, list, unit)) in encodings.into_iter().enumerate() {
        let columns = format!(
            "SELECT arrow_cast('a', '{text}') AS s, arrow_cast([7], '{list}') AS l,
                    arrow_cast(TIMESTAMP '2024-01-01', 'Timestamp({unit}, None)') AS t"
        );
        folder.store(&format!("t/{index}.parquet"), &columns);
    }
    let sql = "SELECT count(*), approx_count_distinct(struct(s, l, t)) FROM 't'";
    assert_eq!(folder.sql(sql).last_line(), "3,1");
    folder.store("t/9.parquet", "SELECT 7 AS s");
    folder.sql(sql).fails_saying(&["column s", "Int64 in 9.parquet"]);
}

#[test]
fn json_may_be_one_array_and_may_have_pythons_floats() {
    let objects = [r#"{"s": "],\"NaN", "x": NaN}"#, r#"{"s": "b", "x": -Infinity}"#, r#"{"x": 1}"#];
    for text in [objects.join("\n"), format!(" [\n{}\n]\n", objects.join(",\n"))] {
        let run = Folder::with("t.json", text).sql("SELECT * FROM 't.json'");
        assert_eq!(run.output(), "s,x\n\"],\"\"NaN\",NaN\nb,-inf\n,1.0\n");
    }
    for (text, cause) in [
        (&b"[{\"a\": 1},\n{\"a\": 2}"[..], "cut short"),
        (b"[{\"a\": 1},\n2]", "item on line 2"),
        (b"[{\"a\": 1}]\n[{\"a\": 2}]", "line 2 goes on after"),
        (b"{\"a\": 1}\n{\"a\": \"\xc3\xa9\xc3\xa9\xff\"}", "line 2 has a byte that is not UTF-8"),
    ] {
        Folder::with("t.json", text).sql("SELECT count(*) FROM 't.json'").fails_saying(&[cause]);
    }
}

#[test]
fn a_table_shows_control_characters_escaped() {
    let folder = Folder::with("t.json", r#"{"a\u0007": "\u001b[2J\n", "b": ["\r\u202e"]}"#);
    let run = folder.run(&["-c", "SELECT * FROM 't.json'"]);
    for escaped in [r"a\u{7}", r"\u{1b}[2J\n", r"[\r\u{202e}]"] {
        assert!(run.output().contains(escaped), "{}", run.stdout);
    }
    assert!(!folder.run(&["-c", "EXPLAIN FORMAT indent SELECT 1"]).output().contains(r"\n"));
}

#[test]
fn a_long_chain_runs_and_a_longer_one_is_refused() {
    let chain = |link: &str, links| {
        let sql = format!("SELECT count(*) FROM range(9) WHERE value = 3{}", link.repeat(links));
        Folder::with("q.sql", sql).run(&["--format", "csv", "-f", "q.sql"])
    };
    assert_eq!(chain(" OR value = 4", 4900).last_line(), "2");
    chain(" OR value = 4", 20_000).fails_saying(&["more than 5000 operators"]);
}
