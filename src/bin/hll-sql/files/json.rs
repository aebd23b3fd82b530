//! JSON lines. Every line has a say in the schema, so a key that first appears late is not lost.

use std::io::BufRead;
use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::json::ReaderBuilder;
use datafusion::arrow::json::reader::infer_json_schema_from_iterator;
use datafusion::common::exec_err;
use datafusion::error::{DataFusionError, Result};
use serde_json::Value;

use super::text_file::TextFile;
use super::text_table::{Batches, Reader, Survey};

const BIGINT_DIGITS: usize = 19;

type Objects<'a> = Box<dyn Iterator<Item = Result<Value>> + 'a>;

pub fn survey(files: Vec<TextFile>) -> Result<Survey> {
    let all = files.iter().flat_map(objects);
    let schema = infer_json_schema_from_iterator(all.map(|o| o.map_err(ArrowError::from)))?;
    if schema.fields().is_empty() {
        return exec_err!("there is no JSON object with a key in it");
    }
    let mut readers: Vec<Arc<dyn Reader>> = Vec::new();
    for file in files {
        readers.push(Arc::new(JsonReader(file)));
    }
    Ok(Survey { schema, readers })
}

fn objects(file: &TextFile) -> Objects<'_> {
    match file.open() {
        Ok(text) => Box::new(text.lines().zip(1_u64..).filter_map(move |(line, number)| {
            let object = line.map_err(DataFusionError::from).and_then(|line| parse(&line, number));
            object.map_err(|error| file.blame(error)).transpose()
        })),
        Err(error) => Box::new(std::iter::once(Err(error))),
    }
}

fn parse(line: &str, number: u64) -> Result<Option<Value>> {
    if line.trim().is_empty() {
        return Ok(None);
    }
    let Ok(mut object @ Value::Object(_)) = serde_json::from_str(line) else {
        return exec_err!("line {number} is not one whole JSON object, as JSON lines must be");
    };
    // The parser has by now rounded the longest integers, so they are looked for in the text.
    if line.split(|c: char| !c.is_ascii_digit()).any(|digits| digits.len() >= BIGINT_DIGITS) {
        mark_huge_as_text(&mut object);
    }
    Ok(Some(object))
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

#[derive(Debug)]
struct JsonReader(TextFile);

impl Reader for JsonReader {
    fn batches(&self, schema: SchemaRef, batch_size: usize) -> Result<Batches<'_>> {
        let reader = ReaderBuilder::new(schema)
            .with_batch_size(batch_size)
            // A key that holds both numbers and strings is text.
            .with_coerce_primitive(true)
            .build(self.0.open()?)?;
        Ok(Box::new(reader.map(|batch| batch.map_err(DataFusionError::from))))
    }
}
