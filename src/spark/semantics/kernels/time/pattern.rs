//! Spark's datetime patterns: those of Java's `DateTimeFormatter`, with `y` for the proleptic year.

use datafusion::error::{DataFusionError, Result};

use crate::spark::semantics::kernel::refusal;

pub(super) enum Piece {
    Text(String),
    /// A letter, and how often it is repeated.
    Field(char, usize),
}

pub(super) fn compile(pattern: &str) -> Result<Vec<Piece>> {
    let (mut pieces, mut rest) = (Vec::new(), pattern);
    while let Some(first) = rest.chars().next() {
        let (piece, length) = match first {
            '\'' => quoted(rest).ok_or_else(|| refused(pattern, "Close its quote."))?,
            'a'..='z' | 'A'..='Z' | '[' | ']' | '{' | '}' | '#' => {
                let count = rest.len() - rest.trim_start_matches(first).len();
                if count > most_repeats(first) {
                    let way_round = format!(
                        "It has {}. Use the letters y M d D E Q H k h K a m s S X x Z, and put \
                         other text in quotes.",
                        &rest[..count]
                    );
                    return Err(refused(pattern, &way_round));
                }
                (Piece::Field(first, count), count)
            }
            _ => (Piece::Text(first.into()), first.len_utf8()),
        };
        pieces.push(piece);
        rest = &rest[length..];
    }
    Ok(pieces)
}

pub(super) fn refused(pattern: &str, way_round: &str) -> DataFusionError {
    refusal(format!("The datetime pattern '{pattern}'"), way_round)
}

/// How an offset of zero is written by a field of `X`, `x` or `Z`.
pub(super) fn zero_offset(letter: char, count: usize) -> &'static str {
    match (letter, count) {
        ('X', _) => "Z",
        ('x', 1) => "+00",
        ('x', 3) => "+00:00",
        _ => "+0000",
    }
}

fn most_repeats(letter: char) -> usize {
    match letter {
        'a' => 1,
        'd' | 'H' | 'k' | 'h' | 'K' | 'm' | 's' => 2,
        'D' | 'X' | 'x' | 'Z' => 3,
        'M' | 'E' | 'Q' => 4,
        'y' => 6,
        'S' => 9,
        _ => 0,
    }
}

/// The quoted text at the start of `rest`, and its length there. Two quotes stand for one.
fn quoted(rest: &str) -> Option<(Piece, usize)> {
    let mut end = 1 + rest[1..].find('\'')?;
    while rest[end + 1..].starts_with('\'') {
        end += 2 + rest[end + 2..].find('\'')?;
    }
    let text = if end == 1 { "'".to_owned() } else { rest[1..end].replace("''", "'") };
    Some((Piece::Text(text), end + 1))
}
