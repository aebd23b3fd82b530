//! Ctrl-C and SIGTERM in `hll-sql`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::Duration;

use crate::folder::{Folder, Run};

#[track_caller]
pub fn assert_cancels(child: Child) {
    assert_stops(child, "INT", 130);
}

#[track_caller]
fn assert_stops(child: Child, signal: &str, status: i32) {
    sleep(Duration::from_millis(500));
    let interrupt = format!("kill -{signal} {}", child.id());
    Command::new("sh").args(["-c", &interrupt]).status().unwrap();
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!(run.status, Some(status), "{}", run.stderr);
}

#[test]
fn either_signal_cancels_a_copy_and_leaves_nothing() {
    let rows = "SELECT * FROM generate_series(1, 1000000000000) WHERE value % 1000 = 0";
    for (signal, status, target) in
        [("INT", 130, "'out.csv'"), ("TERM", 143, "'a/b/' STORED AS CSV")]
    {
        let folder = Folder::empty();
        let mut child =
            folder.command(&["-c", &format!("COPY ({rows}) TO {target}")]).spawn().unwrap();
        while folder.entries() == 0 && child.try_wait().unwrap().is_none() {
            sleep(Duration::from_millis(10));
        }
        assert_stops(child, signal, status);
        assert_eq!(folder.entries(), 0);
    }
}

#[test]
fn sigterm_ends_a_program_whose_output_nobody_reads() {
    let folder = Folder::empty();
    let mut child =
        folder.command(&["--format=json", "-c", "SELECT * FROM range(1000000)"]).spawn().unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap());
    output.read_line(&mut String::new()).unwrap();
    assert_stops(child, "TERM", 143);
}

#[test]
fn ctrl_c_cancels_a_join_that_never_yields_its_thread() {
    let sql = "CREATE TABLE t AS SELECT * FROM generate_series(1, 200000); SELECT 'started'; \
               SELECT count(*) FROM t a JOIN t b ON a.value < b.value";
    let folder = Folder::empty();
    let mut child = folder.command(&["--format=json", "-c", sql]).spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    assert_cancels(child);
}
