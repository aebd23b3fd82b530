//! The flags. A mistake in them ends the program with status 2.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser};
use datafusion_hll::core::kernel_name;
use datafusion_hll::print::Format;
use datafusion_hll::tables::S3Access;

const EXAMPLE: &str = "\
With neither -c nor -f, statements come from standard input, or from a prompt on a terminal.

Example:
  hll-sql -c \"SELECT day, approx_count_distinct(user_id) FROM 'events.parquet' GROUP BY day\"";

/// SQL over Parquet, CSV and JSON files, with Spark's distinct-count functions
#[derive(Debug, Parser)]
#[command(name = "hll-sql", after_help = EXAMPLE)]
pub struct Args {
    /// Make a file, a folder or an s3:// path a table
    #[arg(long = "table", value_name = "NAME=PATH", value_parser = parse_table)]
    pub tables: Vec<NamedTable>,

    /// Give $NAME this text as its value; with --spark, also :NAME and ${NAME}
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parse_parameter)]
    pub parameters: Vec<(String, String)>,

    /// Run these statements
    // SQL may open with a `--` comment.
    #[arg(short = 'c', long = "command", value_name = "SQL", allow_hyphen_values = true)]
    commands: Vec<String>,

    /// Run the statements in this file
    #[arg(short = 'f', long = "file", value_name = "FILE")]
    files: Vec<PathBuf>,

    /// How to print results: table, csv (for spreadsheets), raw-csv, json or html
    #[arg(long, default_value = "table")]
    pub format: Format,

    /// On a terminal, show every row and column of a table, as in a pipe
    #[arg(long)]
    pub whole: bool,

    /// Work on this many partitions; 1 keeps rows in file order (default: one per core)
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub partitions: Option<u16>,

    /// Spill to disk beyond this much working memory, such as 512M or 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory_limit: Option<usize>,

    /// Evaluate casts, functions and partition folders as Spark does
    #[arg(long)]
    pub spark: bool,

    /// Keep materialized views in this folder, and answer queries from them
    #[arg(long, value_name = "FOLDER", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub views: Option<String>,

    /// Print each statement's time on standard error
    #[arg(long)]
    pub timing: bool,

    /// Without keys in the AWS_* variables, ask this machine's instance role for some
    #[arg(long)]
    s3_instance_role: bool,

    /// Do not sign requests to S3, as for a public bucket
    #[arg(long, conflicts_with = "s3_instance_role")]
    s3_unsigned: bool,

    /// Every `-c` and `-f`, in the order given.
    #[arg(skip)]
    pub inputs: Vec<Input>,
}

#[derive(Debug)]
pub enum Input {
    Command(String),
    File(PathBuf),
}

#[derive(Debug, Clone)]
pub struct NamedTable {
    pub name: String,
    pub path: String,
}

impl Args {
    pub fn from_command_line() -> Self {
        let version: &'static str = version().leak();
        let mut command = Self::command().version(version);
        let matches = command.get_matches_mut();
        let mut args = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        args.inputs = args.inputs_in_order(&matches);

        let mut names = HashSet::new();
        if let Some(table) = args.tables.iter().find(|table| !names.insert(&table.name)) {
            let message = format!("--table gives the name '{}' twice", table.name);
            command.error(ErrorKind::ArgumentConflict, message).exit();
        }
        args
    }

    pub fn s3_access(&self) -> S3Access {
        match (self.s3_instance_role, self.s3_unsigned) {
            (true, _) => S3Access::InstanceRole,
            (_, true) => S3Access::Unsigned,
            _ => S3Access::Variables,
        }
    }

    fn inputs_in_order(&self, matches: &ArgMatches) -> Vec<Input> {
        let positions = |id: &str| matches.indices_of(id).into_iter().flatten();
        let commands = self.commands.iter().cloned().map(Input::Command);
        let files = self.files.iter().cloned().map(Input::File);
        let mut inputs: Vec<_> = positions("commands").zip(commands).collect();
        inputs.extend(positions("files").zip(files));
        inputs.sort_by_key(|(position, _)| *position);
        inputs.into_iter().map(|(_, input)| input).collect()
    }
}

pub fn version() -> String {
    format!(
        "{} (DataFusion {}, {} kernel)",
        env!("CARGO_PKG_VERSION"),
        datafusion::DATAFUSION_VERSION,
        kernel_name()
    )
}

fn parse_table(text: &str) -> Result<NamedTable, String> {
    match text.split_once('=') {
        Some((name, path)) if !name.is_empty() && !path.is_empty() => Ok(NamedTable {
            // The planner folds unquoted names in the same way.
            name: name.to_ascii_lowercase(),
            path: path.to_owned(),
        }),
        _ => Err("expected NAME=PATH, such as events=events.parquet".to_owned()),
    }
}

fn parse_parameter(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(name, _)| !name.is_empty());
    let (name, value) = parts.ok_or("expected NAME=VALUE, such as day=2024-01-31")?;
    Ok((name.to_owned(), value.to_owned()))
}

fn parse_size(text: &str) -> Result<usize, String> {
    let expected = || "expected a size such as 512M or 2G".to_owned();
    let number = text.trim_end_matches(char::is_alphabetic);
    let power = match text[number.len()..].to_ascii_uppercase().as_str() {
        "" | "B" => 0,
        "K" | "KB" | "KIB" => 1,
        "M" | "MB" | "MIB" => 2,
        "G" | "GB" | "GIB" => 3,
        "T" | "TB" | "TIB" => 4,
        _ => return Err(expected()),
    };
    let bytes = number.trim().parse::<f64>().map_err(|_| expected())? * 1024_f64.powi(power);
    if bytes.is_finite() && bytes >= 1.0 { Ok(bytes as usize) } else { Err(expected()) }
}
