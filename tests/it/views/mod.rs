//! Materialized views give the answer of a scan.

mod damage;
mod drawn;
mod statements;

use datafusion_hll::Session;
use datafusion_hll::session::SessionBuilder;

use crate::site::Site;
use crate::support::cells;

/// A session with views, beside one that has none.
struct Pair {
    site: Site,
    plain: Session,
}

impl Pair {
    fn new(options: impl Fn() -> SessionBuilder) -> Self {
        let mut site = Site::new();
        site.session = options().views(site.located("@/views")).build().unwrap();
        Self { site, plain: options().build().unwrap() }
    }

    /// With the table `events`, of three days, and its view `daily`.
    async fn with_daily() -> Self {
        let pair = Self::new(|| Session::builder().partitions(2));
        for day in 0..3 {
            pair.site
                .store(&format!("events/day={day}/a.parquet"), &events(day * 1000, 3000))
                .await;
        }
        pair.register("events").await;
        pair.site.rows(&format!("CREATE MATERIALIZED VIEW daily AS {DAILY}")).await;
        pair
    }

    async fn register(&self, table: &str) {
        for session in [&self.site.session, &self.plain] {
            session.register_table(table, &self.site.located(&format!("@/{table}"))).await.unwrap();
        }
    }

    /// Checks a query's types and rows against those of a scan, and returns what `EXPLAIN` says of views.
    async fn check(&self, sql: &str) -> String {
        let mut answers = Vec::new();
        for session in [&self.plain, &self.site.session] {
            let rows = session.sql(sql).await.unwrap_or_else(|error| panic!("{sql}: {error}"));
            assert_eq!(rows.warnings(), [""; 0], "{sql}");
            let schema = rows.schema();
            let columns: Vec<_> = schema
                .fields()
                .iter()
                .map(|it| (it.name().clone(), it.data_type().clone()))
                .collect();
            let mut rows =
                cells(&rows.collect().await.unwrap_or_else(|error| panic!("{sql}: {error}")));
            rows.sort();
            answers.push((columns, rows));
        }
        let plan = self.site.session.sql(&format!("EXPLAIN {sql}")).await.unwrap();
        let notes = cells(&plan.collect().await.unwrap()).remove(0).remove(1);
        assert_eq!(answers[0], answers[1], "{sql}\n{notes}");
        notes
    }
}

const DAILY: &str = "SELECT day, country, approx_count_distinct(id) AS users, hll_sketch_agg(id, 10) AS h, \
                     sum(cents) AS cents, avg(price) AS price FROM events GROUP BY day, country";

const TOTALS: &str =
    "SELECT country, approx_count_distinct(id), count(*), sum(cents) FROM events GROUP BY 1";

/// It reads alike with and without Spark's semantics.
fn events(first: u64, count: u64) -> String {
    format!(
        "SELECT CASE n % 7 WHEN 0 THEN NULL WHEN 1 THEN 'DE' WHEN 2 THEN 'de' WHEN 3 THEN '' ELSE 'fr' END AS country,
                CASE WHEN n % 3 = 0 THEN 'ios' WHEN n % 11 > 0 THEN 'web' END AS platform,
                nullif(n * n % 5003, 4) AS id, CAST(nullif(n % 97, 5) AS INT) AS cents,
                CAST(n % 1013 - 300 AS DECIMAL(9, 2)) AS price, CAST(n % 13 AS DOUBLE) AS score,
                CAST(concat('2025-01-0', 1 + n % 3, ' 2', n % 4, ':00:00Z') AS TIMESTAMP WITH TIME ZONE) AS ts
         FROM range({first}, {}) t(n)",
        first + count
    )
}
