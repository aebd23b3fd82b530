//! Materialized views on a cluster.

use tempfile::TempDir;

use crate::events::Events;
use crate::processes::{Cluster, Process};

#[test]
fn the_executors_refresh_a_view_and_answer_from_it() {
    let (events, folder) = (Events::write(), TempDir::new().unwrap());
    let (cluster, root) = (Cluster::start(2, events.path()), folder.path().display());
    let tasks = || cluster.executors.iter().map(Process::tasks_finished).sum::<usize>();
    let add = |filter| {
        let options = "STORED AS PARQUET PARTITIONED BY (region) OPTIONS ('mode' 'append')";
        cluster
            .query(&format!("COPY (SELECT * FROM events WHERE {filter}) TO '{root}/t/' {options}"))
            .success();
    };
    let measures = "approx_count_distinct(n) AS a, hll_sketch_normalize(hll_sketch_agg(n)) AS h, sum(n) AS s, \
                    avg(CAST(n AS DECIMAL(9, 2))) AS m, max(CAST(n AS DOUBLE)) AS x, count(*) AS c";
    let query =
        format!("SELECT n % 2 AS odd, {measures} FROM t GROUP BY ROLLUP (n % 2) ORDER BY 1");
    let run = |flags: &[&str], sql: &str| {
        let table = format!("--table=t={root}/t");
        let done = cluster.client(&[&["--format=csv", &table, "-c", sql], flags].concat()).finish();
        assert_eq!(done.stderr, "", "{sql}");
        done.success()
    };
    for meaning in ["--partitions=3", "--spark"] {
        let views = [meaning, &format!("--views={root}/views")];
        add("n % 3 = 0");
        let before = tasks();
        run(
            &views,
            &format!(
                "CREATE OR REPLACE MATERIALIZED VIEW v AS SELECT n % 2 AS odd, {measures} FROM t GROUP BY 1"
            ),
        );
        assert!(tasks() > before, "{meaning}");
        add("n % 3 = 1");
        for is_fresh in [false, true] {
            assert_eq!(run(&views, &query), run(&[meaning], &query));
            let plan = run(&views, &format!("EXPLAIN {query}"));
            assert!(plan.contains("v serves") && plan.contains("with 0 of") == is_fresh, "{plan}");
            run(&views, "REFRESH MATERIALIZED VIEW v");
        }
    }
}
