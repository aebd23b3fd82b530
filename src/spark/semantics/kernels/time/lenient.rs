//! The text that a cast reads as a date or a timestamp:
//!
//! ```text
//! [+-]yyyy[-m[m][-d[d][( |T)h[h][:m[m][:s[s][.fraction][zone]]]]]]
//! ```

use super::calendar::{Date, SECONDS_PER_DAY, join};
use super::scanner::Scanner;
use super::zone::Zone;

/// Whatever follows the day, after a space or a `T`, is passed over.
pub(super) fn date(text: &str) -> Option<i32> {
    let mut text = trimmed(text);
    let days = calendar_date(&mut text, 7)?;
    if text.is_done() || text.eat(b' ') || text.eat(b'T') { days.try_into().ok() } else { None }
}

/// In microseconds. Without a session's zone it is a TIMESTAMP_NTZ, for which the text's own zone
/// is passed over.
pub(super) fn timestamp(text: &str, session: Option<&Zone>) -> Option<i64> {
    let mut text = trimmed(text);
    let midnight = calendar_date(&mut text, 6)? * SECONDS_PER_DAY;
    let (seconds, fraction, zone) = match text.eat(b' ') || text.eat(b'T') {
        true => time_of_day(text)?,
        false => text.is_done().then_some((0, 0, None))?,
    };
    let local = midnight + seconds;
    join(session.map_or(local, |it| zone.as_ref().unwrap_or(it).instant(local)), fraction)
}

/// Spark reads these words in a constant, but not in a column.
pub(super) fn is_special_word(text: &str) -> bool {
    let word = trimmed(text).0.split(|it| !it.is_ascii_alphabetic()).next().unwrap_or_default();
    let special = ["epoch", "now", "today", "tomorrow", "yesterday"];
    special.iter().any(|it| word.eq_ignore_ascii_case(it.as_bytes()))
}

/// Spark gives it the date on which the cast runs.
pub(super) fn is_time_alone(text: &str) -> bool {
    let mut rest = trimmed(text);
    let is_marked = if text.starts_with('T') { rest.eat(b'T') } else { text.contains(':') };
    is_marked && time_of_day(rest).is_some()
}

fn trimmed(text: &str) -> Scanner<'_> {
    Scanner(text.trim_matches(|it: char| it <= ' ' || it == '\x7f').as_bytes())
}

fn calendar_date(text: &mut Scanner, most_year_digits: usize) -> Option<i64> {
    let year = text.sign().unwrap_or(1) * text.number(4, most_year_digits)?;
    let month = next_field(text, b'-', 1)?;
    Some(Date::new(year, month, next_field(text, b'-', 1)?)?.days())
}

/// Seconds, microseconds and a zone, which must use up the text.
fn time_of_day(mut text: Scanner) -> Option<(i64, i64, Option<Zone>)> {
    let hour = text.number(1, 2)?;
    let minute = next_field(&mut text, b':', 0)?;
    let second = next_field(&mut text, b':', 0)?;
    let fraction = if text.eat(b'.') { text.fraction(usize::MAX)? } else { 0 };
    let zone = match std::str::from_utf8(text.0).ok()? {
        "" => None,
        name => Some(Zone::named(name.trim_start_matches(|it: char| it <= ' '))?),
    };
    let exists = hour < 24 && minute < 60 && second < 60;
    exists.then_some((3600 * hour + 60 * minute + second, fraction, zone))
}

/// A field may be left out only where the text ends.
fn next_field(text: &mut Scanner, separator: u8, default: i64) -> Option<i64> {
    if text.is_done() {
        return Some(default);
    }
    text.expect(separator)?;
    text.number(1, 2)
}
