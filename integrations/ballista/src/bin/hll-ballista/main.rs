//! A Ballista scheduler, executor and SQL client that all know the distinct-count functions.

mod address;
mod executor;
mod probe;
mod s3;
mod scheduler;
mod sql;

use std::process::ExitCode;

use clap::Parser;
use datafusion_hll::print::escaped;

/// Errors here are only ever shown, never matched on.
type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Plans are decoded recursively, and Tokio's 2 MiB is too little for a deep one.
const STACK_BYTES: usize = 16 << 20;

/// Spark's distinct-count SQL functions on a Ballista cluster.
///
/// Ballista has no authentication: whoever can reach a port can read and write files as the
/// cluster's user. Set RUST_LOG=info to see what a process is doing.
#[derive(Parser)]
#[command(name = "hll-ballista", version)]
enum Command {
    /// Plan queries and hand their tasks to executors
    Scheduler(scheduler::Args),
    /// Run tasks for a scheduler
    Executor(executor::Args),
    /// Run SQL on a cluster and print the results
    Sql(sql::Args),
}

fn main() -> ExitCode {
    match run(Command::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", escaped(&error.to_string()));
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<()> {
    // Ballista's client logs each error that it also returns, which would print it twice.
    let level = match command {
        Command::Sql(_) => "off",
        Command::Scheduler(_) | Command::Executor(_) => "warn",
    };
    env_logger::try_init_from_env(env_logger::Env::default().default_filter_or(level))?;

    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .thread_stack_size(STACK_BYTES)
        .build()?;
    match command {
        Command::Scheduler(args) => runtime.block_on(scheduler::run(args)),
        Command::Executor(args) => runtime.block_on(executor::run(args)),
        Command::Sql(args) => runtime.block_on(sql::run(args)),
    }
}
