//! JSON lines, or one array of objects. Every object has a say in the schema, so a key that first
//! appears late is not lost.

mod records;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use datafusion::arrow::datatypes::{FieldRef, Fields, Schema, SchemaRef};
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::json::ReaderBuilder;
use datafusion::arrow::json::reader::infer_json_schema_from_iterator;
use datafusion::common::exec_err;
use datafusion::error::Result;
use serde_json::Value;

use self::records::{Records, respell_non_finite};
use super::Batches;
use super::file::TextFile;
use crate::spark::names::check_distinct;
use crate::tables::local_times::as_text;

const BIGINT_DIGITS: usize = 19;

type Objects<'a> = Box<dyn Iterator<Item = Result<Value>> + 'a>;

/// Gives the table's columns and those whose type is a guess, and notes in each file how it spells
/// them.
pub fn survey(files: &mut [TextFile], declared: Option<Fields>) -> Result<(Fields, Vec<String>)> {
    let (is_declared, mut with_numbers) = (declared.is_some(), BTreeSet::new());
    let mut spellings = vec![BTreeSet::new(); files.len()];
    let all = files.iter().enumerate().flat_map(|(at, file)| objects(file).map(move |it| (at, it)));
    let in_lower_case = |(at, object): (usize, Result<Value>)| {
        let Value::Object(mut members) = object? else { return Ok(Value::Null) };
        for (key, _) in members.iter().filter(|(_, value)| !is_declared && has_number(value)) {
            if !with_numbers.contains(key) {
                with_numbers.insert(key.clone());
            }
        }
        members.values_mut().for_each(mark_non_finite_as_float);
        let keys: &mut BTreeSet<String> = &mut spellings[at];
        if members.keys().all(|key| keys.contains(key) && !key.contains(char::is_uppercase)) {
            return Ok::<_, ArrowError>(Value::Object(members));
        }
        keys.extend(members.keys().cloned());
        Ok(members.into_iter().map(|(key, value)| (key.to_lowercase(), value)).collect())
    };
    let fields = match declared {
        Some(fields) => all.map(in_lower_case).try_for_each(|it| it.map(drop)).map(|()| fields)?,
        None => infer_json_schema_from_iterator(all.map(in_lower_case))?.fields,
    };
    for (file, keys) in files.iter_mut().zip(spellings) {
        check_distinct(&keys).map_err(|error| file.blame(error))?;
        let keys: HashMap<_, _> = keys.into_iter().map(|key| (key.to_lowercase(), key)).collect();
        let spelling =
            |name: &String| Some((name.clone(), keys.get(&name.to_lowercase())?.clone()));
        let spellings = fields.iter().filter_map(|field| spelling(field.name()));
        file.layout.spellings = spellings.filter(|(name, key)| name != key).collect();
    }
    Ok((fields, with_numbers.iter().map(|key| key.to_lowercase()).collect()))
}

fn has_number(value: &Value) -> bool {
    match value {
        Value::Object(fields) => fields.values().any(has_number),
        Value::Array(items) => items.iter().any(has_number),
        other => other.is_number(),
    }
}

/// Spark and `COPY` write the floats that JSON lacks as strings. Among other strings they stay text.
fn mark_non_finite_as_float(value: &mut Value) {
    match value {
        Value::Object(fields) => fields.values_mut().for_each(mark_non_finite_as_float),
        Value::Array(items) => items.iter_mut().for_each(mark_non_finite_as_float),
        Value::String(text) if matches!(text.as_str(), "NaN" | "Infinity" | "-Infinity") => {
            *value = Value::from(0.5);
        }
        _ => {}
    }
}

fn objects(file: &TextFile) -> Objects<'_> {
    let mut records = match file.open().and_then(Records::new) {
        Ok(records) => records,
        Err(error) => return Box::new(std::iter::once(Err(file.blame(error)))),
    };
    let mut text = Vec::new();
    Box::new(std::iter::from_fn(move || {
        let line = records.next(&mut text).transpose()?;
        let object = line.and_then(|line| parse(&text, line, records.is_array));
        Some(object.map_err(|error| file.blame(error)))
    }))
}

/// The object with values of the right types, though not always the right values.
fn parse(text: &[u8], line: u64, is_item: bool) -> Result<Value> {
    let as_floats = respell_non_finite(text, |_| "0.5".to_owned());
    let Ok(mut object @ Value::Object(_)) = serde_json::from_slice(&as_floats) else {
        return match is_item {
            true => exec_err!("the array's item on line {line} is not a valid JSON object"),
            false => exec_err!("line {line} is not one whole JSON object, as JSON lines must be"),
        };
    };
    // The parser has by now rounded the longest integers, so they are looked for in the text.
    if text.split(|byte| !byte.is_ascii_digit()).any(|digits| digits.len() >= BIGINT_DIGITS) {
        mark_huge_as_text(&mut object);
    }
    Ok(object)
}

/// As a DOUBLE, an identifier too big for BIGINT would be rounded into its neighbours.
fn mark_huge_as_text(value: &mut Value) {
    match value {
        Value::Object(fields) => fields.values_mut().for_each(mark_huge_as_text),
        Value::Array(items) => items.iter_mut().for_each(mark_huge_as_text),
        _ if !value.is_i64() && value.as_f64().is_some_and(|n| n.abs() >= i64::MAX as f64) => {
            *value = Value::String(String::new());
        }
        _ => {}
    }
}

/// The file's rows. The columns are in the order of `schema`, but named as the file names them. If
/// the layout has a zone, instants are left as text.
pub fn batches(file: &TextFile, schema: SchemaRef, batch_size: usize) -> Result<Batches<'_>> {
    let respell = |field: &FieldRef| {
        let key = file.layout.spellings.get(field.name()).unwrap_or(field.name());
        let read = if file.layout.zone.is_some() { as_text(field) } else { Arc::clone(field) };
        Arc::unwrap_or_clone(read).with_name(key)
    };
    let schema = Schema::new(schema.fields().iter().map(respell).collect::<Fields>());
    let mut decoder = ReaderBuilder::new(schema.into())
        .with_batch_size(batch_size)
        // A key that holds both numbers and strings is text.
        .with_coerce_primitive(true)
        .build_decoder()?;
    let (mut records, mut text) = (Records::new(file.open()?)?, Vec::new());
    let mut next_batch = move || {
        while decoder.len() < batch_size && records.next(&mut text)?.is_some() {
            // Arrow reads a float from a string too.
            decoder.decode(&respell_non_finite(&text, |word| format!("\"{word}\"")))?;
        }
        Ok(decoder.flush()?)
    };
    Ok(Box::new(std::iter::from_fn(move || next_batch().transpose())))
}
