//! Keys for `UNICODE` and the locales: byte for byte those of ICU4J 78.3, which Spark hashes.
//!
//! The three steps are those of the Unicode Collation Algorithm (UTS 10): [`normalize`] the text,
//! look up its collation [`elements`], and write their weights as a [`key`], level by level.
//! Where ICU4J departs from the algorithm, [`slips`] follows it.
//!
//! Stored sketches depend on these bytes, so everything that they take from Unicode is in
//! [`tables`], and none of it comes from Rust or from another crate.

mod elements;
mod key;
mod normalize;
mod slips;
mod tables;
#[cfg(test)]
mod tests;
mod text;

use std::cell::RefCell;

use super::KeyWriter;
use key::Levels;
use slips::Slips;
use tables::Locale;
use text::Text;

pub(super) fn key_writer(locale: &str, ignore_case: bool, ignore_accents: bool) -> KeyWriter {
    let locale = Locale::named(locale).expect("the tables have each of Spark's locales");
    let levels = Levels::ignoring(ignore_case, ignore_accents);
    let buffers = RefCell::new((Vec::new(), Vec::new()));
    Box::new(move |string, key| {
        let (chars, elements) = &mut *buffers.borrow_mut();
        chars.clear();
        elements.clear();
        let is_ascii = string.is_ascii();
        if is_ascii {
            chars.extend(string.bytes().map(u32::from));
        } else {
            chars.extend(string.chars().map(u32::from));
        }
        let mut slips = None;
        if locale.normalizes && !is_ascii && !normalize::is_in_order(chars) {
            let original = std::mem::take(chars);
            slips = Some(Slips::while_ordering(&original, chars));
        }
        elements::look_up(&locale, Text::new(chars, slips), elements);
        key::write(&locale, levels, elements, key);
    })
}
