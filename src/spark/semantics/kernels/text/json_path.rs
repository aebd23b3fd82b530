//! `get_json_object`, for paths without wildcards.

use std::borrow::Cow;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array};
use datafusion::error::Result;

use super::batch::{each_or_null, texts};
use super::json::{Fault, Json};
use crate::input::text::spell;
use crate::spark::semantics::kernel::{Call, refusal};

enum Step<'a> {
    Key(&'a str),
    Index(usize),
}

pub(super) fn get_json_object(call: &Call) -> Result<ArrayRef> {
    let (text, path, zone) = (texts(call, 0)?, texts(call, 1)?, call.zone()?);
    let spell_double = |value: f64| {
        let values: ArrayRef = Arc::new(Float64Array::from(vec![value]));
        spell(&values, zone).map(|it| it.as_string_view().value(0).to_owned()).unwrap_or_default()
    };
    each_or_null(call, |row| {
        let Some(steps) = steps(path.at(row))? else { return Ok(None) };
        let root = match Json::parse(text.at(row)) {
            Ok(root) => root,
            Err(Fault::Invalid) => return Ok(None),
            Err(Fault::TooLarge) => {
                return Err(refusal("JSON that is nested so deeply, or has so long a number,", ""));
            }
        };
        Ok(find(&root, &steps).and_then(|found| match found {
            Json::String(text) => text.text().map(Cow::into_owned),
            other => {
                let mut out = String::new();
                other.write(&spell_double, &mut out);
                Some(out)
            }
        }))
    })
}

/// `None` if Spark cannot read the path either.
fn steps(path: &str) -> Result<Option<Vec<Step<'_>>>> {
    let Some(mut rest) = path.strip_prefix('$') else { return Ok(None) };
    let mut steps = vec![];
    while let Some((next, after)) = step(rest) {
        steps.push(next);
        rest = after;
    }
    // Spark passes over spaces in some places of a path, and not in others.
    if rest.contains(|it: char| it == '*' || it.is_whitespace()) {
        let way_round = "Write each step as .name, ['name'] or [0], with no wildcard.";
        return Err(refusal(format!("The JSON path '{path}'"), way_round));
    }
    Ok(rest.is_empty().then_some(steps))
}

fn step(path: &str) -> Option<(Step<'_>, &str)> {
    let (key, rest) = if let Some(rest) = path.strip_prefix('.') {
        rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()))
    } else if let Some(rest) = path.strip_prefix("['") {
        rest.split_once("']").filter(|(key, _)| !key.contains('\''))?
    } else {
        let (digits, rest) = path.strip_prefix('[')?.split_once(']')?;
        let index = digits.parse().ok().filter(|_| !digits.starts_with('+'))?;
        return Some((Step::Index(index), rest));
    };
    key.starts_with(|it: char| it != '*' && !it.is_whitespace()).then_some((Step::Key(key), rest))
}

/// A field that is null counts as missing, and an element that is null does not. Of fields with one
/// name, the first that has the rest of the path is taken.
fn find<'j, 'a>(json: &'j Json<'a>, steps: &[Step]) -> Option<&'j Json<'a>> {
    match (json, steps) {
        (_, []) => Some(json),
        (Json::Array(items), [Step::Index(at), rest @ ..]) => find(items.get(*at)?, rest),
        (Json::Object(fields), [Step::Key(wanted), rest @ ..]) => fields
            .iter()
            .filter(|(key, _)| key.text().as_deref() == Some(*wanted))
            .filter(|(_, value)| !matches!(value, Json::Word("null")))
            .find_map(|(_, value)| find(value, rest)),
        _ => None,
    }
}
