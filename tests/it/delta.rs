//! Delta tables in `hll-sql`.

use std::fs;
use std::sync::Arc;

use datafusion::arrow::array::{Int64Array, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::parquet::arrow::ArrowWriter;
use serde_json::{Value, json};

use crate::folder::Folder;

pub const PLANES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/data/delta_planes");

/// A deletion vector for rows 0 and 2, in Z85.
const FIRST_AND_THIRD: &str = "^Bg9^0rr910000000000iXQKl0rr91000315c8Xg00062";

fn column(name: &str, kind: impl Into<Value>, metadata: Value) -> Value {
    json!({"name": name, "type": kind.into(), "nullable": true, "metadata": metadata})
}

/// Starts the table `t`, with these reader features.
fn create(columns: &[Value], features: &[&str]) -> Folder {
    let mode = if features.contains(&"columnMapping") { "name" } else { "none" };
    create_with(columns, features, mode, &[])
}

fn create_with(columns: &[Value], features: &[&str], mode: &str, keys: &[&str]) -> Folder {
    let schema = json!({"type": "struct", "fields": columns}).to_string();
    let protocol = json!({"protocol": {"minReaderVersion": 3, "minWriterVersion": 7,
        "readerFeatures": features, "writerFeatures": features}});
    let metadata = json!({"metaData": {"id": "t", "format": {"provider": "parquet", "options": {}},
        "schemaString": schema, "partitionColumns": keys, "createdTime": 0,
        "configuration": {"delta.columnMapping.mode": mode}}});
    Folder::with(&format!("t/_delta_log/{:020}.json", 0), format!("{protocol}\n{metadata}\n"))
}

/// Commits a file that is already in the table's folder.
fn add(folder: &Folder, name: &str, action: Value) {
    let size = fs::metadata(folder.path(&format!("t/{name}"))).unwrap().len();
    let mut all = json!({"path": name, "size": size, "partitionValues": {}, "modificationTime": 0,
        "dataChange": true});
    all.as_object_mut().unwrap().extend(action.as_object().unwrap().clone());
    let version = fs::read_dir(folder.path("t/_delta_log")).unwrap().count();
    folder.write(&format!("t/_delta_log/{version:020}.json"), json!({"add": all}).to_string());
}

#[test]
fn a_table_is_read_as_its_current_version() {
    let daily = PLANES.replace("delta_planes", "daily_planes.parquet");
    let select = "SELECT origin, count(*), hll_sketch_normalize(hll_union_agg(planes))";
    let folder = Folder::empty();
    let week = format!("{select} FROM (SELECT * FROM '{daily}' WHERE day < '2013-01-08') t");
    let expected = folder.sql(&format!("{week} GROUP BY 1 ORDER BY 1"));
    for from in [format!("'{PLANES}' t"), format!("'{PLANES}/' t"), "t".to_owned()] {
        let sql = format!("{select} FROM {from} GROUP BY 1 ORDER BY 1");
        let run = folder.run(&["--format=csv", "--table", &format!("t={PLANES}"), "-c", &sql]);
        assert_eq!(run.output(), expected.output());
    }
}

#[test]
fn filters_leave_files_unread() {
    for (filter, files) in [("origin = 'JFK'", 2), ("day > '2013-01-04'", 3), ("true", 6)] {
        let sql = format!("EXPLAIN ANALYZE SELECT planes FROM '{PLANES}' WHERE {filter}");
        let run = Folder::empty().sql(&sql);
        assert!(run.output().contains(&format!("files_opened={files},")), "{}", run.stdout);
    }
}

#[test]
fn deleted_rows_are_left_out_and_mapped_columns_are_found_in_name_order() {
    let mapped = |name, kind, id| {
        let stored = format!("c{id}");
        column(
            name,
            kind,
            json!({"delta.columnMapping.id": id, "delta.columnMapping.physicalName": stored}),
        )
    };
    let columns = [mapped("User Id", "long", 1), mapped("X", "double", 2)];
    let folder = create(&columns, &["deletionVectors", "columnMapping"]);
    let deleted = json!({"stats": r#"{"numRecords": 4}"#, "deletionVector": {"storageType": "i",
        "pathOrInlineDv": FIRST_AND_THIRD, "sizeInBytes": 36, "cardinality": 2}});
    for (name, first, action) in
        [("b", 10, deleted.clone()), ("a", 0, json!({})), ("d", 30, deleted), ("c", 20, json!({}))]
    {
        let rows = format!("SELECT value + {first} AS c1, value * 1e0 AS c2 FROM range(4)");
        folder.store(&format!("t/{name}.parquet"), &rows);
        add(&folder, &format!("{name}.parquet"), action);
    }
    let ids = r#"SELECT string_agg("user id"::TEXT, ' ') FROM 't'"#;
    assert_eq!(folder.sql(ids).last_line(), "0 1 2 3 11 13 20 21 22 23 31 33");
    assert_eq!(folder.sql(&format!("{ids} WHERE x > 1.5")).last_line(), "2 3 13 22 23 33");
    let counts = "SELECT count(*), approx_count_distinct(X) FROM 't'; SELECT count(*) FROM 't'";
    let run = folder.run(&["--format=csv", "--partitions=3", "-c", counts]);
    assert!(run.output().contains("\n12,4\n") && run.last_line() == "12", "{}", run.stdout);
}

#[test]
fn bounds_in_the_log_are_not_taken_for_values() {
    let folder =
        create(&[column("x", "double", json!({})), column("ts", "timestamp", json!({}))], &[]);
    folder.store(
        "t/a.parquet",
        "SELECT CAST(CASE value WHEN 1 THEN 'NaN' ELSE '1' END AS DOUBLE) AS x,
                arrow_cast(value, 'Timestamp(Microsecond, Some(\"UTC\"))') AS ts FROM range(3)",
    );
    let bounds = json!({"x": 1.0, "ts": "1970-01-01T00:00:00.000Z"});
    let stats = json!({"numRecords": 3, "minValues": bounds, "maxValues": bounds, "nullCount": {"x": 0, "ts": 0}});
    add(&folder, "a.parquet", json!({"stats": stats.to_string()}));
    for (filter, counts) in [
        ("x > 5", "1,1"),
        ("ts >= '1970-01-01'", "2,3"),
        ("ts > '1970-01-01 00:00:00.000001'", "1,1"),
    ] {
        let sql = "SELECT approx_count_distinct(x), approx_count_distinct(ts) FROM 't' WHERE";
        assert_eq!(folder.sql(&format!("{sql} {filter}")).last_line(), counts, "{filter}");
    }
}

#[test]
fn a_collated_column_counts_under_its_collation() {
    let lower = |name: &str| json!({"__COLLATIONS": {name: "spark.UTF8_LCASE"}});
    let versioned = json!({"__COLLATIONS": {"x": "icu.UNICODE_CI.75.1"}});
    let inner = json!({"type": "struct", "fields": [column("x", "string", versioned)]});
    let folder =
        create(&[column("Name", "string", lower("Name")), column("st", inner, json!({}))], &[]);
    let rows =
        "SELECT s AS \"Name\", named_struct('x', s) AS st FROM VALUES ('a'), ('A'), ('b') v(s)";
    folder.store("t/a.parquet", rows);
    add(&folder, "a.parquet", json!({}));
    let counts = "SELECT approx_count_distinct(NAME), approx_count_distinct(st.x),
                         approx_count_distinct(name COLLATE UTF8_BINARY) AS bytewise FROM 't'";
    assert_eq!(folder.sql(counts).last_line(), "2,2,3");
    assert_eq!(folder.sql("SELECT count(DISTINCT name) FROM 't'").last_line(), "2");
}

#[test]
fn a_shifted_date_is_refused() {
    let folder = create(&[column("old_date", "date", json!({}))], &[]);
    folder.write("t/a.parquet", fs::read("tests/files/legacy_calendar.parquet").unwrap());
    add(&folder, "a.parquet", json!({}));
    folder.sql("SELECT min(old_date) FROM 't'").fails_saying(&["legacy calendar"]);
}

#[test]
fn an_unknown_feature_a_lost_file_and_plain_files_are_errors() {
    let columns = [column("u", "long", json!({}))];
    create(&columns, &["timeTravelToTomorrow"])
        .sql("SELECT * FROM 't'")
        .fails_saying(&["timeTravelToTomorrow"]);

    let folder = create(&columns, &[]);
    assert_eq!(folder.sql("SELECT count(u) FROM 't'").last_line(), "0");
    folder.store("t/a.parquet", "SELECT 1 AS u");
    add(&folder, "a.parquet", json!({}));
    folder.sql("COPY (SELECT 2 AS u) TO 't/' STORED AS PARQUET").fails_saying(&["Delta"]);
    folder.sql("SELECT * FROM 't/*.parquet'").fails_saying(&["Delta", "WHERE"]);
    fs::remove_file(folder.path("t/a.parquet")).unwrap();
    folder.sql("SELECT count(u) FROM 't'").fails_saying(&["a.parquet"]);
}

#[test]
fn an_empty_log_and_an_empty_commit_are_refused() {
    let folder = Folder::empty();
    folder.store("all/t/dead.parquet", "SELECT 1 AS u");
    fs::create_dir(folder.path("all/t/_delta_log")).unwrap();
    for path in ["all/t", "./all", "all/t/*.parquet"] {
        folder.sql(&format!("SELECT * FROM '{path}'")).fails_saying(&["Delta"]);
    }

    let folder = create(&[column("u", "long", json!({}))], &[]);
    folder.write(&format!("t/_delta_log/{:020}.json", 1), "");
    folder.sql("SELECT * FROM 't'").fails_saying(&["0001.json", "empty"]);
}

#[test]
fn a_column_is_found_by_its_id_or_in_another_case() {
    let labels = json!({"delta.columnMapping.id": 7, "delta.columnMapping.physicalName": "c7"});
    let folder = create_with(&[column("u", "long", labels)], &["columnMapping"], "id", &[]);
    let numbered = |name, id: &str| {
        Field::new(name, DataType::Int64, true)
            .with_metadata([("PARQUET:field_id".into(), id.into())].into())
    };
    let schema = Arc::new(Schema::new(vec![numbered("u", "3"), numbered("old", "7")]));
    let values = [100, 5].map(|value| Arc::new(Int64Array::from(vec![value])) as _);
    let mut writer = ArrowWriter::try_new(Vec::new(), Arc::clone(&schema), None).unwrap();
    writer.write(&RecordBatch::try_new(schema, values.to_vec()).unwrap()).unwrap();
    folder.write("t/a.parquet", writer.into_inner().unwrap());
    add(&folder, "a.parquet", json!({}));
    assert_eq!(folder.sql("SELECT sum(u), max(u) FROM 't' WHERE u < 9").last_line(), "5,5");

    let inner = json!({"type": "struct", "fields": [column("inner", "long", json!({}))]});
    let folder =
        create(&[column("userId", "long", json!({})), column("st", inner, json!({}))], &[]);
    folder.store("t/a.parquet", r#"SELECT 1 AS "USERID", named_struct('INNER', 2) AS st"#);
    add(&folder, "a.parquet", json!({}));
    assert_eq!(folder.sql("SELECT userid, st['inner'] FROM 't'").last_line(), "1,2");
}

#[test]
fn partition_values_are_read_as_spark_writes_them() {
    let kinds = [("u", "long"), ("p", "decimal(5,2)"), ("s", "string"), ("at", "timestamp")];
    let columns = kinds.map(|(name, kind)| column(name, kind, json!({})));
    let folder = create_with(&columns, &[], "none", &["p", "s", "at"]);
    for (name, values) in [("a", ["1.5", "x", "2024-01-01 10:00:00"]), ("b", ["", "", ""])] {
        folder.store(&format!("t/{name}.parquet"), "SELECT 1 AS u");
        let values = json!({"p": values[0], "s": values[1], "at": values[2]});
        add(&folder, &format!("{name}.parquet"), json!({"partitionValues": values}));
    }
    assert_eq!(
        folder.sql("SELECT * FROM 't'").output(),
        "u,p,s,at\n1,1.50,x,2024-01-01T10:00:00Z\n1,,,\n"
    );
    assert_eq!(folder.sql("SELECT count(*) FROM 't' WHERE p > 1 OR s IS NULL").last_line(), "2");
}

#[test]
fn a_struct_whose_fields_were_all_replaced_has_nulls_in_them() {
    let new = json!({"type": "struct", "fields": [column("b", "long", json!({}))]});
    let list = json!({"type": "array", "elementType": new, "containsNull": true});
    let folder = create(&[column("st", new, json!({})), column("l", list, json!({}))], &[]);
    for (name, field) in [("1.parquet", "a"), ("2.parquet", "b")] {
        let value = format!("named_struct('{field}', 5)");
        folder.store(&format!("t/{name}"), &format!("SELECT {value} AS st, [{value}] AS l"));
        add(&folder, name, json!({}));
    }
    assert_eq!(
        folder.sql("SELECT * FROM 't'").output(),
        "st,l\n{b: NULL},[{b: NULL}]\n{b: 5},[{b: 5}]\n"
    );
    assert_eq!(folder.sql("SELECT count(st), count(st.b) FROM 't'").last_line(), "2,1");
}

#[test]
fn an_empty_deletion_vector_deletes_nothing_or_is_damaged() {
    for (cardinality, text) in [(0, ""), (1, ""), (1, "#0")] {
        let folder = create(&[column("u", "long", json!({}))], &["deletionVectors"]);
        folder.store("t/a.parquet", "SELECT 1 AS u");
        let vector = json!({"storageType": "i", "pathOrInlineDv": text, "sizeInBytes": 0, "cardinality": cardinality});
        add(&folder, "a.parquet", json!({"deletionVector": vector}));
        match folder.sql("SELECT count(u) FROM 't'") {
            run if cardinality == 0 => assert_eq!(run.last_line(), "1"),
            run => run.fails_saying(&["deletion vector of a.parquet is cut short"]),
        }
    }
}

#[cfg(unix)]
#[test]
fn a_long_log_is_read_and_added_to_with_few_files_open() {
    let folder = create(&[column("id", "long", json!({}))], &[]);
    folder.store("one.parquet", "SELECT 1 AS id");
    for number in 0..300 {
        let name = format!("{number}.parquet");
        fs::copy(folder.path("one.parquet"), folder.path(&format!("t/{name}"))).unwrap();
        add(&folder, &name, json!({}));
    }
    let sum_after = |sql: &str| {
        let mut shell = std::process::Command::new("sh");
        shell.current_dir(folder.path("")).args(["-c", r#"ulimit -n 128 && exec "$@""#, "sh"]);
        shell.args([env!("CARGO_BIN_EXE_hll-sql"), "--format=csv", "--partitions=1"]);
        shell.args(["--table", "t=t", "-c", &format!("{sql} SELECT sum(id) FROM t")]);
        crate::folder::Run::from(shell.output().unwrap()).last_line().to_owned()
    };
    assert_eq!(sum_after(""), "300");
    assert_eq!(sum_after("INSERT INTO t VALUES (7);"), "307");
}
