//! The pass over all of a table's files.

use datafusion::arrow::datatypes::Fields;
use datafusion::common::exec_datafusion_err;
use datafusion::common::runtime::SpawnedTask;
use datafusion::error::Result;
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::download::{Interest, Waiter};
use super::file::TextFile;
use super::layout::{Layout, TextOptions};
use super::{csv, encoding, json};

pub(in crate::tables) struct Survey {
    pub(in crate::tables) fields: Fields,
    /// The columns that have numbers in them, unless the types were declared.
    pub(in crate::tables) guessed: Vec<String>,
    /// One for each file, in order.
    pub(in crate::tables) layouts: Vec<Layout>,
    pub(in crate::tables) warnings: Vec<String>,
}

/// With `declared` columns, the types are not looked for.
pub(in crate::tables) async fn survey(
    mut files: Vec<TextFile>,
    is_json: bool,
    declared: Option<Fields>,
    options: TextOptions,
) -> Result<Survey> {
    let waiter = Waiter(Interest::default());
    files.iter_mut().for_each(|file| file.interest = waiter.0.clone());
    let reading = SpawnedTask::spawn_blocking(move || {
        let mut warnings = Vec::new();
        for file in &mut files {
            let encoding =
                encoding::of(file, options.encoding).map_err(|error| file.blame(error))?;
            encoding.name().clone_into(&mut file.layout.encoding);
            if options.encoding.is_none() && ![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding) {
                warnings.push(format!(
                    "{}: not UTF-8, so read as {}; if that is wrong, save it as UTF-8",
                    file.name(),
                    encoding.name().replace("windows", "Windows")
                ));
            }
        }
        let (fields, guessed) = match is_json {
            true => json::survey(&mut files, declared)?,
            false => csv::survey(&mut files, declared, &options, &mut warnings)?,
        };
        Ok(Survey {
            fields,
            guessed,
            layouts: files.into_iter().map(|file| file.layout).collect(),
            warnings,
        })
    });
    reading.join_unwind().await.map_err(|error| exec_datafusion_err!("{error}"))?
}

/// Why a file may seem to lack a column that it has.
pub(in crate::tables) async fn explain_missing(file: TextFile, column: &str) -> Option<String> {
    let name = column.to_lowercase();
    SpawnedTask::spawn_blocking(move || csv::explain_missing(&file, &name)).join().await.ok()?
}
