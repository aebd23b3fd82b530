//! Where the table is in a file: its separator, its header, and the records below.

use std::collections::HashMap;
use std::io::BufRead;

use datafusion::common::exec_err;
use datafusion::error::Result;

use super::header::{LONGEST_TITLE, is_value, usual_cell_count};
use super::rows::{Row, Rows};
use super::separator::{CANDIDATES, Sample};
use crate::tables::text::file::TextFile;
use crate::tables::text::layout::{CsvLayout, Dialect, TextOptions};
use crate::tables::text::quoting::{needs_quotes, would_be_misread};

/// All of the layout but the positions of the columns.
pub fn detect(
    file: &TextFile,
    options: &TextOptions,
    warnings: &mut Vec<String>,
) -> Result<CsvLayout> {
    let Sample { dialect, table, has_title } = Sample::best(file, options)?;
    let Some(line) = table.first().map(|first| first.line) else {
        return exec_err!("there is no header line, and no data");
    };
    // The sample passes over faults, so the first row is read again.
    let mut first = Row::default();
    Rows::from_line(file.open()?, dialect, line)?.read(&mut first)?;
    if options.has_header {
        if first.cells().all(|cell| cell.is_empty() || is_value(cell)) {
            return exec_err!(
                "line {line} holds values where the column names should be; add a header line"
            );
        }
        let taken = format!("{}: took line {line} for the header", file.name());
        if has_title {
            warnings.push(format!("{taken}, and skipped the text above it as a title"));
        }
        if let Some(value) = first.cells().find(|cell| is_value(cell)) {
            warnings.push(format!("{taken}, although '{value}' looks like a value"));
        }
    }
    let named = if options.has_header { first.width() } else { first.cell_count() };
    Ok(CsvLayout {
        dialect,
        first_line: if options.has_header { line } else { 1 },
        header: options.has_header.then(|| first.cells().map(str::to_owned).collect()),
        fewest_cells: if options.has_short_rows { 0 } else { named },
        widest: first.cell_count(),
        // The other rows may end with separators where the header does not.
        most_cells: first.cell_count().max(usual_cell_count(&table)),
        is_exact: true,
        null: options.null.clone(),
        positions: HashMap::new(),
    })
}

/// If a name that is no column's is among the first lines, the guess was probably wrong.
pub fn explain_missing(file: &TextFile, name: &str) -> Option<String> {
    let is_name = |cell: &str| cell.trim_matches([' ', '"']).to_lowercase() == name;
    let layout = file.layout.csv.as_ref()?;
    if layout.header.as_ref()?.iter().any(|cell| is_name(cell)) {
        return None;
    }
    let lines = file.open().ok()?.lines().map_while(Result::ok).take(2 * LONGEST_TITLE);
    let mut lines = lines.map(|line| line.split(CANDIDATES.map(char::from)).any(is_name));
    let found = lines.position(|has_name| has_name)? + 1;
    Some(format!(
        "In {}, line {} was taken for the header, but \"{name}\" is on line {found}. If that \
         is the header, remove the lines above it, and put a line such as sep=, in their place.",
        file.name(),
        layout.first_line
    ))
}

/// The rows below the header, each checked against it.
pub struct Records<'a> {
    layout: &'a CsvLayout,
    rows: Rows,
    row: Row,
    /// Which cells of the header are in quotes.
    header_quotes: Vec<usize>,
    /// The first line that was skipped as a copy of the header, as when files are joined.
    pub repeated_header: Option<u64>,
}

impl<'a> Records<'a> {
    pub fn open(file: &TextFile, layout: &'a CsvLayout) -> Result<Self> {
        let rows = Rows::from_line(file.open()?, layout.dialect, layout.first_line)?;
        let mut records = Self {
            layout,
            rows,
            row: Row::default(),
            header_quotes: Vec::new(),
            repeated_header: None,
        };
        if layout.header.is_some() && !(records.rows.read(&mut records.row)? && records.is_header())
        {
            return exec_err!("its header has changed since the columns were read");
        }
        records.header_quotes.clone_from(&records.row.quoted);
        Ok(records)
    }

    /// Whether the row that was read last, or the header, has quotes only where we would put them.
    pub fn is_exact(&self) -> bool {
        let Dialect { separator, quote, escape, comment } = self.layout.dialect;
        let special = [Some(separator), Some(quote), escape, comment];
        let is_needed = |cell: &str| {
            let has_special = cell.bytes().any(|byte| special.contains(&Some(byte)));
            has_special || needs_quotes(cell) || would_be_misread(cell)
        };
        self.row.quoted.iter().all(|&at| is_needed(self.row.cell(at)))
            || (self.row.line > self.layout.first_line && self.is_header())
    }

    pub fn row(&self) -> &Row {
        &self.row
    }

    fn is_header(&self) -> bool {
        self.layout.header.as_ref().is_some_and(|header| self.row.cells().eq(header))
    }

    pub fn read(&mut self) -> Result<Option<&Row>> {
        let CsvLayout { fewest_cells, widest, most_cells, first_line, .. } = *self.layout;
        loop {
            if !self.rows.read(&mut self.row)? {
                return Ok(None);
            }
            // In one column, a value could equal the name by chance. In more, we would quote it.
            let is_marked = self.row.quoted == [0] && self.header_quotes.is_empty();
            if !self.is_header() || self.row.width() == 1 || is_marked {
                break;
            }
            self.repeated_header.get_or_insert(self.row.line);
        }
        let (row, cells) = (&self.row, self.row.cell_count());
        let remedy = if cells < fewest_cells {
            "add the missing separators, or remove the line"
        } else if cells > widest && (cells > most_cells || row.width() > widest) {
            "put quotes around any value that contains the separator, or remove the extra ones"
        } else {
            return Ok(Some(row));
        };
        let model = if self.layout.header.is_some() { "header" } else { "first row" };
        exec_err!(
            "line {} has {cells} field(s), but the {model} on line {first_line} has {widest}; {remedy}",
            row.line
        )
    }
}

impl CsvLayout {
    /// The text of a cell, unless it is NULL. A row of nothing but `""` is how a writer keeps a row of
    /// NULLs from being blank.
    pub fn value<'a>(&self, row: &'a Row, position: usize, is_text: bool) -> Option<&'a str> {
        let (cell, is_marked) =
            (row.cell(position), self.is_exact && is_text && row.is_quoted(position));
        let is_null = match cell {
            "" => !is_marked || (row.width() == 0 && row.quoted.len() == row.cell_count()),
            _ => self.null.as_deref() == Some(cell),
        };
        (!is_null).then_some(cell)
    }
}
