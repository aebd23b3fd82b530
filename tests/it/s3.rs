//! S3 in `hll-sql`, on servers that work and servers that do not.

use std::io::{Read, Write, copy};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{fs, thread};

use crate::bucket::{Bucket, SECRETS, variables};
use crate::delta::PLANES;
use crate::folder::{Folder, Run};

/// `hll-sql` with credentials for the server on `port`. In `sql`, `@` stands for `s3://` and `bucket`.
fn command(folder: &Folder, port: u16, bucket: &str, sql: &str) -> Command {
    let sql = sql.replace('@', &format!("s3://{bucket}"));
    let mut command = folder.command(&["--format=csv", "--partitions=1", "-c", &sql]);
    command.envs(variables(port));
    command
}

fn finish(command: &mut Command) -> Run {
    let run = Run::from(command.output().unwrap());
    assert!(SECRETS.iter().all(|(_, secret)| !run.stderr.contains(secret)), "{}", run.stderr);
    run
}

fn through(port: u16, bucket: &str, sql: &str) -> Run {
    finish(&mut command(&Folder::empty(), port, bucket, sql))
}

fn sql(bucket: &Bucket, sql: &str) -> Run {
    through(bucket.port, &bucket.name, sql)
}

fn upload(bucket: &Bucket, key: &str, local: &Path) {
    let Ok(entries) = fs::read_dir(local) else { return bucket.put(key, fs::read(local).unwrap()) };
    for entry in entries.map(Result::unwrap) {
        upload(bucket, &format!("{key}/{}", entry.file_name().display()), &entry.path());
    }
}

/// Starts a server that hands `answer` each connection and the start of its request.
fn serve(answer: impl Fn(TcpStream, &[u8]) + Copy + Send + 'static) -> u16 {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        for mut client in listener.incoming().map(Result::unwrap) {
            thread::spawn(move || {
                let mut start = [0; 8192];
                let len = client.read(&mut start).unwrap_or(0);
                answer(client, &start[..len]);
            });
        }
    });
    port
}

#[derive(Clone, Copy)]
enum Fault {
    Denies,
    /// With 200 and this body.
    Answers(&'static str),
    DiesAfter(u64),
    StallsAfter(u64),
}

/// A server in front of the one on `port`, which fails the requests that hold `text`.
fn faulty(port: u16, text: &'static str, fault: Fault) -> u16 {
    serve(move |mut client, start| {
        let request = String::from_utf8_lossy(start);
        let limit = match Some(fault).filter(|_| request.contains(text)) {
            // As S3 does, it quotes the request.
            Some(Fault::Denies) => {
                let head = "HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n";
                return drop(write!(
                    client,
                    "{head}<Error><Code>AccessDenied</Code>{request}</Error>"
                ));
            }
            Some(Fault::Answers(body)) => {
                let head = "HTTP/1.1 200 OK\r\nETag: \"0\"\r\nConnection: close\r\n\r\n";
                return drop(write!(client, "{head}{body}"));
            }
            Some(Fault::DiesAfter(bytes) | Fault::StallsAfter(bytes)) => bytes,
            None => u64::MAX,
        };
        let mut server = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
        server.write_all(start).unwrap();
        let (mut from, mut to) = (client.try_clone().unwrap(), server.try_clone().unwrap());
        thread::spawn(move || copy(&mut from, &mut to));
        let _ = copy(&mut server.take(limit), &mut client);
        if limit == u64::MAX || !matches!(fault, Fault::StallsAfter(_)) {
            let _ = client.shutdown(std::net::Shutdown::Both);
        }
    })
}

#[test]
fn wrong_settings_are_named_before_any_request() {
    static WAS_ASKED: AtomicBool = AtomicBool::new(false);
    let port = serve(|_client, _| WAS_ASKED.store(true, Ordering::SeqCst));
    for (name, value, words) in [
        ("AWS_ACCESS_KEY_ID", "", "--s3-instance-role"),
        ("AWS_SECRET_ACCESS_KEY", "", "--s3-unsigned"),
        ("AWS_SESSION_TOKEN", "dummy-token\nx", "control character"),
        ("AWS_ALLOW_HTTP", "", "not encrypted"),
        ("AWS_ENDPOINT_URL", "127.0.0.1:1", "must be like"),
        ("AWS_ENDPOINT_URL", "http://a:dummy-secret@127.0.0.1:1", "password"),
        ("AWS_REGION", "eu west", "no region"),
    ] {
        let folder = Folder::empty();
        let mut command = command(&folder, port, "b", "SELECT * FROM '@/t.csv'");
        command.env("AWS_METADATA_ENDPOINT", format!("http://127.0.0.1:{port}"));
        finish(command.env(name, value)).fails_saying(&[name, words]);
        assert!(!WAS_ASKED.load(Ordering::SeqCst), "a request was sent with {name}={value:?}");
    }
}

#[test]
fn a_denial_is_named_without_the_credentials_that_it_quotes() {
    let port = faulty(0, "", Fault::Denies);
    for sql in ["SELECT * FROM '@/t/'", "SELECT * FROM '@/t.csv'", "COPY (SELECT 1) TO '@/t.csv'"] {
        through(port, "b", sql).fails_saying(&["403 Forbidden"]);
    }
}

#[test]
#[ignore = "needs an S3 server"]
fn files_folders_and_patterns_are_read_as_on_disk() {
    let bucket = Bucket::create();
    bucket.put("t/k=10%253A00/a.csv", b"Export\n\nId;Name\n007;Zo\xeb\n7;Bo\n");
    bucket.put("t/k=b/b%20%5B1%5D%23.csv", "Id;Name\n8;Cy\n");
    bucket.put("t/_temporary/c.csv", "Id;Name\n9;Di\n");
    bucket.put("t/k=b/", "");
    bucket.put("t2/d.json", r#"[{"id": "1"}, {"id": "2"}]"#);
    for (path, ids) in [
        ("@/t", "007 7 8"),
        ("@/t/' WHERE k = '10:00", "007 7"),
        ("@/t/k=10%3A00/a.csv", "007 7"),
        ("@/t/k=b/b [1]#.csv", "8"),
        ("@/t/k=?/*.csv", "8"),
        ("@/**/*.json", "1 2"),
    ] {
        let run = sql(&bucket, &format!("SELECT string_agg(id::TEXT, ' ') FROM '{path}'"));
        assert_eq!(run.last_line(), ids, "{path}");
    }
    sql(&bucket, "SELECT * FROM '@/nothing'").fails_saying(&["no such file"]);
    through(bucket.port, "absent", "SELECT * FROM '@/t'").fails_saying(&["bucket does not exist"]);
}

#[test]
#[ignore = "needs an S3 server"]
fn delta_is_read_and_written_only_through_its_log() {
    let bucket = Bucket::create();
    upload(&bucket, "lake/t", Path::new(PLANES));
    assert_eq!(sql(&bucket, "SELECT count(planes) FROM '@/lake/t'").last_line(), "21");
    for path in ["@", "@/lake/t/origin=JFK"] {
        sql(&bucket, &format!("SELECT * FROM '{path}'"))
            .fails_saying(&["/lake/t is a Delta table"]);
    }
    sql(&bucket, "COPY (SELECT 1) TO '@/lake/t/new.parquet'").fails_saying(&["Delta"]);
    let copy =
        "COPY (SELECT * FROM '@/lake/t') TO '@/a b/t' STORED AS DELTA PARTITIONED BY (origin)";
    let twice = format!("{copy}; {copy} OPTIONS ('mode' 'overwrite_partitions')");
    assert_eq!(
        sql(&bucket, &format!("{twice}; SELECT count(planes) FROM '@/a b/t'")).last_line(),
        "21"
    );
    let unconditional = faulty(bucket.port, "if-none-match", Fault::Answers(""));
    through(unconditional, &bucket.name, "INSERT INTO '@/a b/t' SELECT * FROM '@/lake/t'")
        .fails_saying(&["ignores If-None-Match"]);

    // A policy may hide the folders above a table, but a failing server may be hiding its log.
    let count =
        |port, path| through(port, &bucket.name, &format!("SELECT count(day) FROM '{path}'"));
    assert_eq!(
        count(faulty(bucket.port, "prefix=_delta", Fault::Denies), "@/lake/t").last_line(),
        "21"
    );
    for (request, path) in [("t%2F_delta", "@/lake/t/origin=JFK"), ("_delta_log", "@/lake/t")] {
        count(faulty(bucket.port, request, Fault::Denies), path).fails_saying(&["Delta"]);
    }
    count(faulty(bucket.port, "t%2F_delta", Fault::DiesAfter(0)), "@/lake/t/origin=JFK")
        .fails_saying(&["cannot read"]);
}

#[test]
#[ignore = "needs an S3 server"]
fn odd_keys_and_markers_do_not_stand_in_the_way() {
    let bucket = Bucket::create();
    bucket.put("t/a.csv", "n\n5\n");
    bucket.put("t", "");
    for key in ["t/_logs//x", "t/notes//x.txt", "metadata//x"] {
        bucket.put(key, "other");
    }
    assert_eq!(sql(&bucket, "SELECT sum(n) FROM '@/t'").last_line(), "5");
    bucket.put("t/late//b.csv", "n\n6\n");
    sql(&bucket, "SELECT sum(n) FROM '@/t'").fails_saying(&["late/(no name)/b.csv"]);
    bucket.put("t/_delta_log/", "");
    sql(&bucket, "SELECT sum(n) FROM '@/t'").fails_saying(&["Delta log is empty"]);
}

#[test]
#[ignore = "needs an S3 server"]
fn a_listing_of_several_pages_is_whole() {
    let bucket = Bucket::create();
    (0..1001).for_each(|n| bucket.put(&format!("t/a-{n}.txt"), "other"));
    bucket.put("t/z.csv", "n\n5\n");
    let run = sql(&bucket, "SELECT sum(n) FROM '@/t'");
    assert_eq!(run.last_line(), "5");
    run.says(&["left out 1001 file"]);
}

#[test]
#[ignore = "needs an S3 server"]
fn copy_writes_files_and_folders_whole_or_not_at_all() {
    let bucket = Bucket::create();
    let rows =
        "SELECT value AS n, CASE WHEN value % 2 = 0 THEN '10:00' END AS k FROM range(100000)";
    let by_key = "STORED AS PARQUET PARTITIONED BY (k)";
    for (path, options) in [("@/a b.csv.gz", ""), ("@/x/a.json", ""), ("@/t/", by_key)] {
        let run = sql(
            &bucket,
            &format!(
                "COPY ({rows}) TO '{path}' {options}; SELECT count(n), count(k) FROM '{path}'"
            ),
        );
        assert_eq!(run.last_line(), "100000,50000");
    }
    let written = bucket.keys();
    let folders: Vec<_> = written.iter().filter_map(|key| Some(key.rsplit_once('/')?.0)).collect();
    assert_eq!(folders, ["t/k=10%3A00", "t/k=__HIVE_DEFAULT_PARTITION__", "x"]);

    let failing = rows.replace("value AS n", "1 / (value - 99999) AS n");
    for (path, options) in [("@/x/a.json", ""), ("@/b.parquet", ""), ("@/t/", by_key)] {
        sql(&bucket, &format!("COPY ({failing}) TO '{path}' {options}")).fails_saying(&["zero"]);
    }
    let second_move = faulty(bucket.port, "/t/k%3D__HIVE", Fault::Denies);
    let overwrite = format!("COPY ({rows}) TO '@/t/' {by_key} OPTIONS ('mode' 'overwrite')");
    through(second_move, &bucket.name, &overwrite).fails_saying(&["cannot write", "403"]);
    for (body, words) in [("<Error><Code>NoRoom</Code></Error>", "NoRoom"), ("", "but it had not")]
    {
        let false_copy = faulty(bucket.port, "x-amz-copy-source", Fault::Answers(body));
        for sql in [&overwrite, "COPY (SELECT 1) TO '@/x/a.json'"] {
            through(false_copy, &bucket.name, sql).fails_saying(&["cannot write", words]);
        }
    }
    let upload = faulty(bucket.port, "output.partial", Fault::Denies);
    through(upload, &bucket.name, "COPY (SELECT 1) TO '@/c.csv'").fails_saying(&["refused it"]);
    assert_eq!(bucket.keys(), written);
    assert_eq!(sql(&bucket, "SELECT count(n) FROM '@/x/a.json'").last_line(), "100000");
}

#[cfg(unix)]
#[test]
#[ignore = "needs an S3 server"]
fn ctrl_c_removes_what_a_copy_has_written() {
    let (bucket, folder) = (Bucket::create(), Folder::empty());
    let port = faulty(bucket.port, "x-amz-copy-source", Fault::StallsAfter(0));
    let copy =
        "COPY (SELECT value, value AS k FROM range(3)) TO '@/t/' STORED AS CSV PARTITIONED BY (k)";
    let mut child = command(&folder, port, &bucket.name, copy).spawn().unwrap();
    while !bucket.keys().iter().any(|key| key.starts_with("t/k=")) {
        assert!(child.try_wait().unwrap().is_none());
        thread::sleep(Duration::from_millis(50));
    }
    crate::interrupt::assert_cancels(child);
    assert_eq!(bucket.keys(), [""; 0]);
}

#[test]
#[ignore = "needs an S3 server"]
fn a_server_that_stalls_or_dies_gives_an_error_and_no_count() {
    let bucket = Bucket::create();
    upload(&bucket, "delta", Path::new(PLANES));
    upload(&bucket, "t.parquet", Path::new("data/flights.parquet"));
    bucket.put("t.csv", "day\n".to_owned() + &"1234567\n".repeat(100_000));
    thread::scope(|scope| {
        for (path, request, fault, words) in [
            ("t.csv", "", Fault::StallsAfter(0), "timed out"),
            ("t.csv", "-262143\r", Fault::StallsAfter(5000), "timed out"),
            ("t.csv", "-262143\r", Fault::DiesAfter(5000), "t.csv"),
            ("t.parquet", "range: ", Fault::DiesAfter(1000), "t.parquet"),
            ("delta", "2.json", Fault::DiesAfter(100), "Delta log"),
            ("delta", "JFK/part", Fault::StallsAfter(0), "timed out"),
        ] {
            let (port, name) = (faulty(bucket.port, request, fault), &bucket.name);
            scope.spawn(move || {
                let run =
                    through(port, name, &format!("SELECT count(DISTINCT day) FROM '@/{path}'"));
                run.fails_saying(&[words]);
                assert_eq!(run.stdout, "");
            });
        }
    });
}

#[test]
#[ignore = "needs an S3 server"]
fn a_flag_allows_unsigned_requests_or_the_instance_role() {
    let (bucket, folder) = (Bucket::create(), Folder::empty());
    bucket.put("t.csv", "n\n5\n");
    let instance = serve(|mut client, request| {
        let keys = r#"{"AccessKeyId": "dummy-role", "SecretAccessKey": "dummy-secret",
                       "Token": "dummy-token", "Expiration": "2999-01-01T00:00:00Z"}"#;
        let is_for_keys = String::from_utf8_lossy(request).contains("/reader ");
        let body = if is_for_keys { keys } else { "reader" };
        write!(client, "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n{body}").unwrap();
    });
    let denies_the_role = faulty(bucket.port, "Credential=dummy-role", Fault::Denies);
    let run = |flag, port| {
        let mut command = command(&folder, port, &bucket.name, "SELECT n FROM '@/t.csv'");
        SECRETS.iter().for_each(|(name, _)| _ = command.env_remove(name));
        finish(
            command.env("AWS_METADATA_ENDPOINT", format!("http://127.0.0.1:{instance}")).arg(flag),
        )
    };
    assert_eq!(run("--s3-unsigned", denies_the_role).last_line(), "5");
    assert_eq!(run("--s3-instance-role", bucket.port).last_line(), "5");
    run("--s3-instance-role", denies_the_role).fails_saying(&["403"]);
}

#[test]
#[ignore = "needs an S3 server"]
fn a_view_and_its_table_are_kept_on_s3() {
    let (bucket, folder) = (Bucket::create(), Folder::empty());
    let run = |port, sql: &str| {
        finish(
            command(&folder, port, &bucket.name, sql)
                .arg(format!("--views=s3://{}/a b", bucket.name)),
        )
    };
    let add = "COPY (SELECT value AS n FROM range(9)) TO '@/t/' STORED AS PARQUET OPTIONS ('mode' 'append')";
    let total = "SELECT approx_count_distinct(n), sum(n) FROM '@/t'";
    run(bucket.port, &format!("{add}; CREATE MATERIALIZED VIEW v AS {total}; {add}")).output();
    let failing = faulty(bucket.port, "PUT /", Fault::Denies);
    run(failing, "REFRESH MATERIALIZED VIEW v").fails_saying(&["view v", "403"]);
    for scanned in ["1 of 2", "0 of 2"] {
        assert!(run(bucket.port, &format!("EXPLAIN {total}")).output().contains(scanned));
        assert_eq!(run(bucket.port, total).last_line(), "9,72");
        run(bucket.port, "REFRESH MATERIALIZED VIEW v").output();
    }
    run(bucket.port, "DROP MATERIALIZED VIEW v").output();
    assert!(bucket.keys().iter().all(|key| key.starts_with("t/")));
}
