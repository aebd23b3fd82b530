//! The quickstart and each recipe print what is recorded beside them, and that agrees with the
//! exact answers.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use crate::sql_files::files_in;

fn assert_prints_its_csv(script: &Path, kernel: &str) {
    let output = Command::new(env!("CARGO_BIN_EXE_hll-sql"))
        .args(["--partitions", "1", "--format", "csv", "-f"])
        .arg(script)
        .env("DATAFUSION_HLL_KERNEL", kernel)
        .output()
        .unwrap();
    assert!(output.status.success(), "{script:?}: {}", String::from_utf8_lossy(&output.stderr));
    let expected = std::fs::read_to_string(script.with_extension("csv")).unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), expected, "{script:?}");
}

/// Each kernel that is built for this kind of CPU, and whether this one can run it.
fn kernels() -> Vec<(&'static str, bool)> {
    vec![
        ("portable", true),
        #[cfg(target_arch = "x86_64")]
        ("avx2", is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2")),
        #[cfg(target_arch = "x86_64")]
        ("avx512", is_x86_feature_detected!("avx512vl") && is_x86_feature_detected!("avx512bw")),
    ]
}

#[test]
fn the_quickstart_gives_sparks_numbers_on_every_kernel_that_this_cpu_has() {
    for (kernel, _) in kernels().into_iter().filter(|&(_, can_run)| can_run) {
        // An unknown name would silently get the widest kernel.
        let mut command = Command::new(env!("CARGO_BIN_EXE_hll-sql"));
        let output =
            command.arg("--version").env("DATAFUSION_HLL_KERNEL", kernel).output().unwrap();
        let version = String::from_utf8_lossy(&output.stdout);
        assert!(version.contains(&format!(" {kernel} kernel")), "{kernel}: {version}");
        assert_prints_its_csv(Path::new("sql/quickstart.sql"), kernel);
    }
}

#[test]
fn every_recipe_gives_its_recorded_output() {
    for script in files_in("sql/recipes", "sql") {
        assert_prints_its_csv(&script, "");
    }
}

/// The rows of a recipe's last result, if it has exact answers, with the numbers by column. The test
/// above holds the recipe to this record.
fn answers(csv: &Path) -> Vec<HashMap<String, f64>> {
    let text = std::fs::read_to_string(csv).unwrap();
    let mut lines = text.lines().skip_while(|line| !line.contains("exact_"));
    let header = lines.next().unwrap_or_default();
    let number = |(name, cell): (&str, &str)| Some((name.to_owned(), cell.parse::<f64>().ok()?));
    lines.map(|line| header.split(',').zip(line.split(',')).filter_map(number).collect()).collect()
}

/// Beside `exact_x`, an estimate `x` has `x_low` and `x_high`. An `x` without them is exact.
#[test]
fn exact_answers_are_within_the_bounds_or_equal() {
    let is_about_formats = |csv: &Path| csv.ends_with("spark.csv") || csv.ends_with("druid.csv");
    for csv in files_in("sql/recipes", "csv") {
        let rows = answers(&csv);
        assert_eq!(rows.is_empty(), is_about_formats(&csv), "{csv:?}");
        for row in rows {
            let names = Vec::from_iter(row.keys().filter_map(|name| name.strip_prefix("exact_")));
            assert!(!names.is_empty(), "{csv:?}: {row:?}");
            for name in names {
                let (answer, exact) = (row[name], row[&format!("exact_{name}")]);
                let bound =
                    |side: &str| row.get(&format!("{name}_{side}")).map_or(answer, |it| *it);
                let bounds = bound("low")..=bound("high");
                assert!(bounds.contains(&answer), "{name} in {csv:?}: {row:?}");
                assert!(bounds.contains(&exact), "exact_{name} in {csv:?}: {row:?}");
            }
        }
    }
}

#[test]
fn a_gap_that_is_left_null_hides_that_nobody_came() {
    let last = answers(Path::new("sql/recipes/every_day.csv")).pop().unwrap();
    assert_eq!((last["exact_users"], last["users_high"]), (0.0, 0.0));
    assert!(last["wrong_if_unfilled"] > 0.0);
}

#[test]
fn a_funnel_counts_users_who_took_its_steps_out_of_order() {
    let last = answers(Path::new("sql/recipes/funnel.csv")).pop().unwrap();
    assert!(last["in_order"] < last["users_low"]);
}

#[test]
fn the_check_against_spark_prints_true() {
    let page = std::fs::read_to_string("docs/from-spark.md").unwrap();
    let command = page.split("\nhll-sql ").find(|it| it.contains(" AS same ")).unwrap();
    let mut parts = command.split('"');
    let (flags, sql) = (parts.next().unwrap().split_whitespace(), parts.next().unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_hll-sql"));
    let output = command.arg("--format=csv").args(flags).arg(sql).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "same\ntrue\n");
}

#[cfg(all(feature = "lake", unix))]
#[test]
fn the_nightly_job_survives_a_rerun_and_a_backfill() {
    let page = std::fs::read_to_string("docs/from-spark.md").unwrap();
    let section = page.split_once("Run it every night").unwrap().1;
    let block = |fence| section.split_once(fence).unwrap().1.split_once("```").unwrap().0;
    let folder = crate::folder::Folder::with("nightly.sql", block("```sql"));
    folder.write("data/flights.parquet", std::fs::read("data/flights.parquet").unwrap());
    let mut shell = Command::new("/bin/sh");
    shell.env("PATH", Path::new(env!("CARGO_BIN_EXE_hll-sql")).parent().unwrap());
    shell.current_dir(folder.path("")).args(["-ec", block("```sh")]);
    let run = crate::folder::Run::from(shell.output().unwrap());

    let count = |days| format!("count(*) FILTER (WHERE day {days} '2013-01-03')");
    let exact =
        folder.sql(&format!("SELECT {}, {} FROM 'data/flights.parquet'", count("="), count("<=")));
    assert_eq!(run.last_line(), exact.last_line());
    assert!(section.contains(&format!("`{}`", run.last_line())));
}
