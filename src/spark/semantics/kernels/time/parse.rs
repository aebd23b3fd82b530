//! Reads timestamps by a pattern, as strictly as Java does.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Int64Array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::calendar::{Date, MONTHS, SECONDS_PER_DAY, join};
use super::columns::{for_each_text, overflow};
use super::pattern::{Piece, compile, refused, zero_offset};
use super::scanner::Scanner;
use super::zone::Zone;
use crate::spark::semantics::kernel::{Call, spark_error};

/// The first argument is a string, or an integer that stands for its digits.
pub(super) fn parse(call: &Call, or_null: bool) -> Result<ArrayRef> {
    let session = Zone::new(call.zone()?);
    for_each_text(call, 1, |pattern, texts| {
        let (pieces, texts) = (compile(pattern)?, cast(texts, &DataType::Utf8View)?);
        check(pattern, &pieces)?;
        let mut result = Int64Array::builder(texts.len());
        for text in texts.as_string_view().iter() {
            match (text, text.and_then(|it| read(it, &pieces)?.resolve(&session))) {
                (_, Some((seconds, fraction))) => {
                    result.append_value(join(seconds, fraction).ok_or_else(overflow)?);
                }
                (Some(text), None) if !or_null => {
                    let message = format!(
                        "'{text}' does not fit the pattern '{pattern}'. Use try_to_timestamp to \
                         get NULL."
                    );
                    return Err(spark_error("CANNOT_PARSE_TIMESTAMP", message));
                }
                _ => result.append_null(),
            }
        }
        Ok(Arc::new(result.finish()))
    })
}

/// Refuses what Spark does not read, and fields that Java would check against each other.
fn check(pattern: &str, pieces: &[Piece]) -> Result<()> {
    let count = |letters: &str| {
        let is_one =
            |it: &&Piece| matches!(it, Piece::Field(letter, _) if letters.contains(*letter));
        pieces.iter().filter(is_one).count()
    };
    if count("EQkK") > 0 {
        return Err(refused(pattern, "The letters E, Q, k and K are only for writing."));
    }
    if ["y", "MD", "dD", "Hh", "a", "m", "s", "S", "XxZ"].into_iter().any(|it| count(it) > 1) {
        return Err(refused(pattern, "Give each part of the time once."));
    }
    let has_case = |it: char| !it.is_ascii() && (it.is_lowercase() || it.is_uppercase());
    if pattern.contains("''") || pattern.contains(has_case) {
        return Err(refused(pattern, "Remove its quoted text from the values with replace."));
    }
    Ok(())
}

#[derive(Default)]
struct Fields {
    year: Option<i64>,
    month: Option<i64>,
    day: Option<i64>,
    day_of_year: Option<i64>,
    hour: Option<i64>,
    /// From 1 to 12.
    clock_hour: Option<i64>,
    is_afternoon: Option<bool>,
    minute: i64,
    second: i64,
    fraction: i64,
    zone: Option<Zone>,
}

impl Fields {
    /// An instant's seconds and microseconds.
    fn resolve(self, session: &Zone) -> Option<(i64, i64)> {
        let year = self.year.unwrap_or(1970);
        let mut days = Date::new(year, self.month.unwrap_or(1), self.day.unwrap_or(1))?.days();
        if let Some(day) = self.day_of_year {
            let year_length = Date::first_of(year + 1, 1).days() - days;
            days += (1..=year_length).contains(&day).then_some(day - 1)?;
        }
        let clock_hour = self.clock_hour.unwrap_or(12);
        let half_day = if self.is_afternoon == Some(true) { 12 } else { 0 };
        let hour = self.hour.unwrap_or(clock_hour % 12 + half_day);
        let exists = (1..=12).contains(&clock_hour)
            && (0..24).contains(&hour)
            && self.is_afternoon.is_none_or(|it| it == (hour >= 12))
            && (0..60).contains(&self.minute)
            && (0..60).contains(&self.second);
        exists.then(|| {
            let local = days * SECONDS_PER_DAY + 3600 * hour + 60 * self.minute + self.second;
            (self.zone.as_ref().unwrap_or(session).instant(local), self.fraction)
        })
    }
}

fn read(text: &str, pieces: &[Piece]) -> Option<Fields> {
    let (text, mut fields) = (&mut Scanner(text.as_bytes()), Fields::default());
    for (at, piece) in pieces.iter().enumerate() {
        match *piece {
            Piece::Text(ref expected) => text.eat_word(expected).then_some(())?,
            Piece::Field('M', count @ 3..) => {
                let is_next =
                    |name: &&str| text.eat_word(if count == 3 { &name[..3] } else { name });
                fields.month = Some(MONTHS.iter().position(is_next)? as i64 + 1);
            }
            Piece::Field('a', _) => {
                fields.is_afternoon =
                    Some(["AM", "PM"].iter().position(|it| text.eat_word(it))? == 1);
            }
            Piece::Field('S', count) => {
                (text.digits_ahead() > 0).then_some(())?;
                fields.fraction = text.fraction(count)?;
            }
            Piece::Field(letter @ ('X' | 'x' | 'Z'), count) => {
                fields.zone = Some(offset(text, letter, count)?);
            }
            Piece::Field(letter, count) => {
                let value = match fixed_width(piece) {
                    Some(width) => text.digits(width)?,
                    None => number(text, letter, count, &pieces[at + 1..])?,
                };
                match letter {
                    'y' => fields.year = Some(if count == 2 { 2000 + value } else { value }),
                    'M' => fields.month = Some(value),
                    'd' => fields.day = Some(value),
                    'D' => fields.day_of_year = Some(value),
                    'H' => fields.hour = Some(value),
                    'h' => fields.clock_hour = Some(value),
                    'm' => fields.minute = value,
                    _ => fields.second = value,
                }
            }
        }
    }
    text.is_done().then_some(fields)
}

fn fixed_width(piece: &Piece) -> Option<usize> {
    match *piece {
        Piece::Field('y' | 'M' | 'd' | 'H' | 'h' | 'm' | 's', 2) => Some(2),
        Piece::Field('D', 3) => Some(3),
        Piece::Field('S', 1) => Some(1),
        _ => None,
    }
}

/// A number of `count` digits or more. It leaves digits for the fields of fixed width that follow
/// at once, as in `yyyyMMdd`.
fn number(text: &mut Scanner, letter: char, count: usize, following: &[Piece]) -> Option<i64> {
    let sign = if letter == 'y' { text.sign() } else { None };
    let reserved: usize = following.iter().map_while(fixed_width).sum();
    let most = if (letter, count) == ('D', 2) { 3 } else { 19 };
    let width = text.digits_ahead().saturating_sub(reserved).min(most).max(count);
    let value = text.digits(width)?;
    // A year has a plus if, and only if, it is longer than its four or more letters.
    let needs_plus = count >= 4 && width > count;
    match sign {
        Some(-1) => (value != 0).then_some(-value),
        _ => (sign.is_some() == needs_plus).then_some(value),
    }
}

fn offset(text: &mut Scanner, letter: char, count: usize) -> Option<Zone> {
    if text.eat_word(zero_offset(letter, count)) {
        return Some(Zone::UTC);
    }
    let (sign, hours) = (text.sign()?, text.digits(2)?);
    let count = if letter == 'Z' { 2 } else { count };
    if count == 3 {
        text.expect(b':')?;
    }
    let minutes = if count == 1 && text.digits_ahead() < 2 { 0 } else { text.digits(2)? };
    Zone::ahead_by(sign, hours, minutes, 0)
}
