//! The statements about views, and which queries a view serves.

use std::fs;
use std::sync::Arc;

use datafusion::execution::SessionStateBuilder;
use datafusion::prelude::{SessionContext, col};
use datafusion_hll::expr_fn::approx_count_distinct;
use datafusion_hll::session::Parameters;
use datafusion_hll::tables::Table;
use datafusion_hll::{Session, views};

use super::{DAILY, Pair, TOTALS, events};
use crate::site::Site;
use crate::support::{cells, in_repository, with_functions};

#[tokio::test]
async fn only_new_and_changed_files_are_scanned_and_a_refresh_stores_them() {
    let pair = Pair::with_daily().await;
    let shown = async || {
        let rows = pair.site.session.sql("SHOW MATERIALIZED VIEWS").await.unwrap();
        let row = cells(&rows.collect().await.unwrap()).remove(0);
        assert!(row[3].parse::<u64>().unwrap() > 1000 && row[8] == DAILY);
        [0, 4, 5, 7].map(|at| &*row[at]).join(" ")
    };
    assert_eq!(pair.check(TOTALS).await, "daily serves, with 0 of 3 files scanned");
    pair.site.store("events/day=1/late.parquet", &events(7000, 50)).await;
    pair.site.store("events/day=2/a.parquet", &events(8000, 50)).await;
    assert_eq!(pair.check(TOTALS).await, "daily serves, with 2 of 4 files scanned");
    assert_eq!(
        pair.check("SELECT count(*) FROM events WHERE day < 2").await,
        "daily serves, with 1 of 3 files scanned"
    );
    assert_eq!(shown().await, "daily 2 4 stale");

    for _ in 0..3 {
        pair.site.rows("REFRESH MATERIALIZED VIEW daily").await;
    }
    assert_eq!(pair.check(TOTALS).await, "daily serves, with 0 of 4 files scanned");
    assert_eq!(shown().await, "daily 4 4 fresh");
    let count = |folder| fs::read_dir(pair.site.path(folder)).unwrap().count();
    assert_eq!((count("views/_manifests"), count("views/_segments/daily")), (2, 4));
}

#[tokio::test]
async fn explain_says_why_no_view_serves() {
    let pair = Pair::with_daily().await;
    let late = "CREATE MATERIALIZED VIEW late AS SELECT CAST(ts AS DATE), max(id) FROM events WHERE cents > 9 GROUP BY 1";
    pair.site.rows(late).await;
    for (sql, why) in [
        ("SELECT sum(cents) FROM events WHERE id > 5", "id is not one of its keys"),
        ("SELECT approx_count_distinct(id, 0.01) FROM events", "does not store registers(id, 14)"),
        ("SELECT approx_count_distinct(CAST(id AS INT)) FROM events", "does not store"),
        ("SELECT max(id) FROM events WHERE cents > 10", "only the rows where cents > Int32(9)"),
        (
            "SELECT max(id) FROM events WHERE cents > 9 AND ts > '2025-01-01 21:30:00'",
            "ts is not one of its keys",
        ),
        ("SELECT count(*) > 0 FROM events WHERE random() < 0.9", "none serves"),
        ("SELECT count(*) FROM (SELECT country FROM events LIMIT 5)", "none serves"),
    ] {
        let notes = pair.check(sql).await;
        assert!(notes.contains(why) && !notes.contains("serves, with"), "{sql}: {notes}");
    }
    for (setting, sql, why) in [
        (
            "time_zone = 'Asia/Tokyo'",
            "SELECT CAST(ts AS DATE), max(id) FROM events WHERE cents > 9 GROUP BY 1",
            "no time zone",
        ),
        ("target_partitions = 1", "SELECT hll_sketch_agg(id, 10) FROM events", "order of the rows"),
    ] {
        for session in [&pair.site.session, &pair.plain] {
            session.sql(&format!("SET datafusion.execution.{setting}")).await.unwrap();
        }
        assert!(pair.check(sql).await.contains(why), "{setting}");
        assert!(pair.check(TOTALS).await.contains("daily serves"));
    }
    pair.site.rows("REFRESH MATERIALIZED VIEW late").await;
    pair.site.refuses("SELECT * FROM late", &["view late", "time zone"]).await;
}

#[tokio::test]
async fn conditional_counts_and_sums_over_a_calendar_are_served() {
    let pair = Pair::with_daily().await;
    for sql in [
        "SELECT sum(CASE WHEN country = 'fr' THEN 1 ELSE 0 END), sum(day) FROM events",
        "SELECT approx_count_distinct(CASE country WHEN 'fr' THEN id END) FROM events",
        "SELECT d, sum(cents), sum(d) FROM VALUES (1), (9) c(d) LEFT JOIN events ON day = d GROUP BY d",
    ] {
        let notes = pair.check(sql).await;
        assert!(notes.starts_with("daily serves"), "{sql}: {notes}");
    }
}

#[tokio::test]
async fn the_cheapest_view_serves() {
    let pair = Pair::with_daily().await;
    pair.site
        .rows("CREATE MATERIALIZED VIEW total AS SELECT approx_count_distinct(id) FROM events")
        .await;
    let users = "SELECT approx_count_distinct(id) FROM events";
    assert!(pair.check(users).await.starts_with("total serves"));
    pair.site.store("events/day=3/a.parquet", &events(0, 9000)).await;
    pair.site.rows("REFRESH MATERIALIZED VIEW daily").await;
    assert!(pair.check(users).await.starts_with("daily serves"));
}

#[tokio::test]
async fn a_table_that_is_made_again_or_read_otherwise_is_scanned() {
    let pair = Pair::with_daily().await;
    let declared = "CREATE EXTERNAL TABLE narrow (country VARCHAR, id INT, cents INT, price DECIMAL(9, 2), day BIGINT) \
                    STORED AS PARQUET PARTITIONED BY (day) LOCATION '@/events'";
    for session in [&pair.site.session, &pair.plain] {
        session.sql(&pair.site.located(declared)).await.unwrap();
    }
    assert!(pair.check(&TOTALS.replace("events", "narrow")).await.contains("types have changed"));

    fs::remove_dir_all(pair.site.path("events")).unwrap();
    pair.site.store("events/day=0/a.parquet", &events(1, 3000)).await;
    assert!(pair.check(TOTALS).await.contains("all 1 files are new or changed"));
}

#[tokio::test]
async fn a_view_is_read_by_name_and_its_sketches_are_copied_out() {
    let pair = Pair::with_daily().await;
    pair.site.store("events/day=1/late.parquet", &events(7000, 50)).await;
    let read = |from: &str| {
        format!(
            "SELECT day, country, users, hll_sketch_normalize(h), price FROM {from} ORDER BY 1, 2"
        )
    };
    let scanned = Site::of(pair.plain.clone()).rows(&read(&format!("({DAILY})"))).await;

    // A session that has not registered the table finds it by its path.
    let other = Site::of(Session::builder().views(pair.site.located("@/views")).build().unwrap());
    assert_eq!(other.rows(&read("Daily")).await, scanned);
    other.rows("REFRESH MATERIALIZED VIEW daily; COPY daily TO '@/out.parquet'").await;
    assert_eq!(other.rows(&read("'@/out.parquet'")).await, scanned);
}

#[tokio::test]
async fn a_definition_that_cannot_be_kept_right_is_refused() {
    let pair = Pair::with_daily().await;
    pair.site.write("t.csv", "n\n1\n");
    pair.site
        .rows("CREATE TABLE held AS SELECT 1 AS n; CREATE VIEW named AS SELECT * FROM events")
        .await;
    for (query, why) in [
        ("SELECT * FROM events", "GROUP BY"),
        ("SELECT count(DISTINCT id) FROM events", "do not merge"),
        ("SELECT median(id) FROM events", "does not store median"),
        ("SELECT day FROM events GROUP BY day HAVING count(*) > 1", "HAVING"),
        ("SELECT day FROM events GROUP BY day LIMIT 1", "LIMIT"),
        ("SELECT day FROM events GROUP BY ROLLUP (day)", "grouping sets"),
        ("SELECT count(*) FROM events WHERE ts > now()", "now() is volatile"),
        ("SELECT count(*) FROM events WHERE day = (SELECT max(day) FROM events)", "subquery"),
        ("SELECT count(*) FROM events a JOIN events b USING (id)", "one table"),
        ("SELECT count(*) FROM events, held", "one table"),
        ("SELECT count(*) FROM (SELECT * FROM events LIMIT 5)", "one table"),
        ("SELECT count(*) FROM events GROUP BY [id]", "not stored"),
        ("SELECT count(*) FROM held", "not a table of files"),
        ("SELECT count(*) FROM named", "not a table of files"),
        ("SELECT count(*) FROM '@/t.csv'", "Parquet or Delta"),
    ] {
        pair.site
            .refuses(&format!("CREATE MATERIALIZED VIEW v AS {query}"), &["view v", why])
            .await;
    }
    pair.site
        .refuses(&format!("CREATE MATERIALIZED VIEW events AS {DAILY}"), &["a table has that name"])
        .await;
    Site::new().refuses("SHOW MATERIALIZED VIEWS", &["need a folder"]).await;
}

#[tokio::test]
async fn a_name_is_no_path_and_drop_deletes_only_its_own_files() {
    let pair = Pair::with_daily().await;
    let (site, create) =
        (&pair.site, |words: &str| format!("CREATE {words} AS SELECT max(id) AS m FROM events"));
    site.write("views/_segments/daily/notes.txt", "Mine.");
    site.refuses(&create("MATERIALIZED VIEW daily"), &["already exists"]).await;
    site.rows(&create("MATERIALIZED VIEW IF NOT EXISTS daily")).await;
    assert!(pair.check(TOTALS).await.contains("daily serves"));
    site.rows(&create("OR REPLACE MATERIALIZED VIEW daily")).await;
    for name in ["\"../events\"", "\"Daily\"", "db.daily", "daily"] {
        site.rows(&create(&format!("MATERIALIZED VIEW IF NOT EXISTS {name}"))).await;
        site.rows(&format!("REFRESH MATERIALIZED VIEW {name}; DROP MATERIALIZED VIEW {name}"))
            .await;
        for verb in ["DROP", "REFRESH"] {
            site.refuses(&format!("{verb} MATERIALIZED VIEW {name}"), &["does not exist"]).await;
            site.rows(&format!("{verb} MATERIALIZED VIEW IF EXISTS {name}")).await;
        }
    }
    assert_eq!(fs::read_dir(site.path("views/_segments/daily")).unwrap().count(), 1);
    assert_eq!(site.rows("SELECT count(*) FROM events").await, "9000");
    assert_eq!(site.rows("SHOW MATERIALIZED VIEWS").await, "");
}

#[tokio::test]
async fn a_parameter_stays_a_value_in_the_stored_query() {
    for is_spark in [false, true] {
        let pair = Pair::new(|| Session::builder().spark(is_spark));
        pair.site.store("events", &events(0, 70)).await;
        pair.register("events").await;
        let create = "CREATE MATERIALIZED VIEW v AS SELECT count(*) AS n, max($s) AS s -- all\n FROM events WHERE country <> $s";
        let text = r"\' OR '' = '\n";
        pair.site.session.sql_with(create, &Parameters::new().with("s", text)).await.unwrap();
        assert_eq!(pair.site.rows("SELECT * FROM v").await, format!("60,{text}"));
    }
}

#[tokio::test]
async fn a_dataframe_in_a_context_of_your_own_is_served() {
    let pair = Pair::with_daily().await;
    let state = views::install(
        SessionStateBuilder::new_with_default_features(),
        pair.site.located("@/views"),
    );
    let ctx = with_functions(SessionContext::new_with_state(state.build()));
    let table = Table::open(&pair.site.located("@/events"), &ctx.state()).await.unwrap();
    let frame = ctx.read_table(Arc::new(table)).unwrap();
    let frame = frame.aggregate(vec![], vec![approx_count_distinct(col("id"), None)]).unwrap();
    pair.site.store("events/day=1/late.parquet", &events(7000, 50)).await;

    let plan = frame.clone().explain(false, false).unwrap().to_string().await.unwrap();
    assert!(plan.contains("daily serves, with 1 of 4 files scanned"), "{plan}");
    let scanned =
        Site::of(pair.plain.clone()).rows("SELECT approx_count_distinct(id) FROM events").await;
    assert_eq!(cells(&frame.collect().await.unwrap()), [[scanned]]);
    assert_eq!(views::sql(&ctx, "SELECT * FROM daily").await.unwrap().count().await.unwrap(), 15);
}

/// The page's SQL blocks are run in turn. A comment in one is a row of what its last statement gives.
#[tokio::test]
async fn the_manuals_example_runs() {
    let site = Pair::new(|| Session::builder().partitions(2)).site;
    let page = fs::read_to_string(in_repository("docs/views.md")).unwrap();
    let flights = in_repository("data/flights.parquet").display().to_string();
    for block in page.split("```sql\n").skip(1).map(|rest| rest.split_once("```").unwrap().0) {
        let script =
            block.replace("data/flights.parquet", &flights).replace("'flights/'", "'@/flights/'");
        let rows = site.rows(&script).await;
        for line in block.lines().filter_map(|line| line.strip_prefix("-- ")) {
            assert!(rows.contains(&line.replace(" | ", ",")), "{line} is not in {rows}");
        }
    }
}
