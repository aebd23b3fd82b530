//! Which of a folder's files are read, and how they are put together.

use std::fs;
use std::sync::Arc;

use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::object_store::local::LocalFileSystem;

use crate::site::Site;

fn batch(files: &[&str]) -> String {
    let entry = |name| format!("\n{{\"path\":\"s3a://old/place/{name}\",\"action\":\"add\"}}");
    format!("v1{}", files.iter().map(entry).collect::<String>())
}

#[tokio::test]
async fn a_stream_has_only_the_files_in_its_log() {
    let site = Site::new();
    for (n, name) in ["k=a b/0", "k=a b/failed", "k=c/1", "k=c/2"].into_iter().enumerate() {
        site.store(&format!("all/t/{name}.parquet"), &format!("SELECT {} AS u", 1 << n)).await;
    }
    fs::create_dir(site.path("all/t/_spark_metadata")).unwrap();
    site.refuses("SELECT * FROM '@/all/t'", &["no folder with data"]).await;

    site.write("all/t/_spark_metadata/8", batch(&["k=a%20b/failed.parquet"]));
    site.write("all/t/_spark_metadata/9.compact", batch(&["k=a%20b/0.parquet", "k=c/1.parquet"]));
    site.write("all/t/_spark_metadata/10", batch(&["k=c/2.parquet"]));
    site.write("all/t/_spark_metadata/.11.tmp", "v");
    for (path, sum) in [("t", "13"), ("t/k=a b", "1"), ("t/*/*.parquet", "13")] {
        assert_eq!(site.rows(&format!("SELECT sum(u) FROM '@/all/{path}'")).await, sum, "{path}");
    }
    site.refuses("COPY (SELECT 1 AS u) TO '@/all/t/k=c/3.parquet'", &["_spark_metadata"]).await;

    for (name, text, cause) in [
        ("12", batch(&[]), "lacks batch 11"),
        ("11", batch(&["k=c/gone.parquet"]), "gone.parquet"),
        ("11", "v1\n{\"path".to_owned(), "damaged"),
    ] {
        site.write(&format!("all/t/_spark_metadata/{name}"), text);
        site.refuses("SELECT * FROM '@/all/t'", &["_spark_metadata", cause]).await;
    }
}

#[tokio::test]
async fn a_stream_below_the_folder_is_followed_too() {
    let site = Site::new();
    for (n, name) in ["old/a", "live/good", "live/failed"].into_iter().enumerate() {
        site.store(&format!("t/{name}.parquet"), &format!("SELECT {} AS u", 1 << n)).await;
    }
    site.write("t/live/_spark_metadata/0", batch(&["good.parquet"]));
    assert_eq!(site.rows("SELECT sum(u) FROM '@/t'").await, "3");
}

#[tokio::test]
async fn parquet_needs_no_ending_and_other_data_is_not_passed_over() {
    let site = Site::new();
    site.write("t/README", "Our events");
    for (n, name) in
        ["000000_0", "20240101_abc-def", "part-0.c000", "a.parquet"].into_iter().enumerate()
    {
        site.store(&format!("t/{name}"), "SELECT 1 AS u").await;
        assert_eq!(site.rows("SELECT sum(u) FROM '@/t'").await, (n + 1).to_string());
    }
    for name in ["000001_0", "b.orc"] {
        site.write(&format!("t/{name}"), "ORC");
        site.refuses("SELECT * FROM '@/t'", &[name, "may be data"]).await;
        fs::remove_file(site.path(&format!("t/{name}"))).unwrap();
    }
}

#[tokio::test]
async fn views_and_prepared_statements_see_the_files_as_they_are() {
    let site = Site::new();
    site.write("t/a.csv", "u\n1\n");
    site.rows("CREATE VIEW v AS SELECT u FROM '@/t'; CREATE VIEW w AS SELECT sum(u) FROM v").await;
    site.rows("PREPARE p AS SELECT sum(u) FROM '@/t'").await;
    site.write("t/b.csv", "u\n2\n");
    assert_eq!((&*site.rows("SELECT * FROM w").await, &*site.rows("EXECUTE p").await), ("3", "3"));
    fs::remove_file(site.path("t/a.csv")).unwrap();
    assert_eq!(site.rows("SELECT * FROM w").await, "2");
    site.write("t/c.csv", "u\nguest\n");
    site.refuses("SELECT * FROM w", &["column u", "Create the view"]).await;
}

#[tokio::test]
async fn files_may_spell_a_column_in_different_cases() {
    let site = Site::new();
    site.store("parquet/a.parquet", r#"SELECT 1 AS "userId", [named_struct('X', 1)] AS l"#).await;
    site.store("parquet/b.parquet", "SELECT 2 AS userid, [named_struct('x', 2)] AS l").await;
    site.write("json/a.json", r#"{"userId": 1}"#);
    site.write("json/b.json", r#"{"userid": 2}"#);
    assert_eq!(site.rows("SELECT userid, l FROM '@/parquet'").await, "1,[{X: 1}] 2,[{X: 2}]");
    assert_eq!(site.rows("SELECT userid FROM '@/json'").await, "1 2");
}

#[tokio::test]
async fn a_widened_column_needs_its_type_declared() {
    let site = Site::new();
    site.store("t/a.parquet", "SELECT CAST(1 AS INT) AS u").await;
    site.store("t/b.parquet", "SELECT 5000000000 AS u").await;
    site.refuses("SELECT * FROM '@/t'", &["Int32", "Int64 in b.parquet", "CREATE EXTERNAL TABLE"])
        .await;
    let declared = "CREATE EXTERNAL TABLE t (u BIGINT) STORED AS PARQUET LOCATION '@/t'";
    assert_eq!(site.rows(&format!("{declared}; SELECT sum(u) FROM t")).await, "5000000001");
}

#[tokio::test]
async fn two_stores_with_the_same_key_size_and_time_are_two_tables() {
    let site = Site::new();
    for n in 1..=2 {
        site.store(&format!("{n}/t.parquet"), &format!("SELECT {n} AS u")).await;
        let file = fs::File::options().write(true).open(site.path(&format!("{n}/t.parquet")));
        file.unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
        let store = LocalFileSystem::new_with_prefix(site.path(&n.to_string())).unwrap();
        let url = ObjectStoreUrl::parse(format!("bucket://b{n}")).unwrap();
        site.session.context().register_object_store(url.as_ref(), Arc::new(store));
    }
    for n in 1..=2 {
        assert_eq!(site.rows(&format!("SELECT max(u) FROM 'bucket://b{n}/'")).await, n.to_string());
    }
}

#[tokio::test]
async fn a_damaged_page_names_its_file() {
    let site = Site::new();
    site.store("t/good.parquet", "SELECT value AS u FROM range(1000)").await;
    let good = fs::read(site.path("t/good.parquet")).unwrap();
    for damaged in [4..12, 30..300] {
        let mut bytes = good.clone();
        bytes[damaged].fill(0xff);
        site.write("t/bad.parquet", bytes);
        site.refuses("SELECT sum(u) FROM '@/t'", &["cannot read", "t/bad.parquet"]).await;
    }
}

#[tokio::test]
async fn rows_under_another_ending_are_not_left_out() {
    let site = Site::new();
    for (folder, rows, more) in
        [("t/a.csv", "id\n1\n", "t/b.txt"), ("u/a.json", "{\"id\": 1}", "u/b.log")]
    {
        site.write(folder, rows);
        site.write(&more.replace('b', "notes"), "An export.\n");
        let count = format!("SELECT count(*) FROM '@/{}'", &folder[..1]);
        assert_eq!(site.rows(&count).await, "1");
        site.write(more, rows);
        site.refuses(&count, &[&more[2..], "may be data"]).await;
    }
}
