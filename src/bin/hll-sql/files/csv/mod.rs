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

use datafusion::arrow::array::{RecordBatch, RecordBatchOptions, StringBuilder};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::error::Result;

use self::columns::Column;
use self::layout::{Layout, Records};
use super::text_file::TextFile;
use super::text_table::{Batches, Reader, Survey};

/// A batch of long rows ends early, well short of the 2 GiB that a string array can hold.
const BATCH_BYTES: usize = 32 << 20;

pub fn survey(files: Vec<TextFile>) -> Result<Survey> {
    let mut table: Vec<Column> = Vec::new();
    let mut readers: Vec<Arc<dyn Reader>> = Vec::new();
    for file in files {
        let blame = |error| file.blame(error);
        let layout = Layout::detect(&file).map_err(blame)?;
        let columns = columns::survey(&file, &layout).map_err(blame)?;
        let positions = columns.iter().map(|c| (c.name.clone(), c.position));
        let positions = positions.collect();
        if readers.is_empty() {
            table = columns;
        } else {
            merge(&mut table, columns).map_err(blame)?;
        }
        readers.push(Arc::new(CsvReader { file, layout, positions }));
    }
    table.iter().for_each(Column::warn_if_nearly_numbers);
    let schema = Schema::new(table.iter().map(Column::field).collect::<Vec<_>>());
    Ok(Survey { schema, readers })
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

#[derive(Debug)]
struct CsvReader {
    file: TextFile,
    layout: Layout,
    /// Where each column is in this file's rows.
    positions: HashMap<String, usize>,
}

impl Reader for CsvReader {
    fn batches(&self, schema: SchemaRef, batch_size: usize) -> Result<Batches<'_>> {
        let mut positions = Vec::new();
        for field in schema.fields() {
            let name = field.name();
            let position = self.positions.get(name);
            positions.push(*position.ok_or_else(|| exec_datafusion_err!("no column {name}"))?);
        }
        let mut records = self.layout.records(&self.file)?;
        Ok(Box::new(std::iter::from_fn(move || {
            read_batch(&mut records, &schema, &positions, batch_size).transpose()
        })))
    }

    fn explain_missing(&self, column: &str) -> Option<String> {
        self.layout.explain_missing(&self.file, &column.to_lowercase())
    }
}

fn read_batch(
    records: &mut Records<'_>,
    schema: &SchemaRef,
    positions: &[usize],
    batch_size: usize,
) -> Result<Option<RecordBatch>> {
    let mut texts: Vec<_> = positions.iter().map(|_| StringBuilder::new()).collect();
    let (mut rows, mut bytes) = (0, 0);
    while rows < batch_size
        && bytes < BATCH_BYTES
        && let Some(row) = records.read()?
    {
        for (text, &position) in texts.iter_mut().zip(positions) {
            let cell = row.cell(position);
            text.append_option((!cell.is_empty()).then_some(cell));
            bytes += cell.len();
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
        let text = text.finish();
        arrays.push(cast_with_options(&text, field.data_type(), &strict)?);
    }
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    let batch = RecordBatch::try_new_with_options(Arc::clone(schema), arrays, &options)?;
    Ok(Some(batch))
}
