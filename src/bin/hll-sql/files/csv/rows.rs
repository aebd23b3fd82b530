//! Splits text into rows and cells, strictly.
//!
//! The `csv` crate never rejects its input: a quote that is not closed swallows the rest of the
//! file without an error, and a space before a quote splits the cell. Both would change a count.

use std::io::BufRead;
use std::mem::take;

use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::error::Result;

/// Bounds the memory that an unclosed quote can take.
const LONGEST_ROW: usize = 64 << 20;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Row {
    /// The line that it starts on, from 1.
    pub line: u64,
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<usize>,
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

    /// Cells past the end are empty.
    pub fn cell(&self, index: usize) -> &str {
        match self.ends.get(index) {
            None => "",
            Some(&end) if index == 0 => &self.text[..end],
            Some(&end) => &self.text[self.ends[index - 1]..end],
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.cell_count()).map(|index| self.cell(index))
    }
}

pub struct Rows {
    input: Box<dyn BufRead>,
    separator: u8,
    line: u64,
    after_return: bool,
}

impl Rows {
    /// `separator` must be ASCII, so that cells end between characters.
    pub fn new(input: Box<dyn BufRead>, separator: u8) -> Self {
        Self { input, separator, line: 1, after_return: false }
    }

    /// Reads the next row that is not blank into `row`, and says whether there was one.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        let mut cells = Cells {
            separator: self.separator,
            state: State::Start,
            text: take(&mut row.text).into_bytes(),
            ends: take(&mut row.ends),
            any_quoted: false,
        };
        cells.text.clear();
        while cells.text.is_empty() && !cells.any_quoted {
            if self.input.fill_buf()?.is_empty() {
                return Ok(false);
            }
            row.line = self.line;
            cells.ends.clear();
            self.split(&mut cells)?;
        }
        row.text = String::from_utf8(cells.text)
            .map_err(|_| exec_datafusion_err!("line {} is not UTF-8", row.line))?;
        row.ends = cells.ends;
        Ok(true)
    }

    /// Takes in one row. The LF of a CRLF is left over, and passes for a blank row.
    fn split(&mut self, cells: &mut Cells) -> Result<()> {
        let first = self.line;
        while cells.text.len() + cells.ends.len() <= LONGEST_ROW {
            let buffer = self.input.fill_buf()?;
            if buffer.is_empty() {
                if cells.state == State::Quoted {
                    return exec_err!("a quote in the row on line {first} is never closed");
                }
                cells.end_cell();
                return Ok(());
            }
            let (mut used, mut step) = (0, Step::More);
            while step == Step::More && used < buffer.len() {
                let byte = buffer[used];
                used += 1;
                self.line += u64::from(byte == b'\r' || (byte == b'\n' && !self.after_return));
                self.after_return = byte == b'\r';
                step = cells.push(byte);
            }
            self.input.consume(used);
            match step {
                Step::More => {}
                Step::EndOfRow => return Ok(()),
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Start,
    Bare,
    Quoted,
    /// After a quote that either closes the cell or is the first of a doubled pair.
    AfterQuote,
    Closed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    More,
    EndOfRow,
    TextAfterQuote,
}

/// A row in the making. Spaces around a cell are dropped, and those inside quotes are kept.
struct Cells {
    separator: u8,
    state: State,
    text: Vec<u8>,
    ends: Vec<usize>,
    any_quoted: bool,
}

impl Cells {
    fn push(&mut self, byte: u8) -> Step {
        match (self.state, byte) {
            (State::Quoted, b'"') => self.state = State::AfterQuote,
            (State::Quoted, _) => self.text.push(byte),
            (_, b'\n' | b'\r') => {
                self.end_cell();
                return Step::EndOfRow;
            }
            _ if byte == self.separator => self.end_cell(),
            (State::Bare, _) => self.text.push(byte),
            (State::Start, b' ' | b'\t') => {}
            (State::Start, b'"') => {
                self.state = State::Quoted;
                self.any_quoted = true;
            }
            (State::Start, _) => {
                self.state = State::Bare;
                self.text.push(byte);
            }
            (State::AfterQuote, b'"') => {
                self.state = State::Quoted;
                self.text.push(byte);
            }
            (State::AfterQuote | State::Closed, b' ' | b'\t') => self.state = State::Closed,
            (State::AfterQuote | State::Closed, _) => return Step::TextAfterQuote,
        }
        Step::More
    }

    fn end_cell(&mut self) {
        // A bare cell starts with something else, so this stays within it.
        while self.state == State::Bare && matches!(self.text.last(), Some(b' ' | b'\t')) {
            self.text.pop();
        }
        self.ends.push(self.text.len());
        self.state = State::Start;
    }
}
