//! The text of each object in a file: its lines, or the items of the one array that it holds.

use std::borrow::Cow;
use std::io::BufRead;

use datafusion::common::exec_err;
use datafusion::error::Result;

use crate::tables::text::lines::Lines;

pub struct Records {
    input: Box<dyn BufRead>,
    pub is_array: bool,
    lines: Lines,
    is_finished: bool,
}

impl Records {
    pub fn new(input: Box<dyn BufRead>) -> Result<Self> {
        let mut records =
            Self { input, is_array: false, lines: Lines::default(), is_finished: false };
        records.is_array = records.skip_spaces()? == Some(b'[');
        records.input.consume(records.is_array.into());
        Ok(records)
    }

    /// Reads the next record into `text`, and returns the line that it starts on.
    pub fn next(&mut self, text: &mut Vec<u8>) -> Result<Option<u64>> {
        text.clear();
        let (first, line) = (self.skip_spaces()?, self.lines.current());
        match first {
            Some(_) if self.is_finished => exec_err!(
                "line {line} goes on after the end of the array; a file must be one array of \
                 objects, or have one JSON object on each line"
            ),
            None if self.is_array && !self.is_finished => exec_err!("the array is cut short"),
            None => Ok(None),
            Some(_) if self.is_array => {
                self.read_item(text)?;
                if text.is_empty() { self.next(text) } else { Ok(Some(line)) }
            }
            Some(_) => {
                self.input.read_until(b'\n', text)?;
                self.lines.pass_all(text);
                Ok(Some(line))
            }
        }
    }

    /// Returns the first byte that is no white space, and leaves it unread.
    fn skip_spaces(&mut self) -> Result<Option<u8>> {
        loop {
            match self.input.fill_buf()?.first().copied() {
                Some(space) if space.is_ascii_whitespace() => self.lines.pass(space),
                other => return Ok(other),
            }
            self.input.consume(1);
        }
    }

    /// Reads up to the comma or bracket that ends an item.
    fn read_item(&mut self, text: &mut Vec<u8>) -> Result<()> {
        let (mut quoting, mut depth) = (Quoting::default(), 0_usize);
        loop {
            let chunk = self.input.fill_buf()?;
            if chunk.is_empty() {
                return exec_err!("the array is cut short");
            }
            let end = chunk.iter().position(|&byte| {
                self.lines.pass(byte);
                match (quoting.is_outside(byte), byte) {
                    (true, b',' | b']') if depth == 0 => return true,
                    (true, b'{' | b'[') => depth += 1,
                    (true, b'}' | b']') => depth = depth.saturating_sub(1),
                    _ => {}
                }
                false
            });
            let taken = end.unwrap_or(chunk.len());
            text.extend_from_slice(&chunk[..taken]);
            self.is_finished = chunk.get(taken) == Some(&b']');
            self.input.consume(taken + usize::from(end.is_some()));
            match end {
                Some(_) if text.is_empty() && !self.is_finished => {
                    let line = self.lines.current();
                    return exec_err!("line {line} has a comma where an object should be");
                }
                Some(_) => return Ok(()),
                None => {}
            }
        }
    }
}

/// Respells the `NaN`, `Infinity` and `-Infinity` that Python writes, and JSON lacks.
pub fn respell_non_finite<'a>(text: &'a [u8], spell: impl Fn(&str) -> String) -> Cow<'a, [u8]> {
    if !str::from_utf8(text).is_ok_and(|text| text.contains("NaN") || text.contains("Infinity")) {
        return text.into();
    }
    let (mut respelled, mut rest, mut quoting) = (Vec::new(), text, Quoting::default());
    while let [byte, tail @ ..] = rest {
        let mut words = ["NaN", "Infinity", "-Infinity"].into_iter();
        let is_outside = quoting.is_outside(*byte);
        if let Some(word) = words.find(|word| is_outside && rest.starts_with(word.as_bytes())) {
            respelled.extend(spell(word).bytes());
            rest = &rest[word.len()..];
        } else {
            respelled.push(*byte);
            rest = tail;
        }
    }
    respelled.into()
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Quoting {
    #[default]
    Outside,
    Inside,
    Escaped,
}

impl Quoting {
    /// Takes in the next byte, and says whether it is no part of a string.
    fn is_outside(&mut self, byte: u8) -> bool {
        let before = *self;
        *self = match (before, byte) {
            (Self::Outside, b'"') | (Self::Escaped, _) => Self::Inside,
            (Self::Inside, b'"') => Self::Outside,
            (Self::Inside, b'\\') => Self::Escaped,
            _ => before,
        };
        before == Self::Outside && *self == Self::Outside
    }
}
