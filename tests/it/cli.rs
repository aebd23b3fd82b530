//! The `hll-sql` program: its flags, formats and exit statuses.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::folder::{Folder, Run};

fn print(format: &str, sql: &str) -> String {
    let run = Folder::empty().run(&["--format", format, "-c", sql]);
    run.output().to_owned()
}

#[test]
fn version_names_the_kernel() {
    let kernel = datafusion_hll::core::kernel_name();
    let run = Folder::empty().run(&["--version"]);
    assert!(run.output().contains(kernel));
}

#[test]
fn a_mistake_in_the_flags_is_status_2() {
    let mistakes = [
        "--format xml",
        "--partitions 0",
        "--memory-limit plenty",
        "--table events.csv",
        "--table t=a.csv --table T=b.csv",
    ];
    for flags in mistakes {
        let args: Vec<_> = flags.split(' ').collect();
        assert_eq!(Folder::empty().run(&args).status, Some(2), "{flags}");
    }
}

#[test]
fn commands_and_files_run_in_the_order_given() {
    let script = "\u{feff}-- not; a statement\nSELECT 'x;y' AS b; /* nor; this */";
    let (first, last) = ("-- a comment\nSELECT 1 AS a", "SELECT 3 AS c;;");
    let args = ["--format=json", "-c", first, "-f", "b.sql", "-c", last];
    let run = Folder::with("b.sql", script).run(&args);
    assert_eq!(run.output(), "{\"a\":1}\n{\"b\":\"x;y\"}\n{\"c\":3}\n");
}

#[test]
fn statements_come_from_standard_input_by_default() {
    let folder = Folder::empty();
    let mut command = folder.command(&["--format=csv"]);
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let sql = b"SELECT\n1 AS a;\nSELECT 2 AS b";
    child.stdin.take().unwrap().write_all(sql).unwrap();
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!(run.output(), "a\n1\nb\n2\n");
}

#[test]
fn statements_before_a_failure_run_and_those_after_do_not() {
    for broken in ["SELEC 2", "SELECT 'unclosed", "SELECT missing"] {
        let script = format!("SELECT 1 AS a;\n{broken};\nSELECT 3 AS c");
        let run = Folder::with("job.sql", script).run(&["--format=csv", "-f", "job.sql"]);
        run.fails_saying(&["line 2 of job.sql"]);
        assert_eq!(run.stdout, "a\n1\n");
    }
}

#[test]
fn an_error_carries_sparks_class_and_the_function() {
    let run = Folder::empty().sql("SELECT hll_sketch_agg(1, 22)");
    run.fails_saying(&["HLL_INVALID_LG_K", "hll_sketch_agg"]);
    assert_eq!(run.stdout, "");
}

#[test]
fn timing_follows_each_statement_on_standard_error() {
    let run = Folder::empty().run(&["--timing", "-c", "SELECT 1; SELECT 2"]);
    assert_eq!(run.stderr.lines().count(), 2);
    for line in run.stderr.lines() {
        assert!(line.starts_with("Elapsed ") && line.ends_with(" seconds."));
    }
}

#[test]
fn definitions_and_settings_print_nothing() {
    let sql = "CREATE TABLE t AS SELECT 1; SET datafusion.execution.batch_size = 10; DROP TABLE t";
    for format in ["table", "csv", "json"] {
        assert_eq!(print(format, sql), "");
    }
}

#[test]
fn json_keeps_order_nulls_and_what_json_has_no_form_for() {
    let sql = "SELECT NULL AS z, X'0AFF' AS b, [X'01', CAST(NULL AS BYTEA)] AS l, DATE '2024-02-29' AS d, \
               CAST('NaN' AS DOUBLE) AS n, 1.5 AS f, MAP {1: 'one'} AS m";
    let row = r#"{"z":null,"b":"0aff","l":["01",null],"d":"2024-02-29","n":"NaN","f":1.5,"m":{"1":"one"}}"#;
    assert_eq!(print("json", sql).trim_end(), row);
}

#[test]
fn json_keeps_both_columns_of_one_name() {
    let sql = "SELECT a.x, b.x FROM (SELECT 1 AS x) a, (SELECT 2 AS x) b";
    assert_eq!(print("json", sql), "{\"x\":1,\"x:2\":2}\n");
}

#[test]
fn binary_is_hex_in_every_encoding() {
    for encoding in ["LargeBinary", "BinaryView", "FixedSizeBinary(2)", "Dictionary(Int32, Binary)"]
    {
        let sql = format!("SELECT arrow_cast(X'0AFF', '{encoding}') AS b");
        for format in ["table", "csv", "json"] {
            assert!(print(format, &sql).contains("0aff"), "{encoding} {format}");
        }
    }
}

#[test]
fn csv_quotes_text_and_tells_null_from_empty() {
    let sql = r#"SELECT NULL AS a, '' AS b, 'x,"y"' AS "c,d", ' z' AS e, chr(10) AS f"#;
    let expected = "a,b,\"c,d\",e,f\n,\"\",\"x,\"\"y\"\"\",\" z\",\"\n\"\n";
    assert_eq!(print("csv", sql), expected);
}

#[test]
fn csv_keeps_text_from_running_in_a_spreadsheet_and_the_rest_stay_exact() {
    let sql = "SELECT '=1+2' AS \"@a\", '-1' AS b, -1 AS c, -0.5 AS d, chr(9) || 'x' AS e, '+,' AS f, 'a=' AS g";
    assert_eq!(print("csv", sql), "'@a,b,c,d,e,f,g\n'=1+2,'-1,-1,-0.5,\"'\tx\",\"'+,\",a=\n");
    let exact = "@a,b,c,d,e,f,g\n=1+2,-1,-1,-0.5,\"\tx\",\"+,\",a=\n";
    assert_eq!(print("raw-csv", sql), exact);
    let folder = Folder::empty();
    folder.sql(&format!("COPY ({sql}) TO 't.csv'")).output();
    assert_eq!(folder.read("t.csv"), exact.replacen("-1", "\"-1\"", 1));
}

#[test]
fn a_table_shortens_sketches_and_long_binary() {
    let sql = "SELECT hll_sketch_agg(value) AS s, CAST(repeat('a', 99) AS BYTEA) AS b, \
               theta_sketch_agg(value) AS t FROM generate_series(1, 3)";
    let table = print("table", sql);
    assert!(table.contains("sketch(~3, lgConfigK 12, "), "{table}");
    assert!(table.contains("theta(~3, 3 hashes, "), "{table}");
    assert!(table.contains("6161... (99 bytes)"), "{table}");
}

#[test]
fn a_result_without_rows_has_its_header() {
    let sql = "SELECT 1 AS total WHERE false";
    assert_eq!(print("csv", sql), "total\n");
    assert!(print("table", sql).contains("| total |"));
}

#[test]
fn rows_are_streamed_and_a_closed_pipe_is_quiet() {
    let endless = "SELECT * FROM generate_series(1, 1000000000000)";
    let folder = Folder::empty();
    let mut command = folder.command(&["--format=json", "-c", endless]);
    let mut child = command.spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!(first.unwrap().unwrap(), "{\"value\":1}");
    assert_eq!((run.status, run.stderr.as_str()), (Some(0), ""));
}

#[test]
fn a_large_group_by_spills_under_a_memory_limit() {
    let sql = "SELECT sum(hll_sketch_estimate(s)) FROM (SELECT hll_sketch_agg(value) AS s \
               FROM generate_series(1, 400000) GROUP BY value % 200000)";
    for partitions in ["--partitions=1", "--partitions=2"] {
        let run = |limit: &str| Folder::empty().run(&[partitions, limit, "-c", sql]);
        let (tight, ample) = (run("--memory-limit=8M"), run("--memory-limit=2G"));
        assert_eq!(tight.output(), ample.output());
    }
}

#[test]
fn running_out_of_memory_names_the_remedy() {
    let sql = "SELECT count(DISTINCT value), sum(value) / 2, array_agg(value) \
               FROM generate_series(1, 1000000)";
    let run = Folder::empty().run(&["--memory-limit=100K", "-c", sql]);
    run.fails_saying(&["--memory-limit"]);

    let sql = "SELECT hll_sketch_agg(value) FROM range(300000) GROUP BY value % 100000";
    let run = Folder::empty().run(&["--memory-limit=1K", "--partitions=1", "-c", sql]);
    run.fails_saying(&["too small", "spill", "--memory-limit"]);
    assert!(!run.stderr.contains("should succeed"), "{}", run.stderr);
}

#[test]
fn a_sketch_repeated_past_two_gib_is_an_error_and_no_panic() {
    let sql = "SELECT (SELECT hll_sketch_agg(x, 19) FROM generate_series(1, 60000) t(x)) \
               FROM generate_series(1, 8000)";
    let run = Folder::empty().sql(sql);
    run.fails_saying(&["2 GiB", "batch_size"]);
    assert!(!run.stderr.contains("panic"), "{}", run.stderr);
}

#[test]
fn a_failed_copy_leaves_nothing_new_and_harms_nothing_old() {
    let folder = Folder::with("old.csv", "kept");
    for target in ["'old.csv'", "'new.parquet'", "'a/b/' STORED AS PARQUET"] {
        let rows = "SELECT 1 / (50000 - value) FROM generate_series(1, 50000)";
        let run = folder.sql(&format!("COPY ({rows}) TO {target}"));
        run.fails_saying(&["zero"]);
        assert_eq!(folder.entries(), 1);
        assert_eq!(folder.read("old.csv"), "kept");
    }
}
