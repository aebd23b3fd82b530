//! The part of Java's `Formatter` that needs no rounding: `%s`, `%d`, `%x` and `%%`, with a width.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, StringViewArray};
use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::batch::{Value, any_null, texts};
use crate::input::text::spell;
use crate::spark::semantics::kernel::{Call, refusal};

/// An argument as text, and the type that it had.
type Argument = (StringViewArray, DataType);

pub(super) fn format_string(call: &Call) -> Result<ArrayRef> {
    let (pattern, is_null) = (texts(call, 0)?, any_null(&call.arguments[..1], call.rows));
    let mut arguments = vec![];
    for index in 1..call.arguments.len() {
        let values = call.array(index)?;
        let text = spell(&values, call.zone()?)?.as_string_view().clone();
        arguments.push((text, values.data_type().clone()));
    }
    <String as Value>::array((0..call.rows).map(|row| {
        if is_null(row) {
            return Ok(None);
        }
        fill(pattern.at(row), &arguments, row).map(Some).ok_or_else(|| {
            let way_round = "Use %s, or %d and %x of an integer, with an argument for each.";
            refusal(format!("The format '{}'", pattern.at(row)), way_round)
        })
    }))
}

fn fill(mut pattern: &str, arguments: &[Argument], row: usize) -> Option<String> {
    let (mut out, mut arguments) = (String::new(), arguments.iter());
    while let Some((before, after)) = pattern.split_once('%') {
        out.push_str(before);
        let (options, rest) = after.split_at(after.find(|it| !matches!(it, '-' | '0'..='9'))?);
        let conversion = rest.chars().next()?;
        pattern = &rest[conversion.len_utf8()..];
        if conversion == '%' && options.is_empty() {
            out.push('%');
        } else {
            out.push_str(&convert(options, conversion, arguments.next()?, row)?);
        }
    }
    Some(out + pattern)
}

fn convert(options: &str, conversion: char, argument: &Argument, row: usize) -> Option<String> {
    let (values, data_type) = argument;
    let value = values.is_valid(row).then(|| values.value(row));
    let text = match (conversion, value) {
        ('s' | 'd' | 'x', None) => "null".to_owned(),
        ('s', Some(text)) => text.to_owned(),
        ('d', Some(digits)) if data_type.is_integer() => digits.to_owned(),
        ('x', Some(digits)) if data_type.is_integer() => {
            let mask = u64::MAX >> (64 - 8 * data_type.primitive_width()?);
            format!("{:x}", digits.parse::<i64>().ok()? as u64 & mask)
        }
        _ => return None,
    };
    if options.is_empty() {
        return Some(text);
    }
    let (flag, width) = options.split_at(usize::from(options.starts_with(['-', '0'])));
    if width.starts_with('0') || (flag == "0" && conversion == 's') {
        return None;
    }
    let width = usize::from(width.parse::<u16>().ok()?);
    let missing = width.saturating_sub(text.encode_utf16().count());
    Some(match flag {
        "-" => format!("{text}{}", " ".repeat(missing)),
        "0" if value.is_some() => {
            let (sign, digits) = text.split_at(usize::from(text.starts_with('-')));
            format!("{sign}{}{digits}", "0".repeat(missing))
        }
        _ => format!("{}{text}", " ".repeat(missing)),
    })
}
