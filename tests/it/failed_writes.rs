//! Each request of a write fails in turn, or is overtaken by another write.

use std::sync::Arc;

use datafusion::object_store::ObjectStoreExt;
use datafusion::object_store::memory::InMemory;

use crate::faulty_store::{Fault, FaultyStore};

const OLD: &str = "(1, 'a'), (2, 'b')";

/// Each mode, the rows that it writes, and the table that it leaves.
const WRITES: [(&str, &str, &str); 4] = [
    ("", "(3, 'c'), (4, 'd')", "1 2 3 4"),
    ("append", "(3, 'b'), (4, 'c')", "1 2 3 4"),
    ("overwrite", "(3, 'b'), (4, 'c')", "3 4"),
    ("overwrite_partitions", "(3, 'b'), (4, 'c')", "1 3 4"),
];

fn copy(format: &str, mode: &str, rows: &str) -> String {
    let options =
        if mode.is_empty() { String::new() } else { format!("OPTIONS ('mode' '{mode}')") };
    format!(
        "COPY (SELECT * FROM VALUES {rows} v(n, k)) TO 'mock://bucket/t/' STORED AS {format} \
         PARTITIONED BY (k) {options}"
    )
}

const READ: &str = "SELECT n FROM 'mock://bucket/t' ORDER BY n";

async fn old_table(format: &str) -> Arc<InMemory> {
    let store = FaultyStore::default();
    store.site().rows(&copy(format, "", OLD)).await;
    store.files
}

/// `old` is how the table reads before, unless it is not there.
async fn fail_each_request(
    format: &str,
    files: &InMemory,
    old: Option<&str>,
    write: (&str, &str, &str),
) {
    let (mode, rows, new) = write;
    let sql = copy(format, mode, rows);
    let trial = FaultyStore::over(&Arc::new(files.fork()), None);
    trial.site().rows(&sql).await;
    for (at, request) in trial.requests().into_iter().enumerate() {
        let faults: &[_] = match request.split(' ').next() {
            Some("copy") => &[Fault::Refusal, Fault::LostAnswer, Fault::Death, Fault::FalseCopy],
            Some("put" | "delete") => &[Fault::Refusal, Fault::LostAnswer, Fault::Death],
            _ => &[Fault::Refusal],
        };
        for &fault in faults {
            let files = Arc::new(files.fork());
            let outcome = FaultyStore::over(&files, Some((fault, at))).site().try_rows(&sql).await;
            let case = format!("{sql}: {fault:?} at {request} gave {outcome:?}");
            let later = FaultyStore::over(&files, None);
            let (site, error) = (later.site(), outcome.err().map(|error| error.to_string()));
            let read = site.try_rows(READ).await.ok();
            let is_new = read.as_deref() == Some(new);
            assert!(is_new || (error.is_some() && read.as_deref() == old), "{case}: {read:?}");
            if is_new && fault != Fault::Death {
                assert!(error.is_none_or(|it| it.contains("has the new rows")), "{case}");
            }
            if !is_new || mode.starts_with("overwrite") {
                site.try_rows(&sql).await.unwrap_or_else(|error| panic!("{case}: {error}"));
                assert_eq!(site.rows(READ).await, new, "{case}");
                // Readers that know no markers see the same.
                let paths = later.paths().await;
                let shown = paths.iter().filter(|path| !path.contains("/.")).count();
                assert!(format == "DELTA" || shown == new.split(' ').count(), "{case}: {paths:?}");
            }
        }
    }
}

async fn fails_whole(format: &str) {
    let files = old_table(format).await;
    for write in WRITES {
        fail_each_request(format, &files, Some("1 2"), write).await;
    }
    fail_each_request(format, &InMemory::new(), None, ("", OLD, "1 2")).await;
}

/// One write pauses at each request in turn, while another runs from start to end.
async fn loses_nothing_to_a_race(format: &str) {
    let files = old_table(format).await;
    for (mode, rows, _) in WRITES {
        let (slow, quick) = (copy(format, mode, rows), copy(format, mode, "(5, 'c'), (6, 'e')"));
        let mut serial = Vec::new();
        for order in [&[&quick][..], &[&quick, &slow], &[&slow, &quick]] {
            let site = FaultyStore::over(&Arc::new(files.fork()), None).site();
            let mut refusals = 0;
            for sql in order {
                refusals += usize::from(site.try_rows(sql).await.is_err());
            }
            serial.push((order.len() - refusals, site.rows(READ).await));
        }
        for at in 0.. {
            let files = Arc::new(files.fork());
            let store = FaultyStore::over(&files, Some((Fault::Pause, at)));
            let (first, second) = (store.site(), FaultyStore::over(&files, None).site());
            let mut paused = Box::pin(first.try_rows(&slow));
            tokio::select! {
                _ = &mut paused => break,
                () = store.paused.notified() => {}
            }
            let overtaking = second.try_rows(&quick).await;
            store.resume.notify_one();
            let outcomes = [paused.await, overtaking];
            let found = (outcomes.iter().flatten().count(), second.rows(READ).await);
            assert!(
                serial.contains(&found),
                "{slow} at {}: {outcomes:?}, {found:?}",
                store.requests()[at]
            );
        }
    }
}

#[tokio::test]
async fn a_folder_is_old_or_new_whatever_fails_and_a_rerun_mends_it() {
    fails_whole("PARQUET").await;
}

#[tokio::test]
async fn two_writers_to_a_folder_lose_nothing() {
    loses_nothing_to_a_race("PARQUET").await;
}

#[cfg(feature = "lake")]
#[tokio::test]
async fn a_delta_table_is_old_or_new_whatever_fails_and_a_rerun_mends_it() {
    fails_whole("DELTA").await;
}

#[cfg(feature = "lake")]
#[tokio::test]
async fn two_writers_to_a_delta_table_lose_nothing() {
    loses_nothing_to_a_race("DELTA").await;
}

#[tokio::test]
async fn a_partition_that_is_read_alone_hides_an_unfinished_write_too() {
    let (files, sql) = (old_table("PARQUET").await, copy("PARQUET", "overwrite", "(3, 'b')"));
    for at in 0.. {
        let files = Arc::new(files.fork());
        let outcome =
            FaultyStore::over(&files, Some((Fault::Death, at))).site().try_rows(&sql).await;
        let read = FaultyStore::over(&files, None)
            .site()
            .rows("SELECT n FROM 'mock://bucket/t/k=b'")
            .await;
        assert!(["2", "3"].contains(&read.as_str()), "{read}");
        if outcome.is_ok() {
            break;
        }
    }
}

#[tokio::test]
async fn a_file_is_not_taken_for_replaced_when_its_copy_did_nothing() {
    let (store, sql) = (FaultyStore::default(), "COPY (SELECT 2 AS n) TO 'mock://bucket/t.csv'");
    store.site().rows(&sql.replace('2', "1")).await;
    let at = store.requests().iter().position(|it| it.starts_with("copy")).unwrap();
    let site = FaultyStore::over(&store.files, Some((Fault::FalseCopy, at))).site();
    site.refuses(sql, &["cannot write", "but it had not"]).await;
    assert_eq!(store.paths().await, ["t.csv"]);
}

#[tokio::test]
async fn a_table_with_no_marker_is_listed_once_and_a_write_reads_no_data_of_other_days() {
    let formats: &[_] = if cfg!(feature = "lake") { &["PARQUET", "DELTA"] } else { &["PARQUET"] };
    for format in formats {
        let days = Vec::from_iter((0..1000).map(|day| format!("({day}, {day})"))).join(", ");
        let store = FaultyStore::default();
        store.site().rows(&copy(format, "", &days)).await;
        for (mode, row) in
            [("", "(1, 1000)"), ("append", "(1, 7)"), ("overwrite_partitions", "(1, 7)")]
        {
            let writer = FaultyStore::over(&store.files, None);
            writer.site().rows(&copy(format, mode, row)).await;
            let mut reads = writer.reads();
            reads.retain(|(path, _)| {
                path.as_ref().starts_with("t/k=") && !path.as_ref().starts_with("t/k=7/")
            });
            // A folder is asked for the columns of one file, which are in its footer.
            if let Some((path, _)) = reads.first().filter(|_| *format == "PARQUET") {
                let bytes = store.files.get(path).await.unwrap().bytes().await.unwrap();
                let length = u32::from_le_bytes(bytes[bytes.len() - 8..][..4].try_into().unwrap());
                let (size, length) = (bytes.len() as u64, u64::from(length));
                let footer = [size - 8..size, size - 8 - length..size - 8];
                assert_eq!(reads, footer.map(|range| (path.clone(), range)), "{mode}");
            } else {
                assert!(reads.is_empty(), "{format} {mode}: {reads:?}");
            }
        }
        let reader = FaultyStore::over(&store.files, None);
        assert_eq!(reader.site().rows("SELECT count(*) FROM 'mock://bucket/t'").await, "1001");
        let requests = reader.requests();
        assert!(requests.iter().filter(|it| *it == "list t").count() <= 1);
        assert!(!requests.iter().any(|it| it.contains(".hll-sql")));
    }
}
