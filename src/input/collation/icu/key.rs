//! From collation elements to the bytes of ICU's sort key (UTS 10, step 3).
//!
//! ```text
//! primary weights  01  secondary weights  01  tertiary weights  00     UNICODE
//! primary weights  01  secondary weights                        00     UNICODE_CI
//! primary weights  01  cases                                    00     UNICODE_AI
//! primary weights                                               00     UNICODE_CI_AI
//! ```
//!
//! A weight is written without its trailing zero bytes. Each level is compressed in a way that
//! keeps the order of keys, with ICU's choice of bytes.

use super::tables::{Element, Locale, is_compressible};

const TERMINATOR: u8 = 0;
const LEVEL_SEPARATOR: u8 = 1;
/// The primary weight of U+FFFE, which joins fields. It sorts below every other character.
const FIELD_SEPARATOR: u8 = 2;
const FIELD_SEPARATOR_PRIMARY: u32 = (FIELD_SEPARATOR as u32) << 24;

/// A tertiary weight without its case, and without two bits that belong to a fourth level.
const VARIANT_BITS: u16 = 0x3F3F;

/// What a key tells apart, besides letters.
#[derive(Clone, Copy)]
pub(super) enum Levels {
    Nothing,
    Case,
    Accents,
    AccentsAndVariants,
}

impl Levels {
    pub fn ignoring(case: bool, accents: bool) -> Self {
        match (case, accents) {
            (true, true) => Self::Nothing,
            (false, true) => Self::Case,
            (true, false) => Self::Accents,
            (false, false) => Self::AccentsAndVariants,
        }
    }
}

/// Appends the key of some elements.
pub(super) fn write(
    locale: &Locale,
    levels: Levels,
    elements: &mut Vec<Element>,
    key: &mut Vec<u8>,
) {
    if let Some(last_ignored) = locale.last_ignored {
        drop_punctuation(last_ignored, elements);
    }
    write_primaries(locale, elements, key);
    match levels {
        Levels::Nothing => {}
        Levels::Case => write_cases(locale, elements, key),
        Levels::Accents => write_secondaries(locale, elements, key),
        Levels::AccentsAndVariants => {
            write_secondaries(locale, elements, key);
            write_tertiaries(locale, elements, key);
        }
    }
    key.push(TERMINATOR);
}

/// UTS 10 shifts these to a fourth level, which Spark never asks for. Their accents go with them.
fn drop_punctuation(last_ignored: u32, elements: &mut Vec<Element>) {
    let mut keep = true;
    elements.retain(|&Element { primary, .. }| {
        if primary != 0 {
            keep = primary <= FIELD_SEPARATOR_PRIMARY || primary > last_ignored;
        }
        keep
    });
}

/// The letters of a small script share their first byte, which is written once for a run of them.
/// The run ends with a byte below or above all second bytes, as the next first byte is.
fn write_primaries(locale: &Locale, elements: &[Element], key: &mut Vec<u8>) {
    const RUN_THEN_LOWER: u8 = 3;
    const RUN_THEN_HIGHER: u8 = 0xFF;
    let mut shared = None;
    for element in elements.iter().filter(|element| element.primary != 0) {
        let [lead, rest @ ..] = locale.reorder(element.primary).to_be_bytes();
        let compresses = is_compressible(element.primary.to_be_bytes()[0]);
        if !compresses || shared != Some(lead) {
            match shared {
                Some(shared) if lead >= shared => key.push(RUN_THEN_HIGHER),
                Some(_) if lead != FIELD_SEPARATOR => key.push(RUN_THEN_LOWER),
                _ => {}
            }
            key.push(lead);
            shared = compresses.then_some(lead);
        }
        for byte in rest.into_iter().take_while(|&byte| byte != 0) {
            key.push(byte);
        }
    }
}

fn write_secondaries(locale: &Locale, elements: &[Element], key: &mut Vec<u8>) {
    const RUNS: Runs =
        Runs { common: Element::COMMON, low: 0x05, high: 0x45, longest: 33, full: 0x25 };
    key.push(LEVEL_SEPARATOR);
    if !locale.backward_accents {
        return RUNS.write(elements.iter().map(|element| element.secondary), key);
    }
    let fields = elements.split(|element| element.primary == FIELD_SEPARATOR_PRIMARY);
    for (index, field) in fields.enumerate() {
        if index > 0 {
            key.push(FIELD_SEPARATOR);
        }
        RUNS.write(field.iter().rev().map(|element| element.secondary), key);
    }
}

fn write_tertiaries(locale: &Locale, elements: &[Element], key: &mut Vec<u8>) {
    const RUNS: Runs =
        Runs { common: Element::COMMON, low: 0x05, high: 0xC5, longest: 97, full: 0x65 };
    const UPPER_FIRST_RUNS: Runs =
        Runs { common: 0x8500, low: 0x85, high: 0xC5, longest: 33, full: 0xA5 };
    key.push(LEVEL_SEPARATOR);
    if locale.upper_first {
        return UPPER_FIRST_RUNS.write(elements.iter().map(upper_first_tertiary), key);
    }
    let weights = elements.iter().map(|element| element.tertiary & VARIANT_BITS);
    // Weights above the common one move up, to make room for the bytes of its runs.
    RUNS.write(weights.map(|w| if w > Element::COMMON { w | 0xC000 } else { w }), key);
}

/// A tertiary weight whose top two bits put upper case first, then mixed case, then lower case.
fn upper_first_tertiary(element: &Element) -> u16 {
    let (case, variant) = (element.tertiary >> 14, element.tertiary & VARIANT_BITS);
    let rank = match case {
        _ if variant == 0 => 0,
        // An element with no other weight must stay above those that have one.
        _ if element.secondary == 0 => 3,
        0 if variant > Element::COMMON => 3,
        0 => 2,
        1 => 1,
        _ => 0,
    };
    rank << 14 | variant
}

/// Each letter's case takes half a byte.
fn write_cases(locale: &Locale, elements: &[Element], key: &mut Vec<u8>) {
    const RUNS: Runs = Runs { common: 0x0100, low: 1, high: 13, longest: 7, full: 7 };
    // No case is above the common one here, so the runs have all of their range.
    const UPPER_FIRST_RUNS: Runs = Runs { common: 0x0300, low: 3, high: 15, longest: 13, full: 3 };
    key.push(LEVEL_SEPARATOR);
    let start = key.len();
    let letters = elements.iter().filter(|element| element.primary != 0);
    let cases = letters.map(|element| element.tertiary >> 14);
    if locale.upper_first {
        UPPER_FIRST_RUNS.write(cases.map(|case| (3 - case) << 8), key);
    } else if cases.clone().any(|case| case != 0) {
        RUNS.write(cases.map(|case| if case == 0 { RUNS.common } else { (13 + case) << 8 }), key);
    }
    let length = (key.len() - start).div_ceil(2);
    for index in 0..length {
        let half = |which| key.get(start + 2 * index + which).copied().unwrap_or(0);
        key[start + index] = half(0) << 4 | half(1);
    }
    key.truncate(start + length);
}

/// Below the first level, nearly every weight is the common one, and one byte stands for a run of
/// it. The byte counts up from `low` if a lower weight or the end follows, and else down from `high`.
struct Runs {
    common: u16,
    low: u8,
    high: u8,
    /// The most weights that one byte stands for.
    longest: usize,
    /// Stands for that many weights, when the run goes on after them.
    full: u8,
}

impl Runs {
    #[inline]
    fn write(&self, weights: impl Iterator<Item = u16>, key: &mut Vec<u8>) {
        let mut run = 0;
        for weight in weights.filter(|&weight| weight != 0) {
            if weight == self.common {
                run += 1;
                continue;
            }
            self.write_run(std::mem::take(&mut run), weight > self.common, key);
            let [first, second] = weight.to_be_bytes();
            key.push(first);
            if second != 0 {
                key.push(second);
            }
        }
        self.write_run(run, false, key);
    }

    #[inline]
    fn write_run(&self, length: usize, higher_follows: bool, key: &mut Vec<u8>) {
        let Some(more) = length.checked_sub(1) else { return };
        let (full, rest) = (more / self.longest, (more % self.longest) as u8);
        key.extend(std::iter::repeat_n(self.full, full));
        key.push(if higher_follows { self.high - rest } else { self.low + rest });
    }
}
