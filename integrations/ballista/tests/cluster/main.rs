//! `hll-ballista` as its users run it: one scheduler and two executors, each a real process.

#[path = "../../../../tests/it/bucket.rs"]
mod bucket;
mod events;
mod processes;
mod s3;
mod tables;
mod views;

use tokio::runtime::Runtime;

use crate::events::Events;
use crate::processes::{Cluster, Process, wait_until};

/// Every aggregate over rows, with and without its optional argument. An HLL sketch's bytes
/// depend on the order of merging until it is normalized.
const AGGREGATES: &str = "
    approx_count_distinct(user_id) AS users,
    approx_count_distinct(user_id, 0.01) AS precise_users,
    approx_count_distinct(name) FILTER (WHERE n % 5 = 0) AS some_names,
    approx_count_distinct(collate(name, 'UTF8_LCASE_RTRIM'), 0.02) AS lowercase_names,
    hll_sketch_normalize(hll_sketch_agg(user_id)) AS a,
    hll_sketch_normalize(hll_sketch_agg(n, 9)) AS b,
    hll_sketch_normalize(hll_sketch_agg(name COLLATE UNICODE_CI_AI, 10)) AS c,
    bitmap_construct_agg(bitmap_bit_position(n)) AS bits,
    max(bitmap_bucket_number(n)) AS last_bucket,
    theta_sketch_agg(user_id) AS d,
    theta_sketch_agg(n, 6) AS e,
    theta_sketch_agg(name COLLATE UTF8_LCASE, 8) AS f";

/// Every scalar function, over the sketches of [`AGGREGATES`].
const SCALARS: &str = "
    hll_sketch_estimate(a) AS estimate,
    hll_sketch_normalize(hll_union(a, b, true)) AS either,
    hll_intersection_estimate(a, b) AS shared,
    hll_difference_estimate(a, b) AS only_a,
    hll_sketch_lower_bound(a, 3) AS low,
    hll_sketch_upper_bound(a, 1) AS high,
    hll_sketch_compact(a, 8) AS small,
    hll_sketch_describe(c) AS description,
    bitmap_count(bits) AS positions,
    octet_length(coalesce(arrow_cast(a, 'BinaryView'), b)) AS bytes,
    theta_sketch_estimate(f) AS theta_estimate,
    theta_union(d, e, 5) AS theta_either,
    theta_intersection(d, e) AS theta_shared,
    theta_sketch_lower_bound(e, 3) AS theta_low,
    theta_sketch_upper_bound(e) AS theta_high,
    theta_sketch_compact(d, 5) AS theta_small,
    theta_sketch_describe(e) AS theta_description,
    theta_difference(d, e) AS only_d";

/// Sensitive enough that one lost file changes the answer.
const LONG_QUERY: &str = "
    SELECT region,
           approx_count_distinct(md5(repeat(name, 40)), 0.005) AS names,
           hll_sketch_normalize(hll_sketch_agg(user_id)) AS users
    FROM events GROUP BY region ORDER BY region";

#[test]
fn every_function_gives_the_answers_of_one_process() {
    let events = Events::write();
    let cluster = Cluster::start(2, events.path());
    let queries = [
        format!("SELECT *, {SCALARS} FROM (SELECT {AGGREGATES} FROM events)"),
        format!(
            "SELECT *, {SCALARS}
             FROM (SELECT region, {AGGREGATES} FROM events GROUP BY region) ORDER BY region"
        ),
        format!("SELECT {AGGREGATES} FROM events WHERE n % 2 = 2"),
        "SELECT approx_count_distinct(DISTINCT name COLLATE UTF8_LCASE) AS names FROM events"
            .into(),
        "SELECT bucket % 3 AS third, hll_sketch_normalize(hll_union_agg(users, true)) AS users
         FROM (SELECT n % 30000 AS bucket, hll_sketch_agg(user_id, 11) AS users
               FROM events GROUP BY n % 30000)
         GROUP BY bucket % 3 ORDER BY third"
            .into(),
        "SELECT hll_sketch_normalize(hll_union_agg(users)) AS users
         FROM (SELECT hll_sketch_agg(user_id, 14) AS users FROM events GROUP BY region)"
            .into(),
        "SELECT theta_union_agg(users, 9) AS ever, theta_intersection_agg(users) AS always
         FROM (SELECT theta_sketch_agg(user_id) AS users FROM events GROUP BY n % 2)"
            .into(),
        "SELECT bitmap_count(bitmap_or_agg(bits)) AS ever, bitmap_count(bitmap_and_agg(bits)) AS always
         FROM (SELECT bitmap_construct_agg(n % 999) AS bits FROM events GROUP BY n % 2)"
            .into(),
        "SELECT n, approx_count_distinct(name, 0.02)
                   OVER (ORDER BY n ROWS BETWEEN 9 PRECEDING AND 1 PRECEDING) AS earlier
         FROM events WHERE n % 1000 = 0 ORDER BY n"
            .into(),
    ];
    for sql in &queries {
        assert_eq!(cluster.query(sql).success(), events.answer(sql), "{sql}");
    }
    for executor in &cluster.executors {
        assert!(executor.tasks_finished() > 0, "an executor did no work");
    }
}

#[test]
fn a_program_connects_in_one_call() {
    let events = Events::write();
    let cluster = Cluster::start(2, events.path());
    let url = format!("df://{}", cluster.address);
    let connecting = datafusion_hll_ballista::connect(&url);
    let ctx = Runtime::new().unwrap().block_on(connecting).unwrap();

    let sql = "SELECT approx_count_distinct(name COLLATE UTF8_LCASE, 0.02) AS names FROM events";
    assert_eq!(events.answer_in(&ctx, sql), events.answer(sql));
}

#[test]
fn an_invalid_sketch_on_an_executor_reaches_the_client_with_its_class() {
    let events = Events::write();
    let cluster = Cluster::start(2, events.path());
    for function in ["hll_union_agg", "hll_sketch_estimate"] {
        // A column, so that the client cannot find the fault by folding constants.
        let outcome = cluster.query(&format!("SELECT {function}(CAST(name AS BYTEA)) FROM events"));
        outcome.assert_failed_with("[HLL_INVALID_INPUT_SKETCH_BUFFER]");
        assert_eq!(outcome.stdout, "");
    }
    let outcome = cluster.query("SELECT hll_sketch_agg(user_id, 3) FROM events");
    outcome.assert_failed_with("[HLL_INVALID_LG_K]");
}

/// Starts [`LONG_QUERY`] and kills the last executor once it holds shuffle data that is needed.
fn kill_an_executor_mid_query(cluster: &mut Cluster) -> Process {
    let mut client = cluster.client(&["--partitions", "24", "--format", "json", "-c", LONG_QUERY]);
    let victim = cluster.executors.pop().unwrap();
    wait_until("the executor to finish two tasks", || {
        assert!(client.is_running(), "the query ended before the kill");
        victim.tasks_finished() >= 2
    });
    drop(victim);
    client
}

#[test]
fn killing_an_executor_never_gives_a_wrong_count() {
    let events = Events::write();
    let mut cluster = Cluster::start(2, events.path());
    let expected = events.answer(LONG_QUERY);

    let outcome = kill_an_executor_mid_query(&mut cluster).finish();
    if outcome.status.success() {
        assert_eq!(outcome.stdout, expected);
    } else {
        outcome.assert_failed_with("failed");
        assert_eq!(outcome.stdout, "");
    }
    assert_eq!(cluster.query(LONG_QUERY).success(), expected);
}

#[test]
fn killing_the_only_executor_fails_queries_instead_of_hanging() {
    let events = Events::write();
    let mut cluster = Cluster::start(1, events.path());

    let outcome = kill_an_executor_mid_query(&mut cluster).finish();
    outcome.assert_failed_with("executor");

    let later = cluster.client(&["--wait", "0", "-c", LONG_QUERY]).finish();
    later.assert_failed_with("has no executors");
}

#[test]
fn statements_run_in_order_until_one_fails() {
    let events = Events::write();
    let cluster = Cluster::start(1, events.path());
    let client = cluster.client(&[
        "--format=csv",
        "--partitions=2",
        "-c",
        "CREATE VIEW few AS SELECT n FROM events WHERE n < 3; SELECT n FROM few WHERE n % 2 = 2",
        "-c",
        "SELECT approx_count_distinct(n) AS total, X'00FF' AS raw FROM few",
        "-c",
        "SELECT missing FROM few",
        "-c",
        "SELECT 'not reached'",
    ]);
    let outcome = client.finish();
    outcome.assert_failed_with("missing");
    assert_eq!(outcome.stdout, "n\ntotal,raw\n3,00ff\n");
}

#[test]
fn sparks_int96_timestamps_are_read_as_microseconds() {
    let events = Events::write();
    let cluster = Cluster::start(1, events.path());
    let table = concat!("t=", env!("CARGO_MANIFEST_DIR"), "/../../data/all_types.parquet");
    let sql = "SELECT arrow_typeof(max(ts)) AS type, count(ts) > 0 AS any FROM t";
    let client = cluster.client(&["--format=csv", "--table", table, "-c", sql]);
    assert_eq!(client.finish().success(), "type,any\nTimestamp(µs),true\n");
}

#[test]
fn a_port_in_use_is_reported() {
    let events = Events::write();
    let cluster = Cluster::start(1, events.path());
    let (_, taken) = cluster.address.split_once(':').unwrap();
    let executor = Process::start(&["executor", "--scheduler", &cluster.address, "--port", taken]);
    executor.finish().assert_failed_with("cannot listen on");
}
