//! Writes timestamps by a pattern.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, StringViewBuilder};
use datafusion::error::Result;

use super::calendar::{Date, MONTHS, SECONDS_PER_DAY, WEEKDAYS, day_of_year, split, weekday};
use super::columns::{for_each_text, micros};
use super::pattern::{Piece, compile, zero_offset};
use super::zone::Zone;
use crate::spark::semantics::kernel::Call;

const QUARTERS: [&str; 4] = ["1st quarter", "2nd quarter", "3rd quarter", "4th quarter"];

pub(super) fn format(call: &Call) -> Result<ArrayRef> {
    let zone = Zone::new(call.zone()?);
    for_each_text(call, 1, |pattern, values| {
        let (pieces, values) = (compile(pattern)?, micros(values)?);
        let mut result = StringViewBuilder::with_capacity(values.len());
        let (mut text, mut written) = (String::new(), None);
        for value in values.iter() {
            let Some(micros) = value else {
                result.append_null();
                continue;
            };
            // Dates come in long runs.
            if written != value {
                text.clear();
                write(&pieces, micros, &zone, &mut text);
                written = value;
            }
            result.try_append_value(&text)?;
        }
        Ok(Arc::new(result.finish()))
    })
}

fn write(pieces: &[Piece], micros: i64, zone: &Zone, out: &mut String) {
    let (instant, fraction) = split(micros);
    let local = zone.local(instant);
    let (days, seconds) = (local.div_euclid(SECONDS_PER_DAY), local.rem_euclid(SECONDS_PER_DAY));
    let (date, hour) = (Date::of(days), seconds / 3600);
    let name = |name: &'static str, count: usize| if count == 4 { name } else { &name[..3] };
    for piece in pieces {
        let (letter, count) = match piece {
            Piece::Field(letter, count) => (*letter, *count),
            Piece::Text(text) => {
                out.push_str(text);
                continue;
            }
        };
        match (letter, count) {
            ('y', 2) => write_number(date.year.abs() % 100, 2, out),
            ('y', _) => {
                if date.year < 0 {
                    out.push('-');
                } else if count >= 4 && date.year >= 10_i64.pow(count as u32) {
                    out.push('+');
                }
                write_number(date.year.abs(), count, out);
            }
            ('M', 1 | 2) => write_number(date.month, count, out),
            ('M', _) => out.push_str(name(MONTHS[date.month as usize - 1], count)),
            ('d', _) => write_number(date.day, count, out),
            ('D', _) => write_number(day_of_year(days), count, out),
            ('E', _) => out.push_str(name(WEEKDAYS[weekday(days) as usize], count)),
            ('Q', 1 | 2) => write_number(date.quarter(), count, out),
            ('Q', 3) => out.push_str(["Q1", "Q2", "Q3", "Q4"][date.quarter() as usize - 1]),
            ('Q', _) => out.push_str(QUARTERS[date.quarter() as usize - 1]),
            ('H', _) => write_number(hour, count, out),
            ('k', _) => write_number((hour + 23) % 24 + 1, count, out),
            ('K', _) => write_number(hour % 12, count, out),
            ('h', _) => write_number((hour + 11) % 12 + 1, count, out),
            ('a', _) => out.push_str(if hour < 12 { "AM" } else { "PM" }),
            ('m', _) => write_number(seconds / 60 % 60, count, out),
            ('s', _) => write_number(seconds % 60, count, out),
            ('S', _) => write_number(fraction * 1000 / 10_i64.pow(9 - count as u32), count, out),
            _ => write_offset((local - instant) / 60, letter, count, out),
        }
    }
}

/// `number` is not negative.
fn write_number(number: i64, width: usize, out: &mut String) {
    if number >= 10 || width > 1 {
        write_number(number / 10, width.saturating_sub(1), out);
    }
    out.push(char::from(b'0' + (number % 10) as u8));
}

fn write_offset(minutes: i64, letter: char, count: usize, out: &mut String) {
    if minutes == 0 {
        return out.push_str(zero_offset(letter, count));
    }
    out.push(if minutes < 0 { '-' } else { '+' });
    write_number(minutes.abs() / 60, 2, out);
    let count = if letter == 'Z' { 2 } else { count };
    if count == 3 {
        out.push(':');
    }
    if count > 1 || minutes % 60 != 0 {
        write_number(minutes.abs() % 60, 2, out);
    }
}
