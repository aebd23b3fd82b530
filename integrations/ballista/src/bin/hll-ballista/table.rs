//! `--table NAME=PATH`

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{fs, io};

use datafusion::prelude::{CsvReadOptions, JsonReadOptions, ParquetReadOptions, SessionContext};

use crate::Result;

const EXTENSIONS: [&str; 5] = [".parquet", ".csv", ".json", ".jsonl", ".ndjson"];

#[derive(Clone)]
pub struct Table {
    name: String,
    path: PathBuf,
}

impl FromStr for Table {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        match text.split_once('=') {
            Some((name, path)) if !name.is_empty() && !path.is_empty() => {
                Ok(Self { name: name.to_owned(), path: path.into() })
            }
            _ => Err("expected NAME=PATH, such as events=data/events.parquet"),
        }
    }
}

impl Table {
    pub async fn register(&self, ctx: &SessionContext) -> Result<()> {
        self.try_register(ctx).await.map_err(|error| {
            let path = self.path.display();
            format!("cannot read table {} from {path}: {error}", self.name).into()
        })
    }

    async fn try_register(&self, ctx: &SessionContext) -> Result<()> {
        // The scheduler and the executors have other working directories.
        let path = fs::canonicalize(&self.path)?;
        let extension = data_extension(&path)?
            .ok_or_else(|| format!("no file ends in one of {}", EXTENSIONS.join(", ")))?;
        let (name, path) = (self.name.as_str(), path.to_string_lossy());
        match extension {
            ".parquet" => {
                let options = ParquetReadOptions::default();
                ctx.register_parquet(name, path, options).await?;
            }
            ".csv" => {
                let options = CsvReadOptions::default();
                ctx.register_csv(name, path, options).await?;
            }
            json => {
                let options = JsonReadOptions::default().file_extension(json);
                ctx.register_json(name, path, options).await?;
            }
        }
        Ok(())
    }
}

/// The extension of a data file, or of the first one under a folder.
fn data_extension(path: &Path) -> io::Result<Option<&'static str>> {
    if !path.is_dir() {
        let name = path.to_string_lossy();
        return Ok(EXTENSIONS.into_iter().find(|end| name.ends_with(*end)));
    }
    let mut entries = fs::read_dir(path)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        // Spark and Hive keep their bookkeeping under such names.
        let hidden = entry.file_name().to_string_lossy().starts_with(['.', '_']);
        if !hidden && let Some(extension) = data_extension(&entry.path())? {
            return Ok(Some(extension));
        }
    }
    Ok(None)
}
