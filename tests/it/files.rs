//! How `hll-sql` reads files as people save them, and the files that it writes.

use std::fs::{self, File};
use std::sync::Arc;

use datafusion::parquet::data_type::{Int96, Int96Type};
use datafusion::parquet::file::writer::SerializedFileWriter;
use datafusion::parquet::schema::parser::parse_message_type;

use crate::folder::{Folder, Run};

const CLEAN: &str = "id,name\n1,Zoë\n2,\"Li, Na\"\n3,Åsa\n";

fn query(csv: impl AsRef<[u8]>, select: &str) -> Run {
    Folder::with("t.csv", csv).sql(&format!("SELECT {select} FROM 't.csv'"))
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// For these letters, Windows-1252 is Latin-1.
fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

/// The lines `1` to `count`.
fn numbers(count: u32) -> String {
    let lines: Vec<_> = (1..=count).map(|n| n.to_string()).collect();
    lines.join("\n")
}

#[track_caller]
fn assert_like_clean(csv: &[u8]) {
    let sketches = "count(*), hll_sketch_agg(id), hll_sketch_agg(name)";
    let (clean, variant) = (query(CLEAN, sketches), query(csv, sketches));
    let text = String::from_utf8_lossy(csv);
    assert_eq!(variant.output(), clean.output(), "{text:?}");
}

#[test]
fn a_csv_gives_the_same_sketch_in_every_encoding() {
    let marked = format!("\u{feff}{CLEAN}");
    assert_like_clean(marked.as_bytes());
    assert_like_clean(&windows_1252(CLEAN));
    for text in [CLEAN, marked.as_str()] {
        assert_like_clean(&utf16(text, u16::to_le_bytes));
        assert_like_clean(&utf16(text, u16::to_be_bytes));
    }
}

#[test]
fn a_csv_gives_the_same_sketch_in_every_layout() {
    let semicolons = "id;name\n1;Zoë\n2;Li, Na\n3;Åsa\n";
    let layouts = [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace('\n', "\n\n  \n,\n"),
        CLEAN.replace("id,name", " ID , Name "),
        CLEAN.trim_end().to_owned(),
        semicolons.to_owned(),
        semicolons.replace(';', "\t"),
        semicolons.replace(';', "|"),
        format!("sep=;\n{semicolons}"),
        format!("Our people\n{CLEAN}"),
        format!("People,\n,\n{CLEAN}"),
        format!("People, May 2024\n\n{semicolons}"),
        format!("# Exported: today\n# Source: Oslo, Norway\n{CLEAN}"),
        "id, name\n1, Zoë \n2, \"Li, Na\"\n3, Åsa\n".to_owned(),
        "\"id\",\"name\"\n\"1\",\"Zoë\"\n\"2\",\"Li, Na\"\n\"3\",\"Åsa\"\n".to_owned(),
    ];
    for layout in layouts {
        assert_like_clean(layout.as_bytes());
    }
}

#[test]
fn a_single_column_is_not_split() {
    for csv in ["name\nAnn Lee\nBo Ek\n", "Our people\n\nname\nAnn Lee\n\nBo Ek\n"] {
        assert_eq!(query(csv, "*").output(), "name\nAnn Lee\nBo Ek\n");
    }
}

#[test]
fn a_skipped_title_is_mentioned() {
    query(format!("Our people\n\n{CLEAN}"), "*").says(&["title", "line 3"]);
}

#[test]
fn a_csv_that_cannot_be_read_with_certainty_is_refused_with_its_line() {
    let cases: [(&[u8], &[&str]); 9] = [
        (b"a,b\n1,2\n3\n4,5\n", &["line 3", "1 field"]),
        (b"a,b\r1,2\r3,4,5\r6,7\r", &["line 3", "3 field"]),
        (b"a,b\r\n1,x\r\n2,\"y\r\n3,z\r\n", &["line 3", "quote"]),
        (b"a,b\n1,\"x\n2,\"y\"\n", &["line 2", "quote"]),
        (b"a,b;c\n1,2;3\n", &["ambiguous", "sep="]),
        (b"1,2\n3,4\n", &["line 1", "header"]),
        (b"a\nZo\xc3\xab\nZo\xeb\n", &["encoding", "line 3"]),
        (b"PK\x03\x04\x14\0\0\0\x08\0\0", &["workbook"]),
        (b"", &["empty"]),
    ];
    for (csv, words) in cases {
        let run = query(csv, "*");
        run.fails_saying(words);
        run.says(&["t.csv"]);
    }
}

#[test]
fn a_column_gets_the_type_that_fits_all_its_values() {
    let cases = [
        ("1\n-20", "Int64"),
        ("1\n2.5\n1e3\nNaN", "Float64"),
        ("true\nFALSE", "Boolean"),
        ("2024-02-29", "Date32"),
        ("2023-02-29", "Utf8"),
        ("01/02/2024", "Utf8"),
        ("9007199254740993\n0.5", "Utf8"),
        ("2024-02-29T10:00:00\n9999-12-31 10:00:00.5", "Timestamp"),
        ("2024-02-29T10:00:00Z\n2024-02-29T10:00:00+05:30", "+00:00"),
    ];
    for (values, data_type) in cases {
        let run = query(format!("v\n{values}\n"), "v, arrow_typeof(v)");
        assert!(run.last_line().contains(data_type), "{}", run.stdout);
    }
}

#[test]
fn integers_that_are_spelled_differently_stay_distinct() {
    let too_big = "99999999999999999998\n99999999999999999999";
    for values in ["7\n007", "7\n+7", "0\n-0", too_big] {
        let run = query(format!("id\n{values}\n"), "count(DISTINCT id)");
        assert_eq!(run.last_line(), "2");
        run.says(&["warning", "\"id\"", "leading zero", "CAST"]);
    }
}

#[test]
fn a_clean_file_draws_no_warning() {
    assert_eq!(query(CLEAN, "*").stderr, "");
}

#[test]
fn the_last_line_can_decide_the_type_and_the_encoding() {
    let csv = windows_1252(&format!("id\n{}\nZoë\n", numbers(50_000)));
    let run = query(csv, "count(id), max(id)");
    assert_eq!(run.last_line(), "50001,Zoë");
    run.says(&["Windows-1252", "line 50002"]);
}

#[test]
fn json_lines_may_have_a_late_key_a_late_string_or_a_huge_integer() {
    let early = "{\"id\":1}\r\n".repeat(5_000);
    let late = r#"{"id":"x","big":18446744073709551615}"#;
    let folder = Folder::with("t.jsonl", format!("\u{feff}{early}\n{late}"));
    let run = folder.sql("SELECT count(*), min(id), max(big) FROM 't.jsonl'");
    assert_eq!(run.last_line(), "5001,1,18446744073709551615");
}

#[test]
fn column_names_match_in_any_case_in_every_format() {
    let folder = Folder::empty();
    for file in ["t.parquet", "t.csv", "t.json"] {
        let copy = format!(r#"COPY (SELECT 5 AS "UserId", 6 AS "Ära") TO '{file}'"#);
        folder.sql(&copy).output();
        for sum in ["userid + ära", "USERID + Ära", r#"t."UserId" + "Ära""#] {
            let run = folder.sql(&format!("SELECT {sum} FROM '{file}' t"));
            assert_eq!(run.last_line(), "11");
        }
    }
}

#[test]
fn names_that_differ_only_in_case_are_both_named() {
    for file in ["t.parquet", "t.csv", "t.json"] {
        let copy = format!(r#"COPY (SELECT 1 AS "Id", 2 AS "ID") TO '{file}'"#);
        let run = Folder::empty().sql(&format!("{copy}; SELECT * FROM '{file}'"));
        run.fails_saying(&["\"Id\"", "\"ID\""]);
    }
}

#[test]
fn filters_and_projections_reach_a_renamed_parquet_scan() {
    let run = Folder::empty().sql(
        r#"COPY (SELECT value AS "A", 2 AS "B" FROM generate_series(1, 9)) TO 't.parquet';
           EXPLAIN SELECT a FROM 't.parquet' WHERE a > 5"#,
    );
    assert!(run.output().contains("predicate=A@0 > 5"), "{}", run.stdout);
    assert!(!run.stdout.contains("B@1"), "{}", run.stdout);
}

#[test]
fn what_copy_writes_can_be_read_back_and_rewritten() {
    let names = ["t.parquet", "t.csv", "t.tsv", "t.jsonl", "t.csv.gz", "a/b/t.json.zst"];
    for name in names {
        for path in [name.to_owned(), format!("memory:///{name}")] {
            let folder = Folder::empty();
            let run = folder.sql(&format!(
                "COPY (SELECT 1 AS a, 'x' AS b) TO '{path}';
                 COPY (SELECT a + 1 AS c, b FROM '{path}') TO '{path}';
                 SELECT c, b FROM '{path}'"
            ));
            assert_eq!(run.last_line(), "2,x", "{path}");
            assert_eq!(folder.entries(), usize::from(path == name), "{path}");
        }
    }
}

#[test]
fn a_named_table_follows_its_file() {
    let sql = "COPY (SELECT 'new' AS other) TO 't.csv'; SELECT other FROM events";
    let args = ["--format=csv", "--table", "Events=t.csv", "-c", sql];
    assert_eq!(Folder::with("t.csv", CLEAN).run(&args).last_line(), "new");
}

#[test]
fn a_folder_is_read_in_name_order_without_sparks_bookkeeping() {
    for extension in ["parquet", "csv", "json"] {
        let folder = Folder::with("out/_SUCCESS", "{}");
        folder.write(&format!("out/.part-1.{extension}.crc"), "crc");
        folder.write(&format!("out/_temporary/0/part.{extension}"), "torn");
        let copies =
            [3, 1, 2].map(|n| format!("COPY (SELECT {n} AS n) TO 'out/part-{n}.{extension}'"));
        folder.sql(&copies.join(";")).output();
        let run = folder.sql("SELECT n FROM 'out'");
        assert_eq!(run.output(), "n\n1\n2\n3\n");
        assert_eq!(run.stderr, "");
    }
}

#[test]
fn hive_partitions_are_columns_and_copy_adds_to_them() {
    for format in ["PARQUET", "CSV", "JSON"] {
        for path in ["out/", "memory:///out/"] {
            let copy = format!(
                "COPY (SELECT * FROM VALUES ('2023', 1), ('2024', 20) t(y, n)) \
                 TO '{path}' STORED AS {format} PARTITIONED BY (y)"
            );
            let total = format!("SELECT sum(n), max(y) + 1 FROM '{path}' WHERE y = 2024");
            let run = Folder::empty().sql(&format!("{copy}; {total}; {copy}; {total}"));
            assert_eq!(run.last_line(), "40,2025", "{format} {path}");
        }
    }
}

#[test]
fn the_csv_files_of_a_folder_must_have_the_same_columns() {
    let folder = Folder::with("in/a.csv", "id,name\n1,x\n");
    folder.write("in/b.csv", "Name;ID\ny;2\n");
    let sql = "SELECT * FROM 'in/*.csv'";
    assert_eq!(folder.sql(sql).output(), "id,name\n1,x\n2,y\n");
    folder.write("in/c.csv", "id\n3\n");
    folder.sql(sql).fails_saying(&["c.csv", "\"name\""]);
}

#[test]
fn one_partition_keeps_rows_in_file_order() {
    let folder = Folder::with("t.csv", format!("value\n{}\n", numbers(30_000)));
    folder.sql("COPY (SELECT * FROM 't.csv') TO 't.parquet'").output();
    let sketch = |table: &str| {
        let run = folder.sql(&format!("SELECT hll_sketch_agg(value) FROM {table}"));
        run.last_line().to_owned()
    };
    let in_order = sketch("generate_series(1, 30000)");
    assert_eq!(sketch("'t.csv'"), in_order);
    assert_eq!(sketch("'t.parquet'"), in_order);
}

#[test]
fn a_file_needs_no_extension_and_may_have_brackets_in_its_name() {
    let folder = Folder::with("export [1].txt", CLEAN);
    folder.sql("COPY (SELECT * FROM 'export [1].txt') TO 't.parquet'").output();
    fs::rename(folder.path("t.parquet"), folder.path("part")).unwrap();
    assert_eq!(folder.sql("SELECT sum(id) FROM 'part'").last_line(), "6");
}

#[test]
fn a_missing_file_is_named() {
    let run = Folder::empty().sql("SELECT * FROM 'nowhere.parquet'");
    run.fails_saying(&["nowhere.parquet", "no such file"]);
}

#[test]
fn sparks_int96_timestamps_load_beyond_the_range_of_nanoseconds() {
    let folder = Folder::empty();
    let file = File::create(folder.path("t.parquet")).unwrap();
    let schema = parse_message_type("message spark { required int96 ts; }").unwrap();
    let mut writer = SerializedFileWriter::new(file, Arc::new(schema), Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    // Nanoseconds within the day, then the Julian day.
    let mut last_day = Int96::new();
    last_day.set_data(0, 0, 5_373_484);
    let values = column.typed::<Int96Type>();
    values.write_batch(&[last_day], None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.close().unwrap();

    let run = folder.sql("SELECT ts FROM 't.parquet'");
    assert_eq!(run.last_line(), "9999-12-31T00:00:00");
}
