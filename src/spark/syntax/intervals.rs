//! An interval, as one string of amounts and units that DataFusion reads as Spark does. DataFusion
//! takes no bare number in a window's frame, and gives a minus sign only to the first amount.

use std::mem::replace;

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{Expr, Interval, UnaryOperator, Value};

use super::tree::string;
use crate::spark::semantics::kernel::refusal;

const MONTHS: [&str; 2] = ["year", "month"];
const TIMES: [&str; 7] = ["week", "day", "hour", "minute", "second", "millisecond", "microsecond"];

/// In each of the units below a day.
const MICROS: [f64; 5] = [3.6e9, 6e7, 1e6, 1e3, 1.0];

const WAY_ROUND: &str = "Write whole amounts with their units, as in INTERVAL 1 DAY 12 HOURS. Keep \
    years and months apart from the rest, and leave out hours that come to zero.";

pub(super) fn respell(expr: &mut Expr) -> Result<()> {
    match expr {
        Expr::Interval(interval) => rewrite(interval, false),
        Expr::UnaryOp { op: UnaryOperator::Minus, expr: operand } => {
            if let Expr::Interval(interval) = &mut **operand {
                rewrite(interval, true)?;
                *expr = replace(&mut **operand, Expr::value(Value::Null));
            }
            Ok(())
        }
        _ => Ok(()),
    }
}

fn rewrite(interval: &mut Interval, is_negated: bool) -> Result<()> {
    let unit = interval.leading_field.as_ref().map_or(String::new(), ToString::to_string);
    let text = written(&interval.value)
        .filter(|_| interval.last_field.is_none() && interval.leading_precision.is_none())
        .and_then(|value| amounts(&format!("{value} {unit}").to_ascii_lowercase(), is_negated))
        .ok_or_else(|| refusal(&*interval, WAY_ROUND))?;
    *interval.value = string(text);
    interval.leading_field = None;
    Ok(())
}

fn written(value: &Expr) -> Option<String> {
    match value {
        Expr::Value(value) => match &value.value {
            Value::Number(text, false) | Value::SingleQuotedString(text) => Some(text.clone()),
            _ => None,
        },
        Expr::UnaryOp { op: op @ (UnaryOperator::Minus | UnaryOperator::Plus), expr } => {
            Some(format!("{op}{}", written(expr)?))
        }
        _ => None,
    }
}

fn amounts(text: &str, is_negated: bool) -> Option<String> {
    let text = text.trim_start();
    let words: Vec<&str> =
        text.strip_prefix("interval ").unwrap_or(text).split_whitespace().collect();
    let has_months = MONTHS.iter().any(|unit| text.contains(unit));
    let units: &[&str] = if has_months { &MONTHS } else { &TIMES };
    let (mut parts, mut has_days, mut micros) = (Vec::new(), false, None);
    for pair in words.chunks(2) {
        let &[amount, unit] = pair else { return None };
        let unit = unit.strip_suffix('s').unwrap_or(unit);
        let size = amount.strip_prefix(['-', '+']).unwrap_or(amount);
        let (whole, fraction) = size.split_once('.').unwrap_or((size, ""));
        let places = if unit == "second" { 6 } else { 0 };
        let is_number = !whole.is_empty()
            && fraction.len() <= places
            && whole.bytes().chain(fraction.bytes()).all(|it| it.is_ascii_digit());
        if !is_number || !units.contains(&unit) {
            return None;
        }
        match TIMES.iter().skip(2).zip(MICROS).find(|(name, _)| **name == unit) {
            Some((_, each)) => {
                *micros.get_or_insert(0.0) += (amount.parse::<f64>().ok()? * each).round();
            }
            None => has_days = true,
        }
        let sign = if amount.starts_with('-') == is_negated { "" } else { "-" };
        parts.push(format!("{sign}{size} {unit}"));
    }
    // A date plus `1 day 0 hours` is a timestamp, which the interval's value would not show.
    let hides_time = has_days && micros == Some(0.0_f64);
    (!parts.is_empty() && !hides_time).then(|| parts.join(" "))
}
