//! The quotes, spaces and separators within a row.

use crate::tables::text::layout::Dialect;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Start,
    Bare,
    Quoted,
    /// After a quote that either closes the cell or is the first of a doubled pair.
    AfterQuote,
    /// After the escape character, inside quotes.
    Escaped,
    Closed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    More,
    EndOfRow,
    TextAfterQuote,
}

/// A row in the making. Spaces around a cell are dropped, and those inside quotes are kept.
pub struct Cells {
    dialect: Dialect,
    state: State,
    pub text: Vec<u8>,
    /// Where each cell ends in `text`.
    pub ends: Vec<usize>,
    /// The positions of the cells that are in quotes.
    pub quoted: Vec<usize>,
}

impl Cells {
    /// Takes over the buffers of an earlier row.
    pub fn new(
        dialect: Dialect,
        mut text: Vec<u8>,
        ends: Vec<usize>,
        mut quoted: Vec<usize>,
    ) -> Self {
        text.clear();
        quoted.clear();
        Self { dialect, state: State::Start, text, ends, quoted }
    }

    pub fn is_in_quotes(&self) -> bool {
        matches!(self.state, State::Quoted | State::Escaped)
    }

    pub fn push(&mut self, byte: u8) -> Step {
        let Dialect { separator, quote, escape, .. } = self.dialect;
        match (self.state, byte) {
            (State::Quoted, _) if byte == quote => self.state = State::AfterQuote,
            (State::Quoted, _) if Some(byte) == escape => self.state = State::Escaped,
            (State::Escaped, _) => {
                self.text.extend(escape.filter(|&escape| byte != escape && byte != quote));
                self.text.push(byte);
                self.state = State::Quoted;
            }
            (State::Quoted, _) => self.text.push(byte),
            (_, b'\n' | b'\r') => {
                self.end_cell();
                return Step::EndOfRow;
            }
            _ if byte == separator => self.end_cell(),
            (State::Bare, _) => self.text.push(byte),
            (State::Start, b' ' | b'\t') => {}
            (State::Start, _) if byte == quote => {
                self.state = State::Quoted;
                self.quoted.push(self.ends.len());
            }
            (State::Start, _) => {
                self.state = State::Bare;
                self.text.push(byte);
            }
            (State::AfterQuote, _) if byte == quote => {
                self.state = State::Quoted;
                self.text.push(byte);
            }
            (State::AfterQuote | State::Closed, b' ' | b'\t') => self.state = State::Closed,
            (State::AfterQuote | State::Closed, _) => return Step::TextAfterQuote,
        }
        Step::More
    }

    pub fn end_cell(&mut self) {
        // A bare cell starts with something else, so this stays within it.
        while self.state == State::Bare && matches!(self.text.last(), Some(b' ' | b'\t')) {
            self.text.pop();
        }
        self.ends.push(self.text.len());
        self.state = State::Start;
    }
}
