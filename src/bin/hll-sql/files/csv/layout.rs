//! Where the table is in a file: its separator, its header, and the records below.

use std::io::Read;

use datafusion::common::exec_err;
use datafusion::error::Result;

use super::rows::{Row, Rows};
use super::separator::{self, commonest};
use crate::files::text_file::TextFile;
use crate::files::types::Shape;

const SAMPLE_BYTES: usize = 1 << 18;
const SAMPLE_ROWS: usize = 100;
const LONGEST_TITLE: usize = 20;

#[derive(Debug)]
pub struct Layout {
    separator: u8,
    pub header: Row,
}

impl Layout {
    pub fn detect(file: &TextFile) -> Result<Self> {
        let sample = sample(file)?;
        let declared = separator::declared(&sample);
        let separator = match declared {
            Some(separator) => separator,
            None => separator::sniff(&sample)?,
        };

        let mut rows = Rows::new(file.open()?, separator);
        let (mut head, mut row) = (Vec::new(), Row::default());
        while head.len() < SAMPLE_ROWS && rows.read(&mut row)? {
            if row.width() > 0 && (declared.is_none() || row.line > 1) {
                head.push(row.clone());
            }
        }

        let skipped = rows_above_header(&head);
        let Some(header) = head.get(skipped).cloned() else {
            return exec_err!("there is no header line, and no data");
        };
        let line = header.line;
        if header.cells().all(|cell| cell.is_empty() || is_value(cell)) {
            return exec_err!(
                "line {line} holds values where the column names should be; add a header line"
            );
        }
        if skipped > 0 {
            file.warn(&format!(
                "took line {line} for the header, and skipped the text above it as a title"
            ));
        }
        if let Some(value) = header.cells().find(|cell| is_value(cell)) {
            file.warn(&format!(
                "took line {line} for the header, although '{value}' looks like a value"
            ));
        }
        Ok(Self { separator, header })
    }

    pub fn records(&self, file: &TextFile) -> Result<Records<'_>> {
        let mut rows = Rows::new(file.open()?, self.separator);
        let mut row = Row::default();
        while rows.read(&mut row)? && row.line < self.header.line {}
        // A view can outlive the file that it was made from.
        if row != self.header {
            return exec_err!("its header has changed since the columns were read");
        }
        Ok(Records { header: &self.header, named: self.header.width(), rows, row })
    }
}

/// The rows below the header, each checked against it.
pub struct Records<'a> {
    header: &'a Row,
    named: usize,
    rows: Rows,
    row: Row,
}

impl Records<'_> {
    pub fn read(&mut self) -> Result<Option<&Row>> {
        if !self.rows.read(&mut self.row)? {
            return Ok(None);
        }
        let (row, header) = (&self.row, self.header);
        // Empty cells after the last name, on either side, are only trailing separators.
        let remedy = if row.cell_count() < self.named {
            "add the missing separators, or remove the line"
        } else if row.cell_count() > header.cell_count() && row.width() > header.cell_count() {
            "put quotes around any value that contains the separator"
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

/// The start of the text, in whole lines.
fn sample(file: &TextFile) -> Result<String> {
    let mut bytes = Vec::new();
    let mut start = file.open()?.take(SAMPLE_BYTES as u64);
    if start.read_to_end(&mut bytes)? == SAMPLE_BYTES
        && let Some(end) = bytes.iter().rposition(|b| matches!(b, b'\n' | b'\r'))
    {
        bytes.truncate(end);
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Counts the comments and titles. In doubt there are none, and a row that then disagrees with the
/// header is reported.
fn rows_above_header(head: &[Row]) -> usize {
    let (usual, _) = commonest(head.iter().map(Row::cell_count));
    let typical = head.iter().filter(|row| row.cell_count() == usual);
    let columns = typical.map(Row::width).max().unwrap_or(0);

    // `# of users` can be a column's name.
    let is_comment = |row: &&Row| {
        let first = row.cell(0);
        first.starts_with('#') && (row.width() != columns || first.contains(": "))
    };
    let comments = head.iter().take_while(is_comment).count();
    let rest = &head[comments..];
    let titles = match columns {
        1 => usize::from(has_title_over_one_column(rest)),
        _ => titles_over_table(rest, columns),
    };
    comments + titles
}

/// Titles do not have the table's shape. They are single cells, or a blank line sets them apart.
fn titles_over_table(rows: &[Row], columns: usize) -> usize {
    let is_misfit =
        |row: &&Row| row.cell_count() < columns || row.width() == 1 || row.width() > columns;
    let count = rows.iter().take_while(is_misfit).count();
    let (titles @ [.., last], [header, ..]) = rows.split_at(count) else {
        return 0;
    };
    let single_cells = titles.iter().all(|title| title.width() == 1);
    let is_plain = is_apart(last, header) || (single_cells && !header.cells().any(is_value));
    if is_plain && count <= LONGEST_TITLE { count } else { 0 }
}

/// Over one column a title has the table's shape, so it must be set apart, and either be a phrase
/// or be followed by a name and then a value.
fn has_title_over_one_column(rows: &[Row]) -> bool {
    let [title, header, first, ..] = rows else {
        return false;
    };
    is_apart(title, header)
        && !is_apart(header, first)
        && !is_value(header.cell(0))
        && (title.width() > 1 || title.cell(0).contains(' ') || is_value(first.cell(0)))
}

fn is_apart(above: &Row, below: &Row) -> bool {
    below.line > above.line + 1
}

fn is_value(cell: &str) -> bool {
    Shape::of(cell) != Shape::Text
}
