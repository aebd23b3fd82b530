//! Results as text, for a shell to put where it likes.
//!
//! ```
//! use datafusion_hll::Session;
//! use datafusion_hll::print::{Format, Printer};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let mut rows = Session::new()?.sql("SELECT 1 AS a, X'FF' AS b").await?;
//! let mut printer = Printer::new(Format::Csv, rows.schema());
//! while let Some(batch) = rows.next_batch().await? {
//!     printer.push(batch)?;
//! }
//! assert_eq!(printer.finish()?, b"a,b\n1,ff\n");
//! # Ok(())
//! # }
//! ```

mod csv;
mod escape;
mod fitted;
mod grid;
mod html;
mod table;

use std::str::FromStr;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::error::Result;

pub use escape::escaped;

use self::fitted::Fitted;
use self::grid::Grid;
use crate::tables::json_rows;

/// How a result is written. Its name in lower case can be parsed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Aligned columns, with sketches and long binary values shortened.
    Table,
    /// The same cells, as an HTML table.
    Html,
    /// A header and rows for a spreadsheet, with binary as hex. Text that would run as a formula
    /// has a `'` put before it.
    Csv,
    /// The same for a program, with text as it is. Its name is `raw-csv`.
    RawCsv,
    /// One object per line, with binary as hex.
    Json,
}

impl FromStr for Format {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "table" => Ok(Self::Table),
            "html" => Ok(Self::Html),
            "csv" => Ok(Self::Csv),
            "raw-csv" => Ok(Self::RawCsv),
            "json" => Ok(Self::Json),
            _ => Err("expected table, csv, raw-csv, json or html"),
        }
    }
}

/// Turns the batches of one result into text, as early as the format allows.
#[derive(Debug)]
pub struct Printer {
    format: Format,
    schema: SchemaRef,
    text: Vec<u8>,
    /// A table cannot be drawn until its widest cells are known.
    grid: Grid,
    /// The rows of an HTML table.
    held: Vec<RecordBatch>,
    fitted: Option<Fitted>,
}

impl Printer {
    /// Starts a result that has these columns.
    pub fn new(format: Format, schema: SchemaRef) -> Self {
        let mut text = Vec::new();
        if matches!(format, Format::Csv | Format::RawCsv) && !schema.fields().is_empty() {
            csv::write_header(&schema, format == Format::Csv, &mut text);
        }
        let grid = table::start(&schema);
        Self { format, schema, text, grid, held: Vec::new(), fitted: None }
    }

    /// Fits a [`Format::Table`] to a screen that is `width` characters wide. Of more than
    /// `most_rows` rows, only the first and last are held and shown, with their count. Other
    /// formats, and the plans of `EXPLAIN`, stay whole. Call it before any row is pushed.
    #[must_use]
    pub fn fitted(self, width: usize, most_rows: usize) -> Self {
        let has_cells = !self.schema.fields().is_empty() && !table::is_plan(&self.schema);
        let fits = self.format == Format::Table && has_cells;
        Self { fitted: fits.then(|| Fitted::new(width, most_rows)), ..self }
    }

    /// Adds rows.
    pub fn push(&mut self, batch: RecordBatch) -> Result<()> {
        if let Some(fitted) = &mut self.fitted {
            return fitted.push(&batch);
        }
        match self.format {
            Format::Table => table::push(&mut self.grid, &self.schema, &batch)?,
            Format::Html => self.held.push(batch),
            Format::Csv | Format::RawCsv => {
                csv::write_rows(&batch, self.format == Format::Csv, &mut self.text)?
            }
            Format::Json => json_rows(&batch, &mut self.text)?,
        }
        Ok(())
    }

    /// The text that is ready, in whole lines.
    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.text)
    }

    /// The rest of the text. A statement without columns, such as CREATE or SET, has none.
    pub fn finish(self) -> Result<Vec<u8>> {
        if let Some(fitted) = self.fitted {
            return Ok(fitted.draw(&self.schema).into_bytes());
        }
        Ok(match self.format {
            _ if self.schema.fields().is_empty() => self.text,
            Format::Table => self.grid.draw().into_bytes(),
            Format::Html => html::draw(&self.schema, &self.held)?.into_bytes(),
            Format::Csv | Format::RawCsv | Format::Json => self.text,
        })
    }
}
