//! `hll-ballista sql`

use std::collections::HashSet;
use std::io::{self, Write};
use std::time::Duration;

use datafusion_hll::Session;
use datafusion_hll::print::{Format, Printer, escaped};
use datafusion_hll::session::SessionBuilder;

use crate::address::Address;
use crate::s3::S3Flags;
use crate::{Result, probe};

/// What a shell reports for a program ended by Ctrl-C, and by SIGTERM.
const INTERRUPTED: i32 = 130;
const TERMINATED: i32 = 143;

#[derive(clap::Args)]
pub struct Args {
    /// The scheduler to send queries to
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:50050")]
    scheduler: Address,

    /// A file, a folder or a Delta table, on S3 or at the same path on every machine
    #[arg(long = "table", value_name = "NAME=PATH", value_parser = parse_table)]
    tables: Vec<(String, String)>,

    /// Give $NAME this text as its value; with --spark, also :NAME and ${NAME}
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parse_parameter)]
    parameters: Vec<(String, String)>,

    /// Statements to run, in the order given
    #[arg(
        short = 'c',
        long = "command",
        value_name = "SQL",
        required = true,
        allow_hyphen_values = true
    )]
    commands: Vec<String>,

    /// How to print results: table, csv (for spreadsheets), raw-csv, json or html
    #[arg(long, default_value = "table")]
    format: Format,

    /// Partitions to split each stage into [default: 16]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    partitions: Option<u16>,

    /// Evaluate casts, functions and partition folders as Spark does
    #[arg(long)]
    spark: bool,

    /// Keep materialized views in this folder, which every machine must reach, and use them
    #[arg(long, value_name = "FOLDER")]
    views: Option<String>,

    /// How long to wait for the scheduler to be up and to have an executor
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    wait: u64,

    #[command(flatten)]
    s3: S3Flags,
}

fn parse_table(text: &str) -> std::result::Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(name, path)| !name.is_empty() && !path.is_empty());
    let (name, path) = parts.ok_or("expected NAME=PATH, such as events=data/events.parquet")?;
    Ok((name.to_owned(), path.to_owned()))
}

fn parse_parameter(text: &str) -> std::result::Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(name, _)| !name.is_empty());
    let (name, value) = parts.ok_or("expected NAME=VALUE, such as day=2024-01-31")?;
    Ok((name.to_owned(), value.to_owned()))
}

pub async fn run(args: Args) -> Result<()> {
    let options = Session::builder()
        .spark(args.spark)
        .partitions(args.partitions.map(usize::from))
        .s3_access(args.s3.access());
    let options = args.views.iter().fold(options, SessionBuilder::views);
    let session =
        datafusion_hll_ballista::session(&format!("df://{}", args.scheduler), options).await?;
    let outcome = tokio::select! {
        biased;
        Ok(()) = tokio::signal::ctrl_c() => Err(INTERRUPTED),
        Some(()) = terminated() => Err(TERMINATED),
        outcome = run_commands(&args, &session) => Ok(outcome),
    };
    session.settle().await.iter().for_each(|warning| warn(warning));
    outcome.unwrap_or_else(|status| std::process::exit(status))
}

#[cfg(unix)]
async fn terminated() -> Option<()> {
    use tokio::signal::unix::{SignalKind, signal};
    signal(SignalKind::terminate()).ok()?.recv().await
}

#[cfg(not(unix))]
async fn terminated() -> Option<()> {
    None
}

async fn run_commands(args: &Args, session: &Session) -> Result<()> {
    for (name, path) in &args.tables {
        session.register_table(name, path).await?;
    }
    let (parameters, mut shown) = (args.parameters.iter().cloned().collect(), HashSet::new());
    for statement in args.commands.iter().flat_map(|command| session.split(command)) {
        probe::wait_for_executor(&args.scheduler, Duration::from_secs(args.wait)).await?;
        let mut rows = session.run(statement.with_parameters(&parameters)).await?;
        rows.warnings().iter().filter(|&it| shown.insert(it.clone())).for_each(|it| warn(it));
        let mut printer = Printer::new(args.format, rows.schema());
        while let Some(batch) = rows.next_batch().await? {
            printer.push(batch)?;
            io::stdout().write_all(&printer.take())?;
        }
        io::stdout().write_all(&printer.finish()?)?;
    }
    Ok(())
}

fn warn(message: &str) {
    eprintln!("warning: {}", escaped(message));
}
