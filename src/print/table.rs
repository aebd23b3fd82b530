//! Aligned columns, for people to read.

use std::fmt::Write;
use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, LargeBinaryArray, RecordBatch, StringViewArray,
};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::util::display::{
    ArrayFormatter, ArrayFormatterFactory, DisplayIndex, FormatOptions, FormatResult,
};
use datafusion::arrow::util::pretty::pretty_format_batches_with_schema;
use datafusion::error::Result;

use super::escape::escaped_but;
use crate::core::hll::SketchView;
use crate::core::theta::ThetaView;

const NULL: &str = "NULL";

/// Enough for a SHA-256 digest.
const LONGEST_IN_FULL: usize = 32;
const SHOWN_OF_LONGER: usize = 16;

pub fn draw(schema: &Schema, batches: &[RecordBatch]) -> Result<String> {
    // The text of a plan has lines of its own.
    let kept: &[char] = if is_plan(schema) { &['\n'] } else { &[] };
    let header = header(schema.fields().iter().map(|field| escaped_but(field.name(), &[])));
    let as_text = |column: &ArrayRef| -> Result<ArrayRef> {
        let formatter = formatter(column)?;
        let cell = |row| escaped_but(&formatter.value(row).to_string(), kept).into_owned();
        Ok(Arc::new(StringViewArray::from_iter_values((0..column.len()).map(cell))))
    };
    let mut cells = Vec::new();
    for batch in batches {
        let columns = batch.columns().iter().map(as_text).collect::<Result<_>>()?;
        cells.push(RecordBatch::try_new(Arc::clone(&header), columns)?);
    }
    Ok(format!("{}\n", pretty_format_batches_with_schema(header, &cells)?))
}

/// Draws text that has been escaped already.
pub fn draw_cells(names: &[String], rows: &[Vec<String>]) -> Result<String> {
    let column = |index: usize| -> ArrayRef {
        Arc::new(StringViewArray::from_iter_values(rows.iter().map(|row| &row[index])))
    };
    let header = header(names.iter());
    let cells = RecordBatch::try_new(Arc::clone(&header), (0..names.len()).map(column).collect())?;
    Ok(format!("{}\n", pretty_format_batches_with_schema(header, &[cells])?))
}

pub fn is_plan(schema: &Schema) -> bool {
    schema.fields().iter().map(|field| field.name()).eq(["plan_type", "plan"])
}

fn header(names: impl Iterator<Item = impl Into<String>>) -> Arc<Schema> {
    let fields = names.map(|name| Field::new(name, DataType::Utf8View, false));
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

/// Spells a column's values for people to read.
pub fn formatter(column: &dyn Array) -> Result<ArrayFormatter<'_>> {
    let options = FormatOptions::new().with_null(NULL).with_formatter_factory(Some(&ShortenBinary));
    let shortened = ShortenBinary.create_array_formatter(column, &options, None)?;
    Ok(shortened.map_or_else(|| ArrayFormatter::try_new(column, &options), Ok)?)
}

#[derive(Debug)]
struct ShortenBinary;

impl ArrayFormatterFactory for ShortenBinary {
    fn create_array_formatter<'a>(
        &self,
        array: &'a dyn Array,
        options: &FormatOptions<'a>,
        _field: Option<&'a Field>,
    ) -> Result<Option<ArrayFormatter<'a>>, ArrowError> {
        if !is_binary(array.data_type()) {
            return Ok(None);
        }
        let values = cast(array, &DataType::LargeBinary)?;
        let cells = BinaryCells(values.as_binary::<i64>().clone());
        Ok(Some(ArrayFormatter::new(Box::new(cells), options.safe())))
    }
}

fn is_binary(data_type: &DataType) -> bool {
    match data_type {
        DataType::Binary
        | DataType::LargeBinary
        | DataType::BinaryView
        | DataType::FixedSizeBinary(_) => true,
        DataType::Dictionary(_, values) => is_binary(values),
        DataType::RunEndEncoded(_, values) => is_binary(values.data_type()),
        _ => false,
    }
}

struct BinaryCells(LargeBinaryArray);

impl DisplayIndex for BinaryCells {
    fn write(&self, row: usize, out: &mut dyn Write) -> FormatResult {
        if self.0.is_null(row) {
            return Ok(out.write_str(NULL)?);
        }
        let bytes = self.0.value(row);
        let length = bytes.len();
        if let Ok(sketch) = SketchView::parse(bytes) {
            let (distinct, lg_k) = (sketch.estimate().round(), sketch.lg_k().get());
            write!(out, "sketch(~{distinct}, lgConfigK {lg_k}, {length} bytes)")?;
        } else if let Ok(sketch) = ThetaView::parse(bytes) {
            let (distinct, hashes) = (sketch.estimate(), sketch.count());
            write!(out, "theta(~{distinct}, {hashes} hashes, {length} bytes)")?;
        } else if length > LONGEST_IN_FULL {
            let start = hex::encode(&bytes[..SHOWN_OF_LONGER]);
            write!(out, "{start}... ({length} bytes)")?;
        } else {
            out.write_str(&hex::encode(bytes))?;
        }
        Ok(())
    }
}
