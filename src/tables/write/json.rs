//! JSON lines: one object per row, in column order, with nulls explicit and binary as hex.

use std::sync::Arc;

use datafusion::arrow::array::{Array, AsArray, MapArray, RecordBatch};
use datafusion::arrow::datatypes::{DataType, FieldRef, Float32Type, Float64Type};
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
    let mut columns = Vec::new();
    for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        let key = format!("{}:", Value::from(field.name().as_str()));
        let encoder = make_encoder(field, array.as_ref(), &options)?;
        // Arrow's encoder overlooks the nulls among a dictionary's values.
        let encoder = NullableEncoder::new(Box::new(encoder), array.logical_nulls());
        columns.push((key, encoder));
    }

    for row in 0..batch.num_rows() {
        out.push(b'{');
        for (index, (key, encoder)) in columns.iter_mut().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            out.extend_from_slice(key.as_bytes());
            write_value(encoder, row, out);
        }
        out.extend_from_slice(b"}\n");
    }
    Ok(())
}

fn write_value(encoder: &mut NullableEncoder<'_>, row: usize, out: &mut Vec<u8>) {
    if encoder.is_null(row) {
        out.extend_from_slice(b"null");
    } else {
        encoder.encode(row, out);
    }
}

/// Writes as strings what JSON has no form for. Arrow would turn NaN and the infinities into
/// null, and refuse maps whose keys are not text.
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
        out.push(b'{');
        for entry in start..end {
            if entry > start {
                out.push(b',');
            }
            let mut key = Vec::new();
            write_value(&mut self.keys, entry, &mut key);
            if !key.starts_with(b"\"") {
                let text = Value::from(String::from_utf8_lossy(&key).into_owned());
                key = text.to_string().into_bytes();
            }
            out.extend_from_slice(&key);
            out.push(b':');
            write_value(&mut self.values, entry, out);
        }
        out.push(b'}');
    }
}
