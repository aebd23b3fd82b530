//! The quotes, spaces and separators within a row.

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
pub enum Step {
    More,
    EndOfRow,
    TextAfterQuote,
}

/// A row in the making. Spaces around a cell are dropped, and those inside quotes are kept.
pub struct Cells {
    separator: u8,
    state: State,
    pub text: Vec<u8>,
    /// Where each cell ends in `text`.
    pub ends: Vec<usize>,
    pub any_quoted: bool,
}

impl Cells {
    /// Takes over the buffers of an earlier row.
    pub fn new(separator: u8, mut text: Vec<u8>, ends: Vec<usize>) -> Self {
        text.clear();
        Self { separator, state: State::Start, text, ends, any_quoted: false }
    }

    pub fn is_in_quotes(&self) -> bool {
        self.state == State::Quoted
    }

    pub fn push(&mut self, byte: u8) -> Step {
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

    pub fn end_cell(&mut self) {
        // A bare cell starts with something else, so this stays within it.
        while self.state == State::Bare && matches!(self.text.last(), Some(b' ' | b'\t')) {
            self.text.pop();
        }
        self.ends.push(self.text.len());
        self.state = State::Start;
    }
}
