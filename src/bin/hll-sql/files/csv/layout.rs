//! Where the table is in a file: its separator, its header, and the records below.

use std::io::BufRead;

use datafusion::common::exec_err;
use datafusion::error::Result;

use super::header::{LONGEST_TITLE, is_value, usual_cell_count};
use super::rows::{Row, Rows};
use super::separator::{CANDIDATES, Sample};
use crate::files::text_file::TextFile;

#[derive(Debug)]
pub struct Layout {
    separator: u8,
    pub header: Row,
    /// More than the header has, if the other rows end with separators and it does not.
    most_cells: usize,
}

impl Layout {
    pub fn detect(file: &TextFile) -> Result<Self> {
        let Sample { separator, table, has_title } = Sample::best(file)?;
        let Some(line) = table.first().map(|header| header.line) else {
            return exec_err!("there is no header line, and no data");
        };
        // The sample passes over faults, so the header is read again.
        let (header, _) = read_header(file, separator, line)?;
        if header.cells().all(|cell| cell.is_empty() || is_value(cell)) {
            return exec_err!(
                "line {line} holds values where the column names should be; add a header line"
            );
        }
        if has_title {
            file.warn(&format!(
                "took line {line} for the header, and skipped the text above it as a title"
            ));
        }
        if let Some(value) = header.cells().find(|cell| is_value(cell)) {
            file.warn(&format!(
                "took line {line} for the header, although '{value}' looks like a value"
            ));
        }
        let most_cells = header.cell_count().max(usual_cell_count(&table));
        Ok(Self { separator, header, most_cells })
    }

    pub fn records(&self, file: &TextFile) -> Result<Records<'_>> {
        let (row, rows) = read_header(file, self.separator, self.header.line)?;
        // A view can outlive the file that it was made from.
        if row != self.header {
            return exec_err!("its header has changed since the columns were read");
        }
        Ok(Records { layout: self, named: row.width(), rows, row, repeated_header: None })
    }

    /// If a name that is no column's is among the first lines, the guess was probably wrong.
    pub fn explain_missing(&self, file: &TextFile, name: &str) -> Option<String> {
        let is_name = |cell: &str| cell.trim_matches([' ', '"']).to_lowercase() == name;
        if self.header.cells().any(is_name) {
            return None;
        }
        let lines = file.open().ok()?.lines().map_while(Result::ok).take(2 * LONGEST_TITLE);
        let mut lines = lines.map(|line| line.split(CANDIDATES.map(char::from)).any(is_name));
        let found = lines.position(|has_name| has_name)? + 1;
        Some(format!(
            "In {}, line {} was taken for the header, but \"{name}\" is on line {found}. If that \
             is the header, remove the lines above it, and put a line such as sep=, in their place.",
            file.name(),
            self.header.line
        ))
    }
}

fn read_header(file: &TextFile, separator: u8, line: u64) -> Result<(Row, Rows)> {
    let (mut header, mut rows) = (Row::default(), Rows::from_line(file.open()?, separator, line)?);
    rows.read(&mut header)?;
    Ok((header, rows))
}

/// The rows below the header, each checked against it.
pub struct Records<'a> {
    layout: &'a Layout,
    named: usize,
    rows: Rows,
    row: Row,
    /// The first line that was skipped as a copy of the header, as when files are joined.
    pub repeated_header: Option<u64>,
}

impl Records<'_> {
    pub fn read(&mut self) -> Result<Option<&Row>> {
        let Layout { header, most_cells, .. } = self.layout;
        loop {
            if !self.rows.read(&mut self.row)? {
                return Ok(None);
            }
            // In one column, a value could equal the name by chance.
            if self.named == 1 || !self.row.cells().eq(header.cells()) {
                break;
            }
            self.repeated_header.get_or_insert(self.row.line);
        }
        let row = &self.row;
        let remedy = if row.cell_count() < self.named {
            "add the missing separators, or remove the line"
        } else if row.cell_count() > header.cell_count()
            && (row.cell_count() > *most_cells || row.width() > header.cell_count())
        {
            "put quotes around any value that contains the separator, or remove the extra ones"
        } else {
            return Ok(Some(row));
        };
        exec_err!(
            "line {} has {} field(s), but the header on line {} has {}; {remedy}",
            row.line,
            row.cell_count(),
            header.line,
            header.cell_count()
        )
    }
}
