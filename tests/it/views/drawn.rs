//! Tables, changes, views and queries are drawn at random, and each answer is that of a scan.
//! `VIEW_SEEDS=100` draws more.

use std::fs;

use datafusion_hll::Session;
use fastrand::Rng;

use super::{Pair, events};

const KEYS: [&str; 6] = [
    "day",
    "country",
    "platform",
    "upper(country)",
    "CAST(ts AS DATE)",
    "coalesce(platform, 'none')",
];

const FILTERS: [&str; 8] = [
    "cents > 40",
    "country = 'fr'",
    "country IS NULL OR platform <> 'ios'",
    "day >= 1",
    "day = 99",
    "country IN (SELECT name FROM regions)",
    "country NOT IN (SELECT name FROM regions WHERE region = 'dach')",
    "day = (SELECT max(day) FROM events)",
];

/// `#` is where a `FILTER` may go.
const AGGREGATES: [&str; 25] = [
    "approx_count_distinct(id)#",
    "approx_count_distinct(id, 0.02)#",
    "approx_count_distinct(country COLLATE UTF8_LCASE)#",
    "approx_count_distinct(coalesce(id, -1))#",
    "approx_count_distinct(CASE WHEN platform = 'ios' THEN id END)#",
    "hll_sketch_normalize(hll_sketch_agg(id, 8)#)",
    "theta_sketch_agg(id, 6)#",
    "theta_sketch_estimate(theta_sketch_agg(id, 5)#)",
    "bitmap_construct_agg(id)#",
    "bitmap_count(bitmap_construct_agg(bitmap_bit_position(cents))#)",
    "bitmap_or_agg(CAST(country AS BYTEA))#",
    "bitmap_and_agg(CAST(platform AS BYTEA))#",
    "bitmap_count(bitmap_and_agg(CAST(platform AS BYTEA))#)",
    "count(*)#",
    "count(cents)#",
    "count(country)#",
    "sum(cents)#",
    "sum(CASE WHEN platform = 'ios' THEN day ELSE 2 END)#",
    "sum(price)#",
    "sum(score)#",
    "avg(cents)#",
    "avg(price)#",
    "min(ts)#",
    "max(score)#",
    "max(platform)#",
];

const SOURCES: [&str; 8] = [
    "events",
    "events",
    "events",
    "(SELECT * FROM events WHERE day < 2) e",
    "events JOIN regions ON country = name",
    "events LEFT JOIN regions ON country = name AND platform = 'web'",
    "regions LEFT JOIN events ON country = name",
    "events FULL JOIN regions ON country = name",
];

fn some<'a>(rng: &mut Rng, all: &[&'a str], most: usize) -> Vec<&'a str> {
    let count = rng.usize(..=most);
    rng.choose_multiple(all.iter().copied(), count)
}

fn select(
    keys: &[&str],
    aggregates: &[String],
    from: &str,
    filters: &[&str],
    grouping: &str,
) -> String {
    let columns = keys.iter().map(ToString::to_string).chain(aggregates.iter().cloned());
    let columns: Vec<_> =
        columns.enumerate().map(|(at, column)| format!("{column} AS c{at}")).collect();
    let mut sql = format!("SELECT {} FROM {from} WHERE true", columns.join(", "));
    sql.extend(filters.iter().map(|filter| format!(" AND ({filter})")));
    if !keys.is_empty() {
        sql += &format!(" GROUP BY {}", grouping.replace('#', &keys.join(", ")));
    }
    sql
}

struct View {
    keys: Vec<&'static str>,
    aggregates: Vec<&'static str>,
    filters: Vec<&'static str>,
}

impl View {
    fn draw(rng: &mut Rng) -> Self {
        let mut keys = some(rng, &KEYS[3..], 2);
        keys.extend(KEYS[..3].iter().filter(|_| rng.u8(..5) > 0));
        let filters = if rng.u8(..4) == 0 { some(rng, &FILTERS[..4], 2) } else { Vec::new() };
        Self { keys, aggregates: rng.choose_multiple(AGGREGATES, 9), filters }
    }

    fn sql(&self) -> String {
        let aggregates: Vec<_> = self.aggregates.iter().map(|it| it.replace('#', "")).collect();
        select(&self.keys, &aggregates, "events", &self.filters, "#")
    }

    /// Mostly one that it could serve, and otherwise one that is close.
    fn query(&self, rng: &mut Rng) -> String {
        let near = |rng: &mut Rng, ours: &[&'static str], all: &[&'static str], most| {
            let pool = if rng.u8(..6) == 0 { all } else { ours };
            some(rng, pool, most)
        };
        let (mut keys, source) = (near(rng, &self.keys, &KEYS, 2), rng.choice(SOURCES).unwrap());
        keys.extend((source.contains("regions") && rng.bool()).then_some("region"));
        let mut aggregates = near(rng, &self.aggregates, &AGGREGATES, 3);
        aggregates
            .extend((aggregates.is_empty() || rng.u8(..9) == 0).then_some("count(DISTINCT day)#"));
        let filter = if rng.u8(..4) == 0 {
            &format!(" FILTER (WHERE {})", FILTERS[rng.usize(..5)])
        } else {
            ""
        };
        let aggregates: Vec<_> = aggregates.iter().map(|it| it.replace('#', filter)).collect();
        let mut filters = some(rng, &FILTERS, 1);
        filters.extend(self.filters.iter().filter(|_| rng.u8(..6) > 0));
        let grouping = rng.choice(["#", "#", "ROLLUP (#)", "# HAVING count(*) > 40"]).unwrap();
        select(&keys, &aggregates, source, &filters, grouping)
    }
}

async fn change(pair: &Pair, is_delta: bool, rng: &mut Rng) {
    let (day, rows) = (rng.u8(..4), events(rng.u64(..9000), rng.choice([1, 40, 1500]).unwrap()));
    if is_delta {
        let mode = rng.choice(["append", "append", "overwrite_partitions"]).unwrap();
        let options = format!("STORED AS DELTA PARTITIONED BY (day) OPTIONS ('mode' '{mode}')");
        pair.site
            .rows(&format!("COPY (SELECT *, {day} AS day FROM ({rows})) TO '@/events' {options}"))
            .await;
        return;
    }
    let (name, folder) = (format!("events/day={day}/{}.parquet", rng.u8(..2)), |day| {
        pair.site.path(&format!("events/day={day}"))
    });
    match rng.u8(..6) {
        0 if day > 0 => drop(fs::remove_file(pair.site.path(&name))),
        1 if day > 0 => drop(fs::rename(folder(day), folder(day + 1))),
        _ => pair.site.store(&name, &rows).await,
    }
}

#[tokio::test]
async fn every_answer_is_that_of_a_scan() {
    let seeds = std::env::var("VIEW_SEEDS").map_or(8, |count| count.parse().unwrap());
    let (mut asked, mut served, mut merged) = (0, 0, 0);
    for seed in 0..seeds {
        let (rng, is_delta) = (&mut Rng::with_seed(seed), cfg!(feature = "lake") && seed % 4 == 3);
        let pair = Pair::new(|| {
            Session::builder().spark(seed % 3 == 1).partitions(if seed % 5 == 2 { 1 } else { 3 })
        });
        let regions = "SELECT * FROM VALUES ('fr', 'eu'), ('de', 'eu'), ('de', 'dach'), ('xx', NULL) r(name, region)";
        pair.site.store("regions", regions).await;
        if !is_delta {
            pair.site.store("events/day=0/first.parquet", &events(0, 100)).await;
        }
        for _ in 0..5 {
            change(&pair, is_delta, rng).await;
        }
        pair.register("events").await;
        pair.register("regions").await;
        let views = [View::draw(rng), View::draw(rng)];
        for (number, view) in views.iter().enumerate() {
            pair.site.rows(&format!("CREATE MATERIALIZED VIEW v{number} AS {}", view.sql())).await;
        }
        for _ in 0..30 {
            match rng.u8(..8) {
                0 | 1 => change(&pair, is_delta, rng).await,
                2 => drop(
                    pair.site.rows(&format!("REFRESH MATERIALIZED VIEW v{}", rng.u8(..2))).await,
                ),
                _ => {}
            }
            let notes = pair.check(&views[rng.usize(..2)].query(rng)).await;
            asked += 1;
            served += usize::from(notes.contains("serves, with"));
            merged += usize::from(notes.contains("serves, with") && !notes.contains("with 0 of"));
        }
    }
    assert!(
        served > asked / 3 && merged > asked / 10,
        "of {asked}, {served} were served and {merged} merged"
    );
}
