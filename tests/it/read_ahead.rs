//! `hll-sql` reads stored sketches ahead of their merge, which changes no byte.

use crate::folder::{Folder, Run};

/// Overlapping sketches in one row group, whose HLL union depends on their order.
fn stored() -> Folder {
    let folder = Folder::empty();
    let sketches = "SELECT n, hll_sketch_agg(n * x) AS h, theta_sketch_agg(n * (x - 1)) AS t \
                    FROM generate_series(1, 300) a(n), generate_series(1, 40) b(x) GROUP BY n";
    folder.store("s.parquet", sketches);
    folder
}

/// Runs `sql` with the rows in one partition of two, in many batches.
fn ahead(folder: &Folder, sql: &str) -> Run {
    let settings = "SET datafusion.execution.batch_size = 7; \
                    SET datafusion.optimizer.enable_round_robin_repartition = false";
    folder.run(&["--format=csv", "--partitions=2", "-c", settings, "-c", sql])
}

#[test]
fn merges_have_the_bytes_of_one_partition() {
    let folder = stored();
    let calls = [
        "hll_union_agg(h)",
        "hll_sketch_estimate(hll_union_agg(h))",
        "theta_union_agg(t)",
        "theta_intersection_agg(t)",
    ];
    for call in calls {
        for rest in ["", "GROUP BY n % 3 ORDER BY v", "WHERE n % 301 = 0"] {
            let sql = format!("SELECT {call} AS v FROM 's.parquet' {rest}");
            let plan = format!("EXPLAIN {sql}");
            assert!(ahead(&folder, &plan).output().contains("ReadAheadExec"), "{sql}");
            assert!(!folder.sql(&plan).output().contains("ReadAheadExec"), "{sql}");
            assert_eq!(ahead(&folder, &sql).output(), folder.sql(&sql).output(), "{sql}");
        }
    }
}

#[test]
fn an_error_in_a_later_batch_fails_the_query() {
    let sql = "SELECT hll_union_agg(h) FROM 's.parquet' WHERE 1000 / (200 - n) <> 0";
    ahead(&stored(), sql).fails_saying(&["zero"]);
}
