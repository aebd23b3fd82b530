//! `hll-sql`: SQL over files, with Spark's distinct-count functions.
//!
//! A [`script`] is cut into statements. The [`session`] opens the [`files`] that each one names,
//! runs it, and hands its rows to an [`output`] format.

#![forbid(unsafe_code)]

mod args;
mod collations;
mod console;
mod context;
mod copy;
mod failure;
mod files;
mod folder_names;
mod interrupt;
mod lake;
mod output;
mod panics;
mod prompt;
mod read_ahead;
mod script;
mod session;
mod spark;
mod workers;

use std::io::{self, IsTerminal};
use std::panic::resume_unwind;
use std::process::ExitCode;
use std::thread;

use tokio::runtime::Builder;

use crate::args::{Args, Input};
use crate::failure::Failure;
use crate::interrupt::cancellable;
use crate::script::Script;
use crate::session::Session;
use crate::workers::{PLANNING_STACK, no_threads};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    panics::silence_overflows();
    let args = Args::from_command_line();
    let planner = thread::Builder::new().stack_size(PLANNING_STACK).spawn(move || start(&args));
    match planner
        .map_err(no_threads)
        .and_then(|it| it.join().unwrap_or_else(|it| resume_unwind(it)))
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            failure.report();
            failure.exit_code()
        }
    }
}

fn start(args: &Args) -> Result<(), Failure> {
    let main = Builder::new_current_thread().enable_all().build().map_err(no_threads)?;
    let mut session = Session::new(args)?;
    let outcome = main.block_on(run(args, &mut session));
    main.block_on(session.tidy());
    session.close();
    outcome
}

async fn run(args: &Args, session: &mut Session) -> Result<(), Failure> {
    let interactive = args.inputs.is_empty() && io::stdin().is_terminal();
    let scripts = if interactive { Vec::new() } else { read_scripts(&args.inputs)? };

    cancellable(async {
        for table in &args.tables {
            session.add_table(table).await?;
        }
        for script in &scripts {
            session.run(script).await?;
        }
        Ok(())
    })
    .await?;

    if interactive {
        prompt::converse(session).await?;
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
