//! `hll-sql`: SQL over files, with Spark's distinct-count functions.
//!
//! The library's `Session` does the work. This program reads the flags and the [`script`]s, shows
//! a [`prompt`], and has the [`shell`] print each result.

#![deny(unsafe_code)]

mod allocator;
mod args;
mod completion;
mod console;
mod failure;
mod history;
mod interrupt;
mod prompt;
mod script;
mod shell;

use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::time::Duration;

use tokio::time::timeout;

use crate::args::{Args, Input};
use crate::failure::Failure;
use crate::interrupt::cancellable;
use crate::script::Script;
use crate::shell::Shell;

/// How long cleaning up may take after SIGTERM. What is then left is as after a kill.
const GRACE: Duration = Duration::from_secs(10);

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    report_only_our_panics();
    let args = Args::from_command_line();
    if let Some(limit) = args.memory_limit {
        allocator::keep_to(limit);
    }
    let outcome = match Shell::new(&args) {
        Ok(mut shell) => {
            let outcome = run(&args, &mut shell).await;
            // A statement cannot be stopped while it is planned, and SIGTERM comes only once.
            let patience =
                if let Err(Failure::Terminated) = outcome { GRACE } else { Duration::MAX };
            drop(timeout(patience, shell.settle()).await);
            outcome
        }
        Err(failure) => Err(failure),
    };
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}

/// The session turns a panic on its own threads into a statement's error.
fn report_only_our_panics() {
    let (report, main) = (std::panic::take_hook(), std::thread::current().id());
    std::panic::set_hook(Box::new(move |panic| {
        if std::thread::current().id() == main {
            report(panic);
        }
    }));
}

async fn run(args: &Args, shell: &mut Shell) -> Result<(), Failure> {
    let interactive = args.inputs.is_empty() && io::stdin().is_terminal();
    let scripts = if interactive { Vec::new() } else { read_scripts(&args.inputs)? };

    interrupt::watch_for_sigterm()
        .map_err(|error| Failure::Error(format!("cannot watch for signals: {error}")))?;
    cancellable(async {
        for table in &args.tables {
            shell.add_table(table).await?;
        }
        for script in &scripts {
            shell.run(script).await?;
        }
        Ok(())
    })
    .await?;

    if interactive {
        prompt::converse(shell).await?;
    }
    Ok(())
}

/// Reads every script before any runs, so that a mistyped path does not leave a job half done.
fn read_scripts(inputs: &[Input]) -> Result<Vec<Script>, Failure> {
    if inputs.is_empty() {
        return Ok(vec![Script::from_stdin()?]);
    }
    inputs
        .iter()
        .map(|input| match input {
            Input::Command(text) => Ok(Script::from_text(text)),
            Input::File(path) => Script::from_file(path),
        })
        .collect()
}
