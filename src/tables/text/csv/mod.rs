//! CSV as people save it.
//!
//! [`layout`] finds the [`separator`] and the [`header`], [`rows`] splits the text, and [`columns`]
//! looks at every value before it gives a column a type.

mod cells;
mod columns;
mod header;
mod layout;
mod rows;
mod separator;

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, StringBuilder};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{Fields, SchemaRef};
use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::error::Result;

use self::columns::Column;
use self::layout::Records;
pub use self::layout::explain_missing;
use super::Batches;
use super::file::TextFile;
use super::layout::{CsvLayout, TextOptions};
use crate::spark::semantics::cast_in_zone;
use crate::tables::local_times::is_instant;

/// A batch of long rows ends early, well short of the 2 GiB that a string array can hold.
const BATCH_BYTES: usize = 32 << 20;

/// Gives the table's columns and those whose type is a guess, and each file its layout.
pub fn survey(
    files: &mut [TextFile],
    declared: Option<Fields>,
    options: &TextOptions,
    warnings: &mut Vec<String>,
) -> Result<(Fields, Vec<String>)> {
    let as_spark = files.iter().any(|file| file.layout.zone.is_some());
    let mut table: Option<Vec<Column>> = None;
    for file in files {
        let mut surveying = || {
            // Spark writes a quote as `\"`, where RFC 4180 doubles it.
            let sparks = TextOptions { escape: options.escape.or(Some(b'\\')), ..options.clone() };
            let read = read_through(file, options)
                .or_else(|fault| read_through(file, &sparks).or(Err(fault)));
            let (mut layout, columns, its_warnings) = read?;
            warnings.extend(its_warnings);
            layout.positions = positions(&columns, declared.as_ref())?;
            match &mut table {
                _ if declared.is_some() => {}
                Some(table) => merge(table, columns)?,
                None => table = Some(columns),
            }
            Ok(layout)
        };
        file.layout.csv = Some(surveying().map_err(|error| file.blame(error))?);
    }
    warnings.extend(table.iter().flatten().filter_map(Column::warning));
    let guessed =
        table.iter().flatten().filter(|it| it.has_digits).map(|it| it.name.clone()).collect();
    let found = table.iter().flatten().map(|column| column.field(as_spark));
    Ok((declared.unwrap_or_else(|| found.collect()), guessed))
}

fn read_through(
    file: &TextFile,
    options: &TextOptions,
) -> Result<(CsvLayout, Vec<Column>, Vec<String>)> {
    let mut warnings = Vec::new();
    let layout = layout::detect(file, options, &mut warnings)?;
    let (columns, is_exact) = columns::survey(file, &layout, &mut warnings)?;
    Ok((CsvLayout { is_exact, ..layout }, columns, warnings))
}

/// Declared columns are found by their names, or if the file has others, taken in order.
fn positions(columns: &[Column], declared: Option<&Fields>) -> Result<HashMap<String, usize>> {
    let found: HashMap<_, _> = columns.iter().map(|it| (it.name.clone(), it.position)).collect();
    let Some(declared) = declared else { return Ok(found) };
    let names = || declared.iter().map(|field| field.name().clone());
    let by_name = names().map(|name| found.get(&name.to_lowercase()).map(|&at| (name, at)));
    match by_name.collect() {
        Some(positions) => Ok(positions),
        None if columns.len() == declared.len() => {
            Ok(names().zip(columns.iter().map(|column| column.position)).collect())
        }
        None => exec_err!("it has {} columns, but {} are declared", columns.len(), declared.len()),
    }
}

/// The files of a folder must have the same columns, in any order.
fn merge(table: &mut [Column], mut columns: Vec<Column>) -> Result<()> {
    for known in table {
        let Some(index) = columns.iter().position(|c| c.name == known.name) else {
            return exec_err!("it lacks the column \"{}\" of the first file", known.name);
        };
        known.merge(columns.swap_remove(index));
    }
    match columns.first() {
        Some(extra) => exec_err!("the first file lacks its column \"{}\"", extra.name),
        None => Ok(()),
    }
}

/// The file's rows, with the columns that `schema` names.
pub fn batches<'a>(
    file: &TextFile,
    layout: &'a CsvLayout,
    schema: SchemaRef,
    batch_size: usize,
) -> Result<Batches<'a>> {
    let mut positions = Vec::new();
    for field in schema.fields() {
        let name = field.name();
        let position = layout.positions.get(name);
        positions.push(*position.ok_or_else(|| exec_datafusion_err!("no column {name}"))?);
    }
    let (mut records, zone) = (Records::open(file, layout)?, file.layout.zone.clone());
    Ok(Box::new(std::iter::from_fn(move || {
        read_batch(&mut records, layout, &schema, &positions, zone.as_deref(), batch_size)
            .transpose()
    })))
}

fn read_batch(
    records: &mut Records<'_>,
    layout: &CsvLayout,
    schema: &SchemaRef,
    positions: &[usize],
    zone: Option<&str>,
    batch_size: usize,
) -> Result<Option<RecordBatch>> {
    let mut texts: Vec<_> = positions.iter().map(|_| StringBuilder::new()).collect();
    let (mut rows, mut bytes) = (0, 0);
    while rows < batch_size
        && bytes < BATCH_BYTES
        && let Some(row) = records.read()?
    {
        for ((text, &position), field) in texts.iter_mut().zip(positions).zip(schema.fields()) {
            let value = layout.value(row, position, field.data_type().is_string());
            text.append_option(value);
            bytes += value.map_or(0, str::len);
        }
        rows += 1;
    }
    if rows == 0 {
        return Ok(None);
    }

    // A value that does not convert is an error, never a NULL.
    let strict = CastOptions { safe: false, ..CastOptions::default() };
    let mut arrays = Vec::new();
    for (text, field) in texts.iter_mut().zip(schema.fields().iter()) {
        let text: ArrayRef = Arc::new(text.finish());
        arrays.push(match zone.filter(|_| is_instant(field.data_type())) {
            Some(zone) => cast_in_zone(&text, field.data_type(), zone)?,
            None => cast_with_options(&text, field.data_type(), &strict)?,
        });
    }
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    let batch = RecordBatch::try_new_with_options(Arc::clone(schema), arrays, &options)?;
    Ok(Some(batch))
}
