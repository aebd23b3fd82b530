//! JSON lines: one object per row, in column order, with nulls explicit and binary as hex.
//! No object repeats a key, since most readers would keep only one of the values.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, MapArray, RecordBatch};
use datafusion::arrow::datatypes::{DataType, FieldRef, Fields, Float32Type, Float64Type};
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::json::writer::{
    Encoder, EncoderFactory, EncoderOptions, NullableEncoder, make_encoder,
};
use datafusion::error::Result;
use serde_json::Value;

pub(crate) fn json_rows(batch: &RecordBatch, out: &mut Vec<u8>) -> Result<()> {
    let options = EncoderOptions::default()
        .with_explicit_nulls(true)
        .with_encoder_factory(Arc::new(BeyondJson));
    let mut objects = Objects::new(batch.schema_ref().fields(), batch.columns(), &options)?;
    for row in 0..batch.num_rows() {
        objects.encode(row, out);
        out.push(b'\n');
    }
    Ok(())
}

/// Each name as JSON text. The second `a` becomes `a:2`, or the next such name that is free.
fn distinct_keys(names: &[String]) -> Vec<String> {
    let mut taken: HashSet<_> = names.iter().cloned().collect();
    let (mut seen, mut keys) = (HashSet::new(), Vec::new());
    for name in names {
        let (mut key, mut number) = (name.clone(), 1);
        let mut is_free = seen.insert(name);
        while !is_free {
            number += 1;
            key = format!("{name}:{number}");
            is_free = taken.insert(key.clone());
        }
        keys.push(Value::from(key).to_string());
    }
    keys
}

/// The rows of a batch, or of a struct.
struct Objects<'a>(Vec<(String, NullableEncoder<'a>)>);

impl<'a> Objects<'a> {
    fn new(
        fields: &'a Fields,
        columns: &'a [ArrayRef],
        options: &'a EncoderOptions,
    ) -> Result<Self, ArrowError> {
        let keys = distinct_keys(&Vec::from_iter(fields.iter().map(|field| field.name().clone())));
        let mut members = Vec::new();
        for ((key, field), array) in keys.into_iter().zip(fields.iter()).zip(columns) {
            let encoder = make_encoder(field, array.as_ref(), options)?;
            // Arrow's encoder overlooks the nulls among a dictionary's values.
            members.push((key, NullableEncoder::new(Box::new(encoder), array.logical_nulls())));
        }
        Ok(Self(members))
    }
}

impl Encoder for Objects<'_> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        out.push(b'{');
        for (index, (key, encoder)) in self.0.iter_mut().enumerate() {
            write_key(key, index, out);
            write_value(encoder, row, out);
        }
        out.push(b'}');
    }
}

fn write_key(key: &str, index: usize, out: &mut Vec<u8>) {
    if index > 0 {
        out.push(b',');
    }
    out.extend_from_slice(key.as_bytes());
    out.push(b':');
}

fn write_value(encoder: &mut NullableEncoder<'_>, row: usize, out: &mut Vec<u8>) {
    if encoder.is_null(row) {
        out.extend_from_slice(b"null");
    } else {
        encoder.encode(row, out);
    }
}

/// Writes as strings what JSON has no form for. Arrow would turn NaN and the infinities into
/// null, refuse maps whose keys are not text, and repeat keys.
#[derive(Debug)]
struct BeyondJson;

impl EncoderFactory for BeyondJson {
    fn make_default_encoder<'a>(
        &self,
        field: &'a FieldRef,
        array: &'a dyn Array,
        options: &'a EncoderOptions,
    ) -> Result<Option<NullableEncoder<'a>>, ArrowError> {
        let encoder: Box<dyn Encoder + 'a> = match array.data_type() {
            DataType::Float32 => {
                Box::new(Floats::<f32>(array.as_primitive::<Float32Type>().values().as_ref()))
            }
            DataType::Float64 => {
                Box::new(Floats::<f64>(array.as_primitive::<Float64Type>().values().as_ref()))
            }
            DataType::Struct(fields) => {
                Box::new(Objects::new(fields, array.as_struct().columns(), options)?)
            }
            DataType::Map(..) => {
                let maps = array.as_map();
                Box::new(Maps {
                    maps,
                    keys: make_encoder(field, maps.keys().as_ref(), options)?,
                    values: make_encoder(field, maps.values().as_ref(), options)?,
                })
            }
            _ => return Ok(None),
        };
        Ok(Some(NullableEncoder::new(encoder, array.logical_nulls())))
    }
}

struct Floats<'a, T>(&'a [T]);

impl<T: Copy + Into<f64> + std::fmt::Debug> Encoder for Floats<'_, T> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        let value = self.0[row];
        let wide: f64 = value.into();
        let text: &str = if wide.is_finite() {
            // Unlike Display, Debug keeps the `.0` and writes extremes with an exponent.
            &format!("{value:?}")
        } else if wide.is_nan() {
            "\"NaN\""
        } else if wide > 0.0 {
            "\"Infinity\""
        } else {
            "\"-Infinity\""
        };
        out.extend_from_slice(text.as_bytes());
    }
}

struct Maps<'a> {
    maps: &'a MapArray,
    keys: NullableEncoder<'a>,
    values: NullableEncoder<'a>,
}

impl Encoder for Maps<'_> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        let offsets = self.maps.value_offsets();
        let (start, end) = (offsets[row] as usize, offsets[row + 1] as usize);
        let name = |entry: usize| {
            let mut key = Vec::new();
            write_value(&mut self.keys, entry, &mut key);
            serde_json::from_slice::<String>(&key)
                .unwrap_or_else(|_| String::from_utf8_lossy(&key).into_owned())
        };
        let keys = distinct_keys(&Vec::from_iter((start..end).map(name)));
        out.push(b'{');
        for (index, key) in keys.iter().enumerate() {
            write_key(key, index, out);
            write_value(&mut self.values, start + index, out);
        }
        out.push(b'}');
    }
}
