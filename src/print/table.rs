//! Aligned columns, for people to read.

use std::fmt::Write;

use datafusion::arrow::array::{Array, AsArray, LargeBinaryArray, RecordBatch};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::util::display::{
    ArrayFormatter, ArrayFormatterFactory, DisplayIndex, FormatOptions, FormatResult,
};
use datafusion::common::exec_err;
use datafusion::error::Result;

use super::escape::escaped_but;
use super::grid::Grid;
use crate::core::hll::SketchView;
use crate::core::theta::ThetaView;

const NULL: &str = "NULL";

/// Enough for a SHA-256 digest.
const LONGEST_IN_FULL: usize = 32;
const SHOWN_OF_LONGER: usize = 16;

/// A grid with the names of these columns, and no rows yet.
pub(super) fn start(schema: &Schema) -> Grid {
    let names = schema.fields().iter().map(|field| escaped_but(field.name(), &[]));
    Grid::new(&names.collect::<Vec<_>>())
}

pub(super) fn push(grid: &mut Grid, schema: &Schema, batch: &RecordBatch) -> Result<()> {
    if grid.columns() == 0 {
        return Ok(());
    }
    if batch.num_columns() != grid.columns() {
        return exec_err!("a batch has {} columns, not {}", batch.num_columns(), grid.columns());
    }
    // The text of a plan has lines of its own.
    let kept: &[char] = if is_plan(schema) { &['\n'] } else { &[] };
    let columns = batch.columns().iter().map(|column| formatter(column));
    let columns = columns.collect::<Result<Vec<_>>>()?;
    for row in 0..batch.num_rows() {
        let cells = columns.iter().map(|column| column.value(row).to_string());
        grid.push_row(cells.map(|cell| escaped_but(&cell, kept).into_owned()));
    }
    Ok(())
}

pub fn is_plan(schema: &Schema) -> bool {
    schema.fields().iter().map(|field| field.name()).eq(["plan_type", "plan"])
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
