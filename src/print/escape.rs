//! A terminal must not be sent a value's control characters.

use std::borrow::Cow;

/// Spells out the characters that could move or recolour a terminal's text, as `\u{1b}`. Line
/// breaks and tabs stay.
pub fn escaped(text: &str) -> Cow<'_, str> {
    escaped_but(text, &['\n', '\t'])
}

/// Spells out control characters other than the `kept`, and those that reorder or break a line.
pub(super) fn escaped_but<'a>(text: &'a str, kept: &[char]) -> Cow<'a, str> {
    let is_unsafe = |c: char| {
        let moves_text = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        (c.is_control() || moves_text) && !kept.contains(&c)
    };
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let spell = |c: char| if is_unsafe(c) { c.escape_default().to_string() } else { c.into() };
    text.chars().map(spell).collect()
}
