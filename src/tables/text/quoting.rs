//! Which cells of a CSV file we put in quotes.
//!
//! A file that has quotes only where we would is *exact*: each pair is there for a reason. In such a
//! file `""` is the empty string, and `"1.10"` is text.

use super::types::Shape;

/// Besides what RFC 4180 quotes, the other separators that a reader might guess at.
const SPECIAL: [char; 7] = [',', '"', '\n', '\r', ';', '\t', '|'];

/// Whether text would be split, trimmed, or taken for NULL without quotes.
pub(crate) fn needs_quotes(text: &str) -> bool {
    text.is_empty() || text.contains(SPECIAL) || text.trim() != text
}

/// Whether text would be taken for a value of another type, or for a comment.
pub(in crate::tables) fn would_be_misread(text: &str) -> bool {
    text.starts_with(['#', '\u{feff}']) || !matches!(Shape::of(text), Shape::Text | Shape::Digits)
}
