//! Damaged files, failing stores, races, and a view that an earlier release stored.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use datafusion::object_store::memory::InMemory;
use datafusion_hll::Session;

use super::{Pair, TOTALS};
use crate::faulty_store::{Fault, FaultyStore};
use crate::site::Site;
use crate::support::cells;

#[tokio::test]
async fn a_damaged_or_missing_file_gives_a_scan_and_a_warning() {
    let (pair, rng) = (Pair::with_daily().await, &mut fastrand::Rng::with_seed(1));
    let sql = format!("{TOTALS} ORDER BY 1");
    let scanned = cells(&pair.plain.sql(&sql).await.unwrap().collect().await.unwrap());
    let first =
        |folder| fs::read_dir(pair.site.path(folder)).unwrap().next().unwrap().unwrap().path();
    for path in [first("views/_manifests"), first("views/_segments/daily")] {
        let (whole, mut warned) = (fs::read(&path).unwrap(), 0);
        for round in 0..20 {
            let mut bytes =
                whole[..if round == 0 { whole.len() / 2 } else { whole.len() }].to_vec();
            *rng.choice(&mut bytes).unwrap() ^= 1 << rng.u8(..8);
            fs::write(&path, bytes).unwrap();
            let session = Session::builder().views(pair.site.located("@/views")).build().unwrap();
            session.register_table("events", &pair.site.located("@/events")).await.unwrap();
            let rows = session.sql(&sql).await.unwrap();
            warned += usize::from(rows.warnings().concat().contains("materialized view daily"));
            assert_eq!(cells(&rows.collect().await.unwrap()), scanned);
        }
        assert!(warned > 5, "{path:?}: {warned}");
        fs::write(&path, whole).unwrap();
    }
    let damages: [fn(PathBuf); 2] = [
        |path| fs::remove_file(path).unwrap(),
        |path| fs::write(&path, vec![0; fs::read(&path).unwrap().len()]).unwrap(),
    ];
    for damage in damages {
        damage(first("views/_segments/daily"));
        let copied = pair.site.located(&format!("COPY ({sql}) TO '@/out.parquet'"));
        assert!(pair.site.session.sql(&copied).await.unwrap().warnings()[0].contains("view daily"));
        pair.site.rows("REFRESH MATERIALIZED VIEW daily; REFRESH MATERIALIZED VIEW daily").await;
        assert!(pair.check(TOTALS).await.contains("0 of 3"));
    }
}

#[tokio::test]
async fn a_newer_format_is_refused_by_name() {
    let pair = Pair::with_daily().await;
    pair.site.write(&format!("views/_manifests/daily.{:020}.json", 2), r#"{"format_version": 2}"#);
    for sql in
        ["SELECT * FROM daily", "REFRESH MATERIALIZED VIEW daily", "DROP MATERIALIZED VIEW daily"]
    {
        pair.site.refuses(sql, &["view daily", "format version 2"]).await;
    }
    assert!(
        pair.site.session.sql(TOTALS).await.unwrap().warnings()[0].contains("format version 2")
    );
}

const REFRESH: &str = "REFRESH MATERIALIZED VIEW v";
const TOTAL: &str = "SELECT sum(n) FROM 'mock://bucket/t'";

fn write(rows: &str) -> String {
    format!(
        "COPY (SELECT * FROM VALUES {rows} v(n, k)) TO 'mock://bucket/t/' STORED AS PARQUET \
         PARTITIONED BY (k) OPTIONS ('mode' 'overwrite_partitions')"
    )
}

/// A view of three partitions, of which one has been replaced since.
async fn stale() -> Arc<InMemory> {
    let store = FaultyStore::default();
    let create = format!("CREATE MATERIALIZED VIEW v AS {TOTAL}");
    store
        .site()
        .rows(&[write("(1, 'a'), (2, 'b'), (4, 'c')"), create, write("(8, 'c')")].join(";"))
        .await;
    store.files
}

/// The total is right, with no warning, and so many files are scanned for it.
async fn scanned(site: &Site, case: &str) -> String {
    let rows = site.session.sql(TOTAL).await.unwrap();
    assert_eq!(rows.warnings(), [""; 0], "{case}");
    assert_eq!(cells(&rows.collect().await.unwrap()), [["11"]], "{case}");
    let plan = site.rows(&format!("EXPLAIN {TOTAL}")).await;
    plan.split_once("v serves, with ").map_or("all", |(_, rest)| &rest[..1]).to_owned()
}

#[tokio::test]
async fn a_refresh_that_fails_leaves_the_view_whole_and_the_next_cleans_up() {
    let files = stale().await;
    let trial = FaultyStore::over(&Arc::new(files.fork()), None);
    trial.site().rows(REFRESH).await;
    for (at, request) in trial.requests().iter().enumerate() {
        for fault in [Fault::Refusal, Fault::LostAnswer, Fault::Death] {
            let (files, case) = (Arc::new(files.fork()), format!("{fault:?} at {request}"));
            let outcome =
                FaultyStore::over(&files, Some((fault, at))).site().try_rows(REFRESH).await;
            let later = FaultyStore::over(&files, None);
            let (site, allowed) = (later.site(), if outcome.is_ok() { "0" } else { "01" });
            assert!(allowed.contains(&scanned(&site, &case).await), "{case}");
            site.rows(&format!("{REFRESH}; {REFRESH}")).await;
            assert_eq!(scanned(&site, &case).await, "0");
            assert_eq!(
                later.paths().await.iter().filter(|it| it.starts_with("views/")).count(),
                2 + 3,
                "{case}"
            );
        }
    }
}

#[tokio::test]
async fn a_refresh_or_a_query_that_is_overtaken_at_any_request_does_no_harm() {
    let (files, thrice) = (stale().await, format!("{REFRESH}; {REFRESH}; {REFRESH}"));
    let again = format!("DROP MATERIALIZED VIEW v; CREATE MATERIALIZED VIEW v AS {TOTAL}");
    for (slow, quick) in [
        (REFRESH, REFRESH),
        (REFRESH, &thrice),
        (REFRESH, &again),
        (TOTAL, &thrice),
        (TOTAL, &again),
    ] {
        for at in 0.. {
            let files = Arc::new(files.fork());
            let store = FaultyStore::over(&files, Some((Fault::Pause, at)));
            let (first, second) = (store.site(), FaultyStore::over(&files, None).site());
            let mut paused = Box::pin(first.try_rows(slow));
            tokio::select! {
                _ = &mut paused => break,
                () = store.paused.notified() => {}
            }
            second.rows(quick).await;
            store.resume.notify_one();
            let case = format!("{slow}, paused at {} for {quick}", store.requests()[at]);
            assert_eq!(paused.await.expect(&case), if slow == TOTAL { "11" } else { "" }, "{case}");
            assert_eq!(scanned(&second, &case).await, "0", "{case}");
        }
    }
}

/// Its table has lost its data files, so only the view can answer.
#[cfg(feature = "lake")]
#[tokio::test]
async fn the_frozen_view_still_serves() {
    use datafusion::execution::object_store::ObjectStoreUrl;
    use datafusion::object_store::ObjectStoreExt;

    let bucket = InMemory::new();
    for file in fs::read_dir("data/delta_planes/_delta_log").unwrap().map(Result::unwrap) {
        let path = format!("planes/_delta_log/{}", file.file_name().display());
        bucket.put(&path.into(), fs::read(file.path()).unwrap().into()).await.unwrap();
    }
    let session = Session::builder().partitions(2).views("data/frozen_view").build().unwrap();
    let url = ObjectStoreUrl::parse("s3://logs").unwrap();
    session.context().register_object_store(url.as_ref(), Arc::new(bucket));

    let site = Site::of(session);
    let shown = site.session.sql("SHOW MATERIALIZED VIEWS").await.unwrap().collect().await.unwrap();
    let query = cells(&shown)[0][8].replace("s3://logs/planes", "data/delta_planes");
    let read = "SELECT early, few, days, hll_sketch_normalize(planes), hll_sketch_normalize(h), t, total, first, last FROM";
    let scanned = Site::new().rows(&format!("{read} ({query}) ORDER BY 1")).await;
    assert_eq!(site.rows(&format!("{read} weekly ORDER BY 1")).await, scanned);
}
