//! The files and folders that `hll-sql` reads and writes.

use std::fs::{self, File};
use std::sync::Arc;

use datafusion::parquet::data_type::{Int96, Int96Type};
use datafusion::parquet::file::writer::SerializedFileWriter;
use datafusion::parquet::schema::parser::parse_message_type;

use crate::folder::Folder;

const PEOPLE: &str = "id,name\n1,Ann\n2,Bo\n3,Cy\n";

#[test]
fn json_lines_may_have_a_late_key_a_late_string_or_a_huge_integer() {
    let early = "{\"id\":1}\r\n".repeat(5_000);
    let late = r#"{"id":"x","big":18446744073709551615}"#;
    let folder = Folder::with("t.jsonl", format!("\u{feff}{early}\n{late}"));
    let run = folder.sql("SELECT count(*), min(id), max(big) FROM 't.jsonl'");
    assert_eq!(run.last_line(), "5001,1,18446744073709551615");
}

#[test]
fn json_integers_of_any_length_and_at_any_depth_stay_distinct() {
    let line = |last| format!(r#"{{"who":{{"id":12345678901234567890{last}}}}}"#);
    let folder = Folder::with("t.jsonl", format!("{}\n{}", line(1), line(2)));
    let run = folder.sql("SELECT approx_count_distinct(t.who['id']) FROM 't.jsonl' t");
    assert_eq!(run.last_line(), "2");
}

#[test]
fn a_subquery_may_quote_an_outer_column_as_its_file_spells_it() {
    let sql = "SELECT count(*) FROM 't.csv' t WHERE EXISTS (SELECT 1 FROM VALUES (2) v(x) WHERE x = \"UserId\")";
    assert_eq!(Folder::with("t.csv", "UserId\n1\n2\n").sql(sql).last_line(), "1");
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
fn a_struct_keeps_its_fields_beside_a_renamed_column_and_as_one() {
    let folder = Folder::empty();
    let rows = r#"SELECT 1 AS "Id", named_struct('x', 2) AS a, named_struct('x', 3) AS "B""#;
    folder.store("t.parquet", rows);
    let sql = "SELECT sum(id), sum(a.x), sum(b.x) FROM 't.parquet' WHERE a.x < b.x";
    assert_eq!(folder.sql(sql).last_line(), "1,2,3");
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
    assert!(run.output().contains("predicate=a@0 > 5"), "{}", run.stdout);
    assert!(!run.stdout.contains("b@1"), "{}", run.stdout);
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
    assert_eq!(Folder::with("t.csv", PEOPLE).run(&args).last_line(), "new");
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
            let run = Folder::empty()
                .sql(&format!("{copy}; {total}; {copy} OPTIONS ('mode' 'append'); {total}"));
            assert_eq!(run.last_line(), "40,2025", "{format} {path}");
        }
    }
}

#[test]
fn a_pattern_chooses_files_and_folders_as_in_a_shell() {
    let folder = Folder::empty();
    for (n, name) in ["a.csv", "may/a.csv", "may/b.csv", "june/a.csv"].iter().enumerate() {
        folder.write(&format!("logs/{name}"), format!("n\n{}\n", 1 << n));
    }
    for (pattern, sum) in [("*.csv", "1"), ("*/a.csv", "10"), ("m*", "6"), ("**/a.csv", "11")] {
        assert_eq!(folder.sql(&format!("SELECT sum(n) FROM 'logs/{pattern}'")).last_line(), sum);
    }
}

#[test]
fn a_pattern_over_partitioned_parquet_takes_the_folders_that_it_names() {
    let folder = Folder::empty();
    let copy =
        "COPY (VALUES (1, 'a'), (2, 'b')) TO 't/' STORED AS PARQUET PARTITIONED BY (column2)";
    folder.sql(copy).output();
    for pattern in ["*.parquet", "*/*.parquet", "column2=*"] {
        let run = folder.sql(&format!("SELECT sum(column1), max(column2) FROM 't/{pattern}'"));
        assert_eq!(run.last_line(), "3,b");
    }
    assert_eq!(folder.sql("SELECT * FROM 't/column2=a*'").output(), "column1,column2\n1,a\n");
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
    let rows: String = (1..=30_000).map(|n| format!("{n}\n")).collect();
    let folder = Folder::with("t.csv", format!("value\n{rows}"));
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
    let folder = Folder::with("export [1].txt", PEOPLE);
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
