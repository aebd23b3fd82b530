//! The functions that take a pattern.

use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;
use regex::Captures;

use super::batch::{bounded, each, integers_or, texts};
use super::pattern::Pattern;
use crate::spark::semantics::kernel::{Call, spark_error};

pub(super) fn rlike(call: &Call) -> Result<ArrayRef> {
    let (text, pattern) = (texts(call, 0)?, texts(call, 1)?);
    each(call, |row| is_match(text.at(row), pattern.at(row)))
}

fn is_match(text: &str, pattern: &str) -> Result<bool> {
    let pattern = Pattern::get(pattern)?;
    Ok(pattern.regex(text)?.is_match(text))
}

/// Both sides go through `fold` first.
pub(super) fn like(call: &Call, fold: fn(&str) -> String) -> Result<ArrayRef> {
    let (text, pattern) = (texts(call, 0)?, texts(call, 1)?);
    each(call, |row| {
        let (pattern, mut regex) = (fold(pattern.at(row)), String::from("(?s)^"));
        let mut letters = pattern.chars();
        while let Some(letter) = letters.next() {
            match letter {
                '%' => regex.push_str(".*"),
                '_' => regex.push('.'),
                '\\' => match letters.next() {
                    Some(escaped @ ('%' | '_' | '\\')) => regex.extend(['\\', escaped]),
                    _ => {
                        let message = format!(r"in '{pattern}', \ must come before %, _ or \");
                        return Err(spark_error("INVALID_FORMAT", message));
                    }
                },
                _ if letter.is_ascii_alphanumeric() => regex.push(letter),
                _ => regex.extend(['\\', letter]),
            }
        }
        is_match(&fold(text.at(row)), &(regex + r"\z"))
    })
}

pub(super) fn count(call: &Call) -> Result<ArrayRef> {
    let (text, pattern) = (texts(call, 0)?, texts(call, 1)?);
    each(call, |row| {
        Ok(Pattern::get(pattern.at(row))?.matches(text.at(row), usize::MAX)?.len() as i32)
    })
}

/// Spark takes the number of a group as well, and ignores it.
pub(super) fn instr(call: &Call) -> Result<ArrayRef> {
    let (text, pattern) = (texts(call, 0)?, texts(call, 1)?);
    each(call, |row| {
        let (text, pattern) = (text.at(row), Pattern::get(pattern.at(row))?);
        let found = pattern.regex(text)?.find(text);
        Ok(found.map_or(0, |it| text[..it.start()].chars().count() as i32 + 1))
    })
}

pub(super) fn split(call: &Call) -> Result<ArrayRef> {
    let (text, pattern, limit) = (texts(call, 0)?, texts(call, 1)?, integers_or(call, 2, -1)?);
    each(call, |row| {
        let parts = split_text(text.at(row), pattern.at(row), limit.at(row))?;
        Ok(parts.into_iter().map(Some).collect::<Vec<_>>())
    })
}

/// There is always a part, and no more than `limit` if that is positive.
pub(in super::super) fn split_text<'t>(
    text: &'t str,
    pattern: &str,
    limit: i64,
) -> Result<Vec<&'t str>> {
    let limit = if limit > 0 { limit as usize } else { usize::MAX };
    let gaps = match pattern {
        "" => text.char_indices().map(|(at, _)| at..at).collect(),
        _ => Pattern::get(pattern)?.matches(text, limit)?,
    };
    let (mut parts, mut start) = (vec![], 0);
    for gap in gaps.into_iter().filter(|gap| gap.end > 0).take(limit - 1) {
        parts.push(&text[start..gap.start]);
        start = gap.end;
    }
    parts.push(&text[start..]);
    Ok(parts)
}

pub(super) fn extract(call: &Call) -> Result<ArrayRef> {
    let (text, pattern, index) = (texts(call, 0)?, texts(call, 1)?, integers_or(call, 2, 1)?);
    each(call, |row| {
        let (text, pattern, index) = (text.at(row), Pattern::get(pattern.at(row))?, index.at(row));
        let Some(found) = pattern.regex(text)?.captures(text) else { return Ok("") };
        pattern.group(&found, usize::try_from(index).unwrap_or(usize::MAX))?.ok_or_else(|| {
            let message = format!("regexp_extract: the pattern has no group {index}");
            spark_error("INVALID_PARAMETER_VALUE.REGEX_GROUP_INDEX", message)
        })
    })
}

pub(super) fn replace(call: &Call) -> Result<ArrayRef> {
    let (text, pattern, replacement) = (texts(call, 0)?, texts(call, 1)?, texts(call, 2)?);
    each(call, |row| {
        let (text, pattern) = (text.at(row), Pattern::get(pattern.at(row))?);
        let (regex, replacement) = (pattern.regex(text)?, replacement.at(row));
        let is_plain = !replacement.contains(['$', '\\']);
        let (mut out, mut start) = (String::with_capacity(text.len()), 0);
        for span in pattern.matches(text, usize::MAX)? {
            out.push_str(&text[start..span.start]);
            if is_plain {
                out.push_str(replacement);
            } else if let Some(found) = regex.captures_at(text, span.start) {
                expand(replacement, &pattern, &found, &mut out)?;
            }
            bounded(out.len())?;
            start = span.end;
        }
        Ok(out + &text[start..])
    })
}

/// Writes a replacement, in which `$1` and `${name}` are groups and `\` quotes the next character.
fn expand(replacement: &str, pattern: &Pattern, found: &Captures, out: &mut String) -> Result<()> {
    let invalid = || {
        let message = format!(r"'{replacement}' ends with \, or has a $ that names no group");
        spark_error("INVALID_REGEXP_REPLACE", message)
    };
    let mut rest = replacement;
    while let Some(at) = rest.find(['$', '\\']) {
        out.push_str(&rest[..at]);
        let after = &rest[at + 1..];
        let (part, length) = if rest[at..].starts_with('$') {
            let (index, length) = reference(after, pattern, found.len()).ok_or_else(invalid)?;
            (pattern.group(found, index)?.ok_or_else(invalid)?, length)
        } else {
            let length = after.chars().next().ok_or_else(invalid)?.len_utf8();
            (&after[..length], length)
        };
        bounded(out.len() + part.len())?;
        out.push_str(part);
        rest = &after[length..];
    }
    out.push_str(rest);
    Ok(())
}

/// The group that `text` starts by naming, and how many bytes do so. A number takes as many digits
/// as still make a group.
fn reference(text: &str, pattern: &Pattern, groups: usize) -> Option<(usize, usize)> {
    if let Some(braced) = text.strip_prefix('{') {
        let (name, _) = braced.split_once('}')?;
        return Some((pattern.group_named(name)?, name.len() + 2));
    }
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let numbers =
        (1..=digits).map_while(|length| Some((text[..length].parse::<usize>().ok()?, length)));
    numbers.take_while(|(index, _)| *index < groups).last()
}
