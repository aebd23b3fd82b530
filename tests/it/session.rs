//! `Session`, each time under a runtime of one thread with its default stack.

use std::sync::Arc;

use datafusion::prelude::{SessionContext, col};
use datafusion_hll::expr_fn::approx_count_distinct;
use datafusion_hll::session::SessionErrorKind;
use datafusion_hll::tables::{Description, Table, TableErrorKind};
use datafusion_hll::{ErrorKind, Session};

use crate::site::Site;
use crate::support::{cells, in_repository, query, with_functions};

#[tokio::test]
async fn text_files_and_hive_folders_are_read_by_name_and_by_path() {
    let site = Site::new();
    site.write("t/day=2024-01-01/a.csv", "Export\n\nUser;N\n007;1\n7;2\n");
    site.write("t/day=2024-01-02/a.csv", "User;N\n7;3\n");
    site.session.register_table("Events", &site.located("@/t")).await.unwrap();
    let sql = "SELECT day, approx_count_distinct(\"User\") FROM events GROUP BY day WITH ROLLUP ORDER BY 1";
    assert_eq!(site.rows(sql).await, "2024-01-01,2 2024-01-02,1 NULL,2");
    assert_eq!(site.rows("SELECT sum(n) FROM '@/t' WHERE day > '2024-01-01'").await, "3");

    let rows = site.session.sql("SELECT * FROM events").await.unwrap();
    assert!(
        rows.warnings().iter().any(|warning| warning.contains("title")),
        "{:?}",
        rows.warnings()
    );
}

#[tokio::test]
async fn errors_have_a_kind() {
    let site = Site::of(Session::builder().memory_limit(100 << 10).build().unwrap());
    let unreadable = SessionErrorKind::Table(TableErrorKind::Unreadable);
    for (sql, kind) in [
        ("SELEC 1", SessionErrorKind::Syntax),
        ("SELECT 'open", SessionErrorKind::Syntax),
        ("SELECT missing", SessionErrorKind::Plan),
        ("", SessionErrorKind::Plan),
        ("SELECT hll_sketch_agg(1, 22)", SessionErrorKind::Function(ErrorKind::InvalidLgK)),
        ("SELECT * FROM '@/none.csv'", unreadable),
        ("SELECT 1 / value FROM range(2)", SessionErrorKind::Execution),
        ("SELECT array_agg(value) FROM range(1000000)", SessionErrorKind::OutOfMemory),
    ] {
        assert_eq!(site.refuses(sql, &[]).await.kind(), kind, "{sql}");
    }
    assert!(Session::builder().partitions(0).build().is_err());
}

#[tokio::test]
async fn the_deepest_statements_need_no_stack_of_the_callers() {
    let site = Site::new();
    let sum = format!("SELECT value{} AS n FROM range(1)", " + value + 1".repeat(300));
    assert_eq!(site.rows(&format!("CREATE VIEW deep AS {sum}; SELECT * FROM deep")).await, "300");
    let union = format!("SELECT count(*) FROM (SELECT 1{})", " UNION ALL SELECT 1".repeat(300));
    assert_eq!(site.rows(&union).await, "301");
}

#[tokio::test]
async fn every_session_with_sparks_semantics_has_the_same_functions() {
    // DataFusion's own `date_trunc` knows no unit 'MM'.
    let sql = "SELECT CAST(date_trunc('MM', TIMESTAMP '2024-03-10 01:02:03') AS STRING)";
    for _ in 0..12 {
        let site = Site::of(Session::builder().spark(true).build().unwrap());
        assert_eq!(site.rows(sql).await, "2024-03-01 00:00:00");
    }
}

#[tokio::test]
async fn long_chains_under_sparks_semantics_are_planned_or_refused_at_once() {
    let site = Site::of(Session::builder().spark(true).build().unwrap());
    let text = format!("SELECT length(s{}) FROM VALUES ('a') t(s)", " || s".repeat(999));
    assert_eq!(site.rows(&text).await, "1000");
    let sum = format!("SELECT x{} FROM VALUES (1) t(x)", " + x".repeat(4000));
    site.refuses(&sum, &["at most 200 operators", "brackets"]).await;
}

#[tokio::test]
async fn a_guarded_division_leaves_a_join_its_keys_and_a_scan_its_bounds() {
    let site = Site::of(Session::builder().spark(true).partitions(1).build().unwrap());
    site.store("t.parquet", "SELECT * FROM VALUES (1, 0), (2, 1), (3, 1) t(a, b)").await;
    let sql = "SELECT x.a FROM '@/t.parquet' x JOIN '@/t.parquet' y \
               ON x.b <> 0 AND x.a / x.b > 2 AND x.a = y.a + 1";
    assert_eq!(site.rows(sql).await, "3");
    let plan = site.rows(&format!("EXPLAIN {sql}")).await;
    assert!(plan.contains("HashJoinExec") && plan.contains("b_min"), "{plan}");
}

#[tokio::test]
async fn a_cancelled_copy_leaves_nothing() {
    let site = Site::new();
    let copy = site
        .located("COPY (SELECT * FROM range(1000000000000) WHERE value % 1000 = 0) TO '@/t.csv'");
    let entries = || std::fs::read_dir(site.path("")).unwrap().count();
    let started = async {
        while entries() == 0 {
            tokio::task::yield_now().await;
        }
    };
    tokio::select! {
        outcome = site.session.sql(&copy) => panic!("{outcome:?}"),
        () = started => {}
    }
    assert_eq!(site.session.settle().await, [""; 0]);
    assert_eq!(entries(), 0);
    assert_eq!(site.rows("SELECT 1").await, "1");
}

#[tokio::test]
async fn a_script_is_split_only_at_its_own_semicolons() {
    let session = Session::new().unwrap();
    let shape = |script| {
        Vec::from_iter(session.split(script).iter().map(|it| (it.line(), it.is_complete())))
    };
    assert_eq!(shape("SELECT ';'; -- ;\n\nSELECT 2"), [(1, true), (3, false)]);
    assert_eq!(shape("SELECT 1;\nSELECT 'a;\nb;"), [(1, true), (2, false)]);
    assert_eq!(shape("SELECT 1; /* ;"), [(1, true), (1, false)]);
    assert_eq!(shape(" -- nothing"), []);
}

#[tokio::test]
async fn a_data_frame_runs_on_the_files_as_they_are() {
    let site = Site::new();
    site.store("t/a.parquet", "SELECT 1 AS u").await;
    site.session.register_table("t", &site.located("@/t")).await.unwrap();
    let table = site.session.context().table("t").await.unwrap();
    let frame = table.aggregate(vec![], vec![approx_count_distinct(col("u"), None)]).unwrap();
    site.store("t/b.parquet", "SELECT 2 AS u").await;
    let batches = site.session.execute(frame).await.unwrap().collect().await.unwrap();
    assert_eq!(cells(&batches), [["2"]]);
}

#[tokio::test]
async fn a_table_alone_keeps_its_checks_in_any_context() {
    let site = Site::new();
    site.store("t/a.parquet", "SELECT CAST(x AS DOUBLE) AS x FROM VALUES ('1'), ('NaN') v(x)")
        .await;
    let ctx = with_functions(SessionContext::new());
    let (legacy, collated) =
        ("tests/files/legacy_calendar.parquet", "tests/files/collated.parquet");
    for (name, path) in
        [("t", site.path("t")), ("old", in_repository(legacy)), ("names", in_repository(collated))]
    {
        let table = Table::open(path.to_str().unwrap(), &ctx.state()).await.unwrap();
        ctx.register_table(name, Arc::new(table)).unwrap();
    }
    assert_eq!(query(&ctx, "SELECT max(x), approx_count_distinct(x) FROM t").await, [["NaN", "2"]]);
    assert_eq!(query(&ctx, "SELECT count(*) FROM t WHERE x > 5").await, [["1"]]);
    assert_eq!(query(&ctx, "SELECT x FROM t ORDER BY x DESC LIMIT 1").await, [["NaN"]]);
    assert_eq!(query(&ctx, "SELECT approx_count_distinct(s) FROM names").await, [["4"]]);
    let error = ctx.table("old").await.unwrap().collect().await.unwrap_err();
    assert!(error.to_string().contains("legacy calendar"), "{error}");
}

#[tokio::test]
async fn the_parts_of_a_description_are_the_table_wherever_they_are_read() {
    let site = Site::of(Session::builder().partitions(3).build().unwrap());
    site.rows(
        "SET datafusion.optimizer.repartition_file_min_size = 1;
         COPY (SELECT value AS \"U\", value % 2 AS k FROM range(9000)) TO '@/t/' STORED AS PARQUET
         PARTITIONED BY (k) OPTIONS ('format.max_row_group_size' '1000')",
    )
    .await;
    let state = site.session.context().state();
    let table = Table::open(&site.located("@/t"), &state).await.unwrap();
    let parts =
        table.describe(&[col("k").eq(datafusion::prelude::lit(1_i64))], &state).await.unwrap();
    assert_eq!(parts.len(), 3);

    let mut totals = [0, 0];
    for part in parts {
        let part: Description =
            serde_json::from_str(&serde_json::to_string(&part).unwrap()).unwrap();
        let ctx = SessionContext::new();
        ctx.register_table("t", Arc::new(Table::described(part, &ctx.state()).unwrap())).unwrap();
        for (total, sql) in totals.iter_mut().zip(["count(*)", "coalesce(sum(u * k), 0)"]) {
            *total +=
                query(&ctx, &format!("SELECT {sql} FROM t")).await[0][0].parse::<i64>().unwrap();
        }
    }
    assert_eq!(totals, [4500, 4500 * 4500]);
}
