//! `hll-sql` on a terminal, which Python's `pty` stands in for.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::folder::{Folder, Run};
use crate::support::in_repository;

const HISTORY: &str = "state/hll-sql/history";

/// What the terminal shows as these lines are typed. The last must end the program.
fn on_terminal(folder: &Folder, args: &[&str], lines: &[&str]) -> String {
    folder.write("typed", lines.join("\n"));
    let mut command = Command::new("python3");
    command.arg(in_repository("tests/it/terminal.py")).arg(env!("CARGO_BIN_EXE_hll-sql"));
    command.args(args).current_dir(folder.path("")).env("XDG_STATE_HOME", folder.path("state"));
    command.stdin(File::open(folder.path("typed")).unwrap());
    Run::from(command.output().unwrap()).output().to_owned()
}

#[test]
fn help_explains_the_prompt_and_a_function() {
    let shown = on_terminal(&Folder::empty(), &[], &["help", "HELP hll_union;", "exit"]);
    assert!(shown.contains("SHOW FUNCTIONS LIKE"), "{shown}");
    assert!(shown.contains("hll_union(a, b[, allowDifferentLgConfigK])"), "{shown}");
}

#[test]
fn tab_completes_functions_tables_views_and_columns() {
    let folder = Folder::with("other.csv", "zone_name\nwest\n");
    folder.store("t.parquet", "SELECT 7 AS visitor_id");
    let lines = [
        "SELECT approx_count_d\t(visi\t) AS n FROM arri\t;",
        "CREATE MATERIALIZED VIEW summary AS SELECT count(*) AS n FROM arrivals;",
        "SELECT n FROM summ\t;",
        "SELECT count(*) FROM 'other.csv'",
        "WHERE zone_\t = 'west';",
        "exit",
    ];
    let shown = on_terminal(&folder, &["--table", "arrivals=t.parquet", "--views", "v"], &lines);
    assert!(!shown.contains("error"), "{shown}");
    let history = folder.read(HISTORY);
    for completed in
        ["approx_count_distinct(visitor_id) AS n FROM arrivals;", "summary;", "zone_name ="]
    {
        assert!(history.contains(completed), "{history}");
    }
}

#[test]
fn history_outlives_the_run_and_is_its_owners_alone() {
    let folder = Folder::empty();
    on_terminal(&folder, &[], &["SELECT 1000 + 234;", "exit"]);
    assert_eq!(fs::metadata(folder.path(HISTORY)).unwrap().permissions().mode() & 0o777, 0o600);
    assert!(on_terminal(&folder, &[], &["\u{1b}[A", "exit"]).contains("| 1234 "));
}

#[test]
fn a_history_that_cannot_be_kept_is_a_warning() {
    let shown = on_terminal(&Folder::with("state", "a file"), &[], &["SELECT 1000 + 234;", "exit"]);
    assert!(shown.contains("the history is not kept") && shown.contains("| 1234 "), "{shown}");
}

#[test]
fn a_pipe_gets_every_row_and_leaves_no_history() {
    let folder = Folder::with("q.sql", "SELECT * FROM range(100);");
    let mut command = folder.command(&[]);
    command.env("XDG_STATE_HOME", folder.path("state"));
    command.stdin(File::open(folder.path("q.sql")).unwrap());
    assert_eq!(Run::from(command.output().unwrap()).output().lines().count(), 104);
    assert!(!folder.path("state").exists());
}

#[test]
fn a_terminal_gets_a_fitted_table_unless_it_is_asked_for_whole() {
    let query = "SELECT value, repeat('x', 200) AS text FROM range(100)";
    let fitted = on_terminal(&Folder::empty(), &["-c", query], &[]);
    assert!(fitted.contains("100 rows, 40 shown") && !fitted.contains("| 50 "), "{fitted}");
    assert!(fitted.lines().any(|line| line.starts_with("| 99 ") && line.chars().count() == 80));
    let whole = on_terminal(&Folder::empty(), &["--whole", "-c", query], &[]);
    assert!(whole.contains("| 50 ") && whole.contains(&"x".repeat(200)), "{whole}");
}
