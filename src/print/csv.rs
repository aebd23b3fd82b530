//! RFC 4180 CSV. As in PostgreSQL, NULL is an empty field and the empty string is `""`, a
//! difference that Arrow's own writer loses.

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::arrow::datatypes::Schema;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::error::Result;

/// Besides what RFC 4180 quotes, the other separators that a reader might guess at.
const SPECIAL: [char; 7] = [',', '"', '\n', '\r', ';', '\t', '|'];

pub fn write_header(schema: &Schema, out: &mut Vec<u8>) {
    for (index, field) in schema.fields().iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        write_field(field.name(), out);
    }
    out.push(b'\n');
}

pub fn write_rows(batch: &RecordBatch, out: &mut Vec<u8>) -> Result<()> {
    // This spelling of NULL is seen only inside lists, maps and structs.
    let options = FormatOptions::new().with_null("NULL");
    let mut columns = Vec::new();
    for array in batch.columns() {
        let formatter = ArrayFormatter::try_new(array.as_ref(), &options)?;
        columns.push((formatter, array.logical_nulls()));
    }

    let mut text = String::new();
    for row in 0..batch.num_rows() {
        for (index, (formatter, nulls)) in columns.iter().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            if nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
                text.clear();
                formatter.value(row).write(&mut text)?;
                write_field(&text, out);
            }
        }
        out.push(b'\n');
    }
    Ok(())
}

fn write_field(text: &str, out: &mut Vec<u8>) {
    if text.is_empty() || text.contains(SPECIAL) || text.trim() != text {
        out.push(b'"');
        out.extend_from_slice(text.replace('"', "\"\"").as_bytes());
        out.push(b'"');
    } else {
        out.extend_from_slice(text.as_bytes());
    }
}
