//! Splits text into rows and cells, strictly.
//!
//! The `csv` crate never rejects its input: a quote that is not closed swallows the rest of the
//! file without an error, and a space before a quote splits the cell. Both would change a count.

use std::io::BufRead;
use std::mem::take;

use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::error::Result;

use super::cells::{Cells, Step};
use crate::tables::text::layout::Dialect;
use crate::tables::text::lines::Lines;

/// Bounds the memory that an unclosed quote can take.
const LONGEST_ROW: usize = 64 << 20;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Row {
    /// The line that it starts on, from 1.
    pub line: u64,
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<usize>,
    /// The positions of the cells that were in quotes.
    pub quoted: Vec<usize>,
}

impl Row {
    pub fn cell_count(&self) -> usize {
        self.ends.len()
    }

    /// The number of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        let last = (0..self.cell_count()).rfind(|&index| !self.cell(index).is_empty());
        last.map_or(0, |index| index + 1)
    }

    /// The number of cells that are not empty.
    pub fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// More than one, if a quoted cell holds a line end.
    pub fn lines(&self) -> u64 {
        1 + self.text.matches('\n').count() as u64
    }

    /// Cells past the end are empty.
    pub fn cell(&self, index: usize) -> &str {
        match self.ends.get(index) {
            None => "",
            Some(&end) if index == 0 => &self.text[..end],
            Some(&end) => &self.text[self.ends[index - 1]..end],
        }
    }

    pub fn is_quoted(&self, index: usize) -> bool {
        self.quoted.binary_search(&index).is_ok()
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.cell_count()).map(|index| self.cell(index))
    }
}

pub struct Rows {
    input: Box<dyn BufRead>,
    dialect: Dialect,
    lines: Lines,
    /// Whether rows have ended in CRLF, which then stands for LF inside quotes too.
    has_crlf: bool,
}

impl Rows {
    pub fn from_line(input: Box<dyn BufRead>, dialect: Dialect, line: u64) -> Result<Self> {
        let mut rows = Self { input, dialect, lines: Lines::default(), has_crlf: false };
        rows.skip_to(line)?;
        Ok(rows)
    }

    fn skip_to(&mut self, line: u64) -> Result<()> {
        while self.lines.current() < line
            && let Some(&byte) = self.input.fill_buf()?.first()
        {
            self.lines.pass(byte);
            self.input.consume(1);
        }
        Ok(())
    }

    /// Up to `count` rows that have something in them. A faulty one, which may be a title or come
    /// of the wrong separator, stands as one cell of text.
    pub fn sample(&mut self, count: usize) -> Result<Vec<Row>> {
        let (mut rows, mut row) = (Vec::new(), Row::default());
        while rows.len() < count {
            match self.read(&mut row) {
                Ok(false) => break,
                Ok(true) => rows.extend((row.width() > 0).then(|| row.clone())),
                Err(_) => {
                    rows.push(Row {
                        line: row.line,
                        text: "?".to_owned(),
                        ends: vec![1],
                        quoted: Vec::new(),
                    });
                    self.skip_to(self.lines.current() + 1)?;
                }
            }
        }
        Ok(rows)
    }

    /// Reads the next row that is not blank into `row`, and says whether there was one.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        let mut cells = Cells::new(
            self.dialect,
            take(&mut row.text).into_bytes(),
            take(&mut row.ends),
            take(&mut row.quoted),
        );
        while cells.text.is_empty() && cells.quoted.is_empty() {
            let Some(&first) = self.input.fill_buf()?.first() else { return Ok(false) };
            if Some(first) == self.dialect.comment {
                self.skip_to(self.lines.current() + 1)?;
                continue;
            }
            row.line = self.lines.current();
            cells.ends.clear();
            self.split(&mut cells)?;
        }
        row.text = String::from_utf8(cells.text)
            .map_err(|_| exec_datafusion_err!("line {} is not UTF-8", row.line))?;
        (row.ends, row.quoted) = (cells.ends, cells.quoted);
        Ok(true)
    }

    /// Takes in one row. The LF of a CRLF is left over, and passes for a blank row.
    fn split(&mut self, cells: &mut Cells) -> Result<()> {
        let first = self.lines.current();
        while cells.text.len() + cells.ends.len() <= LONGEST_ROW {
            let buffer = self.input.fill_buf()?;
            if buffer.is_empty() {
                if cells.is_in_quotes() {
                    return exec_err!("a quote in the row on line {first} is never closed");
                }
                cells.end_cell();
                return Ok(());
            }
            let (mut used, mut step) = (0, Step::More);
            while step == Step::More && used < buffer.len() {
                let byte = buffer[used];
                used += 1;
                let ends_crlf = byte == b'\n' && self.lines.is_after_return();
                if ends_crlf && self.has_crlf && cells.is_in_quotes() {
                    cells.text.pop();
                }
                self.lines.pass(byte);
                step = cells.push(byte);
            }
            self.input.consume(used);
            match step {
                Step::More => {}
                Step::EndOfRow => {
                    self.has_crlf |= self.lines.is_after_return();
                    return Ok(());
                }
                Step::TextAfterQuote => {
                    return exec_err!(
                        "the row on line {first} has text after a closing quote; close each \
                         quote, and double any quote inside a quoted value"
                    );
                }
            }
        }
        let mebibytes = LONGEST_ROW >> 20;
        exec_err!("the row on line {first} is over {mebibytes} MiB long; is a quote left open?")
    }
}
