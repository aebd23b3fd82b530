//! Queries and folders for which Ballista alone gives a wrong count.

use std::fs;

use tempfile::TempDir;

use crate::events::Events;
use crate::processes::Cluster;

#[test]
fn a_windows_filter_reaches_the_executors_or_is_refused() {
    let events = Events::write();
    let cluster = Cluster::start(1, events.path());
    let over = |call| format!("{call} FILTER (WHERE n % 2 = 0) OVER ()");
    let select = |columns| format!("SELECT {columns} FROM events WHERE n < 4 LIMIT 1");
    let counts = format!("{} AS a, {} AS b", over("approx_count_distinct(n)"), over("count(*)"));
    assert_eq!(cluster.query(&select(counts)).success(), "{\"a\":2,\"b\":2}\n");
    cluster.query(&select(over("array_agg(n)"))).assert_failed_with("would lose the FILTER");
}

#[test]
fn rewritten_queries_give_the_answers_of_one_process() {
    let events = Events::write();
    let cluster = Cluster::start(1, events.path());
    for sql in [
        "SELECT region, approx_count_distinct(spark_string(n * 1e5)) AS v
         FROM events WHERE region = 9 GROUP BY region WITH ROLLUP ORDER BY region",
        "SELECT n, count(*) OVER (ORDER BY CAST(CAST(n * 4 AS INT) AS DATE) RANGE 6 PRECEDING) AS v
         FROM events WHERE n < 4 ORDER BY n",
        "SELECT (SELECT hll_sketch_agg(n) FROM events WHERE n < 0 GROUP BY region) IS NULL AS v
         FROM events WHERE n = 0",
    ] {
        assert_eq!(cluster.query(sql).success(), events.answer(sql), "{sql}");
    }
}

#[test]
fn a_table_is_read_whole_and_as_spark_reads_it_or_refused() {
    let events = Events::write();
    let cluster = Cluster::start(1, events.path());
    let folder = TempDir::new().unwrap();
    let root = folder.path().display();
    let run = |table: &str, sql: &str| {
        let table = format!("t={root}/{table}");
        cluster.client(&["--format=csv", "--table", &table, "-c", sql]).finish()
    };
    let collated = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/files/collated.parquet");
    for file in ["names/a.parquet", "names/late/b.parquet", "names/_temporary/c.parquet"] {
        fs::create_dir_all(folder.path().join(file).parent().unwrap()).unwrap();
        fs::copy(collated, folder.path().join(file)).unwrap();
    }
    let counts = "SELECT count(*) AS n, approx_count_distinct(s) AS v FROM t";
    assert_eq!(run("names", counts).success(), "n,v\n12,4\n");

    let floats = "SELECT CAST(CASE g WHEN 0 THEN '1' ELSE 'NaN' END AS DOUBLE) AS s FROM t";
    run("names", &format!("COPY ({floats}) TO '{root}/floats.parquet'")).success();
    assert_eq!(run("floats.parquet", counts).success(), "n,v\n12,2\n");
    assert_eq!(run("floats.parquet", &format!("{counts} WHERE s > 5")).success(), "n,v\n6,1\n");

    let copy =
        format!("COPY (SELECT s, nullif(g, 0) AS k FROM t) TO '{root}/out/' STORED AS PARQUET");
    run("names", &format!("{copy} PARTITIONED BY (k)")).success();
    assert_eq!(run("out", "SELECT count(*) - count(k) AS n FROM t").success(), "n\n6\n");

    for (target, format) in [("days", "PARQUET"), ("delta", "DELTA")] {
        let days = format!(
            "COPY (SELECT s COLLATE UTF8_BINARY AS s, TIMESTAMP '2024-01-01' AS at, g FROM t) TO '{root}/{target}/' STORED AS {format} PARTITIONED BY (g)"
        );
        run("names", &days).success();
        run("names", &days).assert_failed_with("already has files");
        run("names", &format!("{days} OPTIONS ('mode' 'overwrite_partitions')")).success();
        run(target, "INSERT OVERWRITE t PARTITION (g = 0) SELECT s, at FROM t LIMIT 1").success();
        assert_eq!(run(target, "SELECT count(at) AS n FROM t").success(), "n\n7\n");
    }

    fs::create_dir_all(folder.path().join("out/_delta_log")).unwrap();
    fs::write(folder.path().join("out/_delta_log/0.json"), "{}").unwrap();
    run("out", counts).assert_failed_with("Delta");
    run("names", &copy).assert_failed_with("Delta");
}

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../data");

#[test]
fn tables_are_opened_as_in_one_process() {
    let events = Events::write();
    let cluster = Cluster::start(2, events.path());
    let folder = TempDir::new().unwrap();
    for (name, text) in
        [("k=10%3A00/a.csv", "Export\n\nID;N\n007;1\n7;2\n"), ("k=b/b.csv", "id,n\n7,4\n")]
    {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        fs::write(folder.path().join(name), text).unwrap();
    }
    let root = folder.path().display();
    let sql = format!(
        "SELECT k, count(DISTINCT id) AS v, sum(N) AS w FROM '{root}' GROUP BY k ORDER BY k;
         CREATE EXTERNAL TABLE e STORED AS CSV LOCATION '{root}/';
         SELECT count(*) AS v FROM e a JOIN e b USING (id) WHERE a.k = '10:00' AND b.n > 1;
         SELECT count(planes) AS v FROM '{DATA}/delta_planes' WHERE origin = 'JFK' AND day > '2013-01-04'"
    );
    let outcome = cluster.client(&["--format=csv", "-c", &sql]).finish();
    assert!(outcome.stderr.contains("title"), "{}", outcome.stderr);
    assert_eq!(outcome.success(), "k,v,w\n10:00,2,3\nb,1,4\nv\n2\nv\n3\n");
}

#[test]
fn a_deletion_vector_is_refused_by_name() {
    let events = Events::write();
    let cluster = Cluster::start(1, events.path());
    let folder = TempDir::new().unwrap();
    let log = [
        r#"{"protocol": {"minReaderVersion": 3, "minWriterVersion": 7,
            "readerFeatures": ["deletionVectors"], "writerFeatures": ["deletionVectors"]}}"#,
        r#"{"metaData": {"id": "t", "format": {"provider": "parquet", "options": {}},
            "partitionColumns": [], "configuration": {}, "schemaString": "{\"type\": \"struct\",
            \"fields\": [{\"name\": \"u\", \"type\": \"long\", \"nullable\": true, \"metadata\": {}}]}"}}"#,
        r#"{"add": {"path": "a.parquet", "size": 9, "partitionValues": {}, "modificationTime": 0,
            "dataChange": true, "deletionVector": {"storageType": "i", "sizeInBytes": 36, "cardinality": 2,
            "pathOrInlineDv": "^Bg9^0rr910000000000iXQKl0rr91000315c8Xg00062"}}}"#,
    ];
    fs::create_dir(folder.path().join("_delta_log")).unwrap();
    let log = log.map(|action| action.replace('\n', "")).join("\n");
    fs::write(folder.path().join(format!("_delta_log/{:020}.json", 0)), log).unwrap();
    let sql = format!("SELECT count(*) FROM '{}'", folder.path().display());
    cluster.query(&sql).assert_failed_with("has a deletion vector");
}

#[test]
fn one_cluster_serves_sparks_semantics_and_datafusions() {
    let events = Events::write();
    let cluster = Cluster::start(1, events.path());
    let sql =
        "SELECT count(concat('u', name)) AS a, max(CAST(n * 1e10 AS STRING)) AS b, max(n / 2) AS c,
                      avg(n) AS d FROM events WHERE n < 2 AND concat(CAST(n AS STRING), '') <> '7'";
    let run =
        |flags: &[&str]| cluster.client(&[flags, &["--format=csv", "-c", sql]].concat()).finish();
    assert_eq!(run(&["--spark"]).success(), "a,b,c,d\n1,1.0E10,0.5,0.5\n");
    assert_eq!(run(&[]).success(), "a,b,c,d\n2,10000000000.0,0,0.5\n");
}

#[test]
fn collations_copies_and_nulls_are_right_on_a_cluster_too() {
    let events = Events::write();
    let cluster = Cluster::start(1, events.path());
    let folder = TempDir::new().unwrap();
    let (names, root) =
        (format!("{DATA}/../tests/files/collated.parquet"), folder.path().display());
    let few = "SELECT n % 2 AS x, name FROM events WHERE n < 5";
    let run =
        |sql: &str| cluster.client(&["--format=raw-csv", "--partitions=2", "-c", sql]).finish();
    for (sql, answer) in [
        (format!("SELECT count(*) FROM (SELECT s FROM '{names}' GROUP BY s)"), "4"),
        (
            format!(
                "SELECT count(DISTINCT a.s) FROM '{names}' a JOIN '{names}' b ON a.s = upper(b.s)"
            ),
            "4",
        ),
        (format!("SELECT count(DISTINCT CAST(s AS STRING)) FROM '{names}' WHERE s <> 'none'"), "6"),
        (format!("SELECT count(*) FROM (SELECT x FROM ({few}) EXCEPT ALL SELECT 0)"), "4"),
        (
            format!(
                "SELECT count(*) FROM ({few}) WHERE x = 1 OR 'a' NOT IN (SELECT name FROM ({few}))"
            ),
            "2",
        ),
        (format!("SELECT count(*) FROM ({few}) a LEFT JOIN events b ON b.n < a.x"), "5"),
        (format!("SELECT count(*) FROM events b RIGHT JOIN ({few}) a ON b.n < a.x"), "5"),
        (format!("SELECT count(*) FROM ({few}) a FULL JOIN ({few}) b ON b.x < a.x"), "11"),
        (
            format!(
                "SELECT count(*) FROM ({few}) a WHERE NOT EXISTS (SELECT 1 FROM events b WHERE b.n < a.x)"
            ),
            "3",
        ),
        (
            format!(
                "SELECT count(*) FROM ({few}) WHERE x NOT IN (SELECT n FROM events WHERE n > 0)"
            ),
            "3",
        ),
    ] {
        assert_eq!(run(&sql).success().lines().last(), Some(answer), "{sql}");
    }
    for name in ["t.csv", "t.tsv.gz", "t.json", "t.json.gz"] {
        let file = format!("'{root}/{name}'");
        let sql = format!("COPY ({few}) TO {file}; SELECT sum(length(name)) FROM {file}");
        assert_eq!(run(&sql).success().lines().last(), Some("45"), "{name}");
    }
    let copy = format!("COPY (SELECT hll_sketch_agg(x) FROM '{root}/t.csv') TO '{root}/s.parquet'");
    run(&copy).assert_failed_with("CAST(x AS VARCHAR)");
}
