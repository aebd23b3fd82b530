//! `hll-sql --spark`. The answers are those of Apache Spark 4.3.0.

use crate::folder::{Folder, Run};

fn spark(folder: &Folder, sql: &str) -> Run {
    folder.run(&["--spark", "--format", "csv", "--partitions", "1", "-c", sql])
}

#[test]
fn expressions_give_sparks_values() {
    let expressions = [
        ("CAST(TIMESTAMP '2024-01-01 10:00:00.120' AS STRING)", "2024-01-01 10:00:00.12"),
        ("concat('u', 1e10, TIMESTAMP '2024-01-01')", "u1.0E102024-01-01 00:00:00"),
        ("concat('u', NULL) IS NULL", "true"),
        ("1e10 || 'x'", "1.0E10x"),
        ("16 >> 1 + 1", "4"),
        ("CAST(TIMESTAMP '1969-12-31 23:59:59.5' AS LONG)", "-1"),
        ("CAST(TIMESTAMP '1969-12-31 23:59:59.5' AS DOUBLE)", "-0.5"),
        ("CAST(TIMESTAMP '2024-01-01 00:00:00.5' AS DECIMAL(20, 3))", "1704067200.500"),
        ("TRY_CAST(TIMESTAMP '2024-01-01' AS SMALLINT) IS NULL", "true"),
        ("hex(CAST('é' AS BINARY))", "C3A9"),
        ("hex(CAST(CAST(1 AS INT) AS BINARY))", "00000001"),
        ("if(7 / 2 = 3.5, 'yes', 'no')", "yes"),
        ("length(base64(repeat('a', 60)))", "82"),
        ("length(unbase64(base64(repeat('a', 60))))", "60"),
        ("hex(unbase64('\"YQ==\"'))", "61"),
    ];
    for (expression, value) in expressions {
        let run = spark(&Folder::empty(), &format!("SELECT {expression} AS v"));
        assert_eq!(run.last_line(), value, "{expression}");
    }
    spark(&Folder::empty(), "SELECT CAST(array(1) AS STRING)").fails_saying(&["other text"]);
    assert_eq!(
        Folder::empty().sql("SELECT concat(7 / 2, NULL, 1e10)").last_line(),
        "310000000000.0"
    );
}

#[test]
fn distinct_strings_are_joined_in_one_order() {
    for (rows, joined) in [("('z'), ('b'), ('q'), ('a'), ('b')", "abqz"), ("(2), (10), (2)", "102")]
    {
        let sql = format!("SELECT string_agg(DISTINCT c) FROM VALUES {rows} t(c)");
        assert_eq!(spark(&Folder::empty(), &sql).last_line(), joined);
    }
}

#[test]
fn an_instant_is_cast_in_the_sessions_zone() {
    let sql = "SET datafusion.execution.time_zone = 'America/New_York';
               SELECT CAST(t AS STRING) AS a, CAST(t AS DATE) AS b, CAST(t AS BIGINT) AS c
               FROM (SELECT arrow_cast(0, 'Timestamp(Second, Some(\"UTC\"))') AS t)";
    assert_eq!(spark(&Folder::empty(), sql).last_line(), "1969-12-31 19:00:00,1969-12-31,0");
}

#[test]
fn a_count_hashes_sparks_type_or_is_refused() {
    let count = |values: &str| {
        spark(&Folder::empty(), &format!("SELECT approx_count_distinct({values}) FROM range(1000)"))
    };
    assert_eq!(count("CAST(id AS BIGINT UNSIGNED)").last_line(), "1034");
    assert_eq!(count("CAST(id AS INT UNSIGNED)").last_line(), "1026");
    assert_eq!(count("make_interval(1, 2, 3, 4)").last_line(), "1");
    count("arrow_cast(array(id), 'List(UInt64)')").fails_saying(&["UINT64", "Spark"]);
    count("struct(id, INTERVAL 1 DAY)").fails_saying(&["INTERVAL", "Spark"]);
}

#[test]
fn a_frame_takes_an_unquoted_interval() {
    let sql =
        "SELECT approx_count_distinct(d) OVER (ORDER BY d RANGE INTERVAL 6 DAYS PRECEDING) AS n
               FROM VALUES (DATE '2024-01-01'), (DATE '2024-01-07'), (DATE '2024-01-08') t(d)";
    assert_eq!(spark(&Folder::empty(), sql).output(), "n\n1\n2\n2\n");
}

#[test]
fn partition_folders_have_sparks_types() {
    for (values, typed) in [
        (["01", "+2"], "Int32,1"),
        (["1", "3000000000"], "Int64,1"),
        (["1d", "2"], "Float64,1.0"),
        (["1.5", "3000000000"], "Utf8,1.5"),
        (["1e3", "99999999999999999999"], "\"Decimal128(20, 0)\",1000"),
        (
            ["2024-01-01", "2024-01-01 10%3A00%3A00"],
            r#""Timestamp(µs, ""UTC"")",2024-01-01 00:00:00"#,
        ),
        (["01", "x"], "Utf8,01"),
    ] {
        let folder = Folder::empty();
        values.iter().for_each(|value| folder.write(&format!("t/k={value}/a.csv"), "u\n1\n"));
        let run = spark(&folder, "SELECT arrow_typeof(min(k)), CAST(min(k) AS STRING) FROM 't'");
        assert_eq!(run.last_line(), typed);
    }
}

#[test]
fn a_time_with_no_offset_is_read_in_the_sessions_zone() {
    // New York's clocks skip this time.
    let folder = Folder::with("a.csv", "t\n2024-03-10 02:30:00\n2024-01-01T00:00:00Z\n");
    folder.write("a.json", r#"{"T": "2024-03-10 02:30:00", "s": {"t": "2024-03-10 02:30:00"}}"#);
    folder.write("f/t=2024-03-10 02%3A30%3A00/a.csv", "u\n1\n");
    for (table, column) in [
        ("STORED AS CSV LOCATION 'a.csv'", "t"),
        ("(t TIMESTAMP) STORED AS CSV LOCATION 'a.csv'", "t"),
        ("(t TIMESTAMP) STORED AS JSON LOCATION 'a.json'", "t"),
        ("(s STRUCT<t: TIMESTAMP>) STORED AS JSON LOCATION 'a.json'", "s.t"),
        ("STORED AS CSV LOCATION 'f/'", "t"),
    ] {
        for (zone, seconds) in [("UTC", "1710037800"), ("America/New_York", "1710055800")] {
            let sql = format!(
                "CREATE EXTERNAL TABLE e {table}; SET TIME ZONE '{zone}';
                 SELECT CAST({column} AS BIGINT) AS v FROM e WHERE {column} = '2024-03-10 02:30:00'"
            );
            assert_eq!(spark(&folder, &sql).last_line(), seconds, "{sql}");
        }
    }
}

#[test]
fn a_partition_that_is_a_time_reads_back_as_it_was_written() {
    let insert = "INSERT OVERWRITE TABLE e PARTITION (t = TIMESTAMP '2024-01-01 10:00:00') SELECT";
    let sql = format!(
        "SET TIME ZONE 'America/New_York';
         CREATE EXTERNAL TABLE e (u INT, t TIMESTAMP) STORED AS PARQUET PARTITIONED BY (t) LOCATION 'f/';
         {insert} 1; {insert} 2;
         SELECT sum(u), max(unix_timestamp(t)) FROM e"
    );
    assert_eq!(spark(&Folder::empty(), &sql).last_line(), "2,1704121200");
}

#[test]
fn a_scripts_first_lines_are_followed_or_passed_over() {
    let sql = "SET spark.sql.shuffle.partitions=200;
               SET spark.sql.adaptive.enabled = true;
               SET spark.executor.memory = 4g;
               SET spark.sql.ansi.enabled = TRUE;
               CREATE TEMP VIEW `Visits` AS SELECT 1 AS userId;
               CREATE OR REPLACE TEMPORARY VIEW visits (userId) AS SELECT 2;
               SELECT * FROM VISITS";
    let run = spark(&Folder::empty(), sql);
    assert_eq!(run.output(), "userId\n2\n");
    run.says(&["spark.sql.shuffle.partitions", "spark.executor.memory", "passed over"]);
}

#[test]
fn the_time_zone_is_set_in_sparks_ways() {
    for (setting, time) in [
        ("spark.sql.session.timeZone = America/New_York", "1969-12-31 19:00:00"),
        ("spark.sql.session.timeZone='America/New_York'", "1969-12-31 19:00:00"),
        ("spark.sql.session.timeZone = +05:30", "1970-01-01 05:30:00"),
        ("TIME ZONE 'Asia/Tokyo'", "1970-01-01 09:00:00"),
    ] {
        let sql = format!("SET {setting}; SELECT string(timestamp_seconds(0)) AS t");
        assert_eq!(spark(&Folder::empty(), &sql).last_line(), time, "{setting}");
    }
    spark(&Folder::empty(), "SET TIME ZONE 'Mars/Olympus'")
        .fails_saying(&["Mars/Olympus", "Spark"]);
}

#[test]
fn a_setting_that_is_not_followed_is_refused() {
    for (key, value) in [
        ("spark.sql.ansi.enabled", "false"),
        ("spark.sql.caseSensitive", "true"),
        ("spark.sql.legacy.timeParserPolicy", "LEGACY"),
        ("spark.sql.legacy.sizeOfNull", "true"),
        ("spark.sql.unheard.of", "1"),
        ("spark.sql.sources.partitionOverwriteMode", "sometimes"),
    ] {
        spark(&Folder::empty(), &format!("SET {key} = {value}")).fails_saying(&[key, "Spark"]);
    }
    spark(&Folder::empty(), "CREATE GLOBAL TEMP VIEW v AS SELECT 1")
        .fails_saying(&["GLOBAL", "Spark"]);
}

#[test]
fn a_column_has_the_name_that_was_written() {
    let sql = "SELECT USERID, ctx.appid, count(*) AS userCount, max(userId) + 1, CAST(n AS STRING)
               FROM (SELECT 1 AS userId, named_struct('appId', 2) AS ctx, 3 AS n)
               GROUP BY 1, 2, 5 ORDER BY USERCOUNT, 4";
    assert_eq!(
        spark(&Folder::empty(), sql).output(),
        "USERID,appid,userCount,max(userId) + 1,n\n1,2,1,2,3\n"
    );
    let sql = "SELECT *, explode(array(5)), 7, 7 FROM range(1), VALUES ('a')";
    assert_eq!(spark(&Folder::empty(), sql).output(), "id,col1,col,7,7:4\n0,a,5,7,7\n");
}

#[test]
fn datafusions_own_statements_and_names_still_work() {
    let sql = r#"SET datafusion.execution.batch_size = 100;
                 COPY (SELECT value, column1 AS Day FROM range(2), VALUES (5)) TO "out/"
                 STORED AS PARQUET PARTITIONED BY (`day`) OPTIONS ('format.compression' "snappy");
                 CREATE EXTERNAL TABLE t STORED AS PARQUET LOCATION 'out/';
                 EXPLAIN SELECT 1.5 FROM t;
                 SELECT sum(value) + max(day) AS v FROM "out/""#;
    assert_eq!(spark(&Folder::empty(), sql).last_line(), "6");
}

#[test]
fn a_path_may_follow_its_format() {
    let folder = Folder::empty();
    let sql = "COPY (SELECT 7 AS userId) TO 'Out/a.parquet';
               SELECT max(e.USERID) AS v FROM PARQUET.`Out/a.parquet` e";
    assert_eq!(spark(&folder, sql).last_line(), "7");
    spark(&folder, "SELECT * FROM csv.`a.csv`").fails_saying(&["Spark", "header"]);
}

#[test]
fn a_function_that_is_missing_is_not_taken_for_a_slip() {
    spark(&Folder::empty(), "SELECT sentences('a')").fails_saying(&["sentences", "Spark"]);
}

#[test]
fn text_is_read_as_spark_reads_it_only_with_the_flag() {
    let sql = r#"SELECT "x" AS a, length('\n') AS B FROM VALUES (1) t(x)"#;
    assert_eq!(spark(&Folder::empty(), sql).output(), "a,B\nx,1\n");
    assert_eq!(Folder::empty().sql(sql).output(), "a,b\n1,2\n");
}

#[test]
fn no_error_prints_a_syntax_tree() {
    for (sql, name) in [
        ("SELECT 'a' RLIKE 'b'", "RLIKE near line 1, column 8"),
        ("SELECT * FROM (SELECT 1 AS k, 2 AS x) PIVOT (sum(x) FOR k IN (1))", "PIVOT"),
        ("SELECT * FROM range(1) a ANTI JOIN range(1) b USING (value)", "ANTI"),
        ("SELECT a[1].\"b\" FROM (SELECT [1] AS a)", "expr: b"),
        ("SELECT 7 DIV 2", "DIV"),
    ] {
        let run = Folder::empty().sql(sql);
        run.fails_saying(&[name]);
        assert!(!run.stderr.contains(['{', '}']), "{}", run.stderr);
    }
}

#[tokio::test]
async fn a_context_of_ones_own_reads_sparks_sql() {
    use datafusion::execution::SessionStateBuilder;
    use datafusion::prelude::SessionContext;

    let state = datafusion_hll::spark::install(SessionStateBuilder::new_with_default_features());
    let mut ctx = SessionContext::new_with_state(state.build());
    datafusion_hll::register_all(&mut ctx).unwrap();
    for sql in
        ["SET spark.sql.shuffle.partitions = 8", "CREATE TEMP VIEW v AS SELECT 1.50 AS Price"]
    {
        datafusion_hll::sql(&ctx, sql).await.unwrap().collect().await.unwrap();
    }
    let rows = datafusion_hll::sql(&ctx, "SELECT * FROM v WHERE price > 7 DIV 4").await.unwrap();
    let text = rows.to_string().await.unwrap();
    assert!(text.contains("| Price |") && text.contains("| 1.50 "), "{text}");
}

#[test]
fn calls_may_differ_only_in_a_cast() {
    let groups = "SELECT max(CAST(x AS INT)) AS a, max(CAST(x AS STRING)) AS b, max(x) AS c,
                         approx_count_distinct(x) AS d, approx_count_distinct(CAST(x AS STRING)) AS e
                  FROM VALUES (9), (10) t(x) HAVING max(CAST(x AS STRING)) = '9'";
    let windows = "SELECT max(x) OVER () AS a, max(CAST(x AS STRING)) OVER () AS b
                   FROM VALUES (9), (10) t(x)";
    for (sql, row) in [(groups, "10,9,10,2,2"), (windows, "10,9")] {
        assert_eq!(spark(&Folder::empty(), sql).last_line(), row);
        assert_eq!(Folder::empty().sql(sql).last_line(), row);
    }
}

#[test]
fn a_long_chain_of_arithmetic_needs_brackets() {
    let sum = |term: &str, count: usize| vec![term; count].join(" + ");
    let run = |sum: String| spark(&Folder::empty(), &format!("SELECT {sum} AS v"));
    run(sum("1", 202)).fails_saying(&["Spark", "200", "brackets"]);
    assert_eq!(run(sum(&format!("({})", sum("1", 15)), 15)).last_line(), "225");
}
