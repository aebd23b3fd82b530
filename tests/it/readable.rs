//! What `COPY` writes can be read.

use crate::site::Site;

#[tokio::test]
async fn each_format_and_compression_reads_back_as_a_file_and_as_a_folder() {
    let site = Site::new();
    let mut forms = vec![
        ("parquet", "zstd(3)", ""),
        ("parquet", "gzip(4)", ""),
        ("parquet", "brotli(4)", ""),
        ("parquet", "lz4_raw", ""),
        ("arrow", "uncompressed", ""),
    ];
    for format in ["csv", "json"] {
        let all = [
            ("uncompressed", ""),
            ("gzip", ".gz"),
            ("bzip2", ".bz2"),
            ("xz", ".xz"),
            ("zstd", ".zst"),
        ];
        forms.extend(all.map(|(compression, ending)| (format, compression, ending)));
    }
    for (index, (format, compression, ending)) in forms.into_iter().enumerate() {
        for name in [format!("{index}.{format}{ending}"), format!("{index}/")] {
            let sql = format!(
                "COPY (SELECT 1 AS a, 'x' AS b) TO 'memory:///{name}' STORED AS {format}
                 OPTIONS ('format.compression' '{compression}'); SELECT * FROM 'memory:///{name}'"
            );
            assert_eq!(site.rows(&sql).await, "1,x", "{sql}");
        }
    }
}

#[tokio::test]
async fn a_file_name_must_not_belie_what_it_holds() {
    let site = Site::new();
    for (target, ending) in [
        ("a.csv' OPTIONS ('format.compression' 'gzip')", ".csv.gz."),
        ("a.json.gz' OPTIONS ('format.compression' 'zstd')", ".json.zst."),
        ("a.txt' STORED AS CSV OPTIONS ('format.compression' 'xz')", ".csv.xz."),
        ("a.csv' STORED AS PARQUET", ".parquet."),
    ] {
        site.refuses(&format!("COPY (SELECT 1 AS a) TO 'memory:///{target}"), &[ending]).await;
    }
}

#[tokio::test]
async fn no_two_columns_or_fields_are_written_under_one_name() {
    let site = Site::new();
    for query in [
        "SELECT * FROM (SELECT 1 AS a) one, (SELECT 2 AS a) two",
        r#"SELECT 1 AS a, 2 AS "A""#,
        "SELECT named_struct('x', 1, 'x', 2) AS s",
    ] {
        for format in ["parquet", "arrow", "csv", "json"] {
            let sql = format!("COPY ({query}) TO 'memory:///a.{format}'");
            site.refuses(&sql, &["have the same name"]).await;
        }
    }
}
