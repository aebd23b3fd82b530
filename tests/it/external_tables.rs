//! `CREATE EXTERNAL TABLE` opens a table as its path does, but for what it declares.

use crate::site::Site;

#[tokio::test]
async fn a_name_a_path_and_a_declaration_agree() {
    let site = Site::new();
    site.write("csv/Month=01/a.csv", "Export\n\nID;Name\n007;Zoë\n");
    site.write("csv/Month=1/b.csv", "name,id\nBo,7\n");
    site.write("csv/_temporary/c.csv", "id,name\n9,Di\n");
    for format in ["PARQUET", "JSON", "ARROW"] {
        let rows = "SELECT id AS \"ID\", name, month FROM '@/csv'";
        site.rows(&format!(
            "COPY ({rows}) TO '@/{format}/' STORED AS {format} PARTITIONED BY (month)"
        ))
        .await;
    }
    for format in ["csv", "PARQUET", "JSON", "ARROW"] {
        site.session.register_table("named", &site.located(&format!("@/{format}"))).await.unwrap();
        site.rows(&format!(
            "CREATE OR REPLACE EXTERNAL TABLE e STORED AS {format} LOCATION '@/{format}/'"
        ))
        .await;
        for table in ["named", "e", &format!("'@/{format}'")] {
            let sql = format!("SELECT id, NAME, \"Month\" FROM {table} ORDER BY 1");
            assert_eq!(site.rows(&sql).await, "007,Zoë,01 7,Bo,1", "{format}");
        }
    }
}

#[tokio::test]
async fn declared_columns_are_found_by_name_or_else_in_order() {
    let site = Site::new();
    site.write("t/k=1/a.csv", "Page,User\n1.10,1.10\n");
    site.write("t/k=2/b.csv", "who,where\n1.1,x\n");
    let create = "CREATE EXTERNAL TABLE t (k INT, user VARCHAR, page VARCHAR) STORED AS CSV
                  PARTITIONED BY (k) LOCATION '@/t/'";
    assert_eq!(site.rows(&format!("{create}; SELECT * FROM t")).await, "1.10,1.10,1 1.1,x,2");
    site.write("t/k=3/c.csv", "one\n1\n");
    site.refuses("SELECT * FROM t", &["c.csv", "1 columns, but 2 are declared"]).await;
}

#[tokio::test]
async fn csv_options_are_followed_or_refused() {
    let site = Site::new();
    site.write("t.dat", "% note\n1:'a:\\'b'\n2:NA\n3\n");
    let create = |options| {
        format!("CREATE EXTERNAL TABLE t STORED AS CSV LOCATION '@/t.dat' OPTIONS ({options})")
    };
    site.refuses(&create("'format.null_regex' 'NA'"), &["null_value"]).await;
    site.rows(&create(
        "'format.has_header' 'false', 'format.delimiter' ':', 'format.quote' '''', 'format.escape' '\\',
         'format.comment' '%', 'format.null_value' 'NA', 'format.truncated_rows' 'true'",
    ))
    .await;
    assert_eq!(site.rows("SELECT column_1 + 1, column_2 FROM t").await, "2,a:'b 3,NULL 4,NULL");
}

#[tokio::test]
async fn a_table_may_be_declared_before_its_files_and_filled_by_insert() {
    let site = Site::new();
    site.rows("CREATE EXTERNAL TABLE t (u BIGINT, k VARCHAR) STORED AS PARQUET PARTITIONED BY (k) LOCATION '@/t/'").await;
    assert_eq!(site.rows("SELECT count(*) FROM t").await, "0");
    assert_eq!(site.rows("INSERT INTO t VALUES (1, '10:00'), (2, NULL)").await, "2");
    assert_eq!(site.rows("INSERT INTO t (K, U) VALUES ('10:00', 4)").await, "1");
    assert_eq!(site.rows("SELECT sum(u) FROM t WHERE k = '10:00'").await, "5");
    assert_eq!(site.rows("SELECT u FROM '@/t' WHERE k IS NULL").await, "2");
}
