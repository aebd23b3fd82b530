//! RFC 4180 CSV. As in PostgreSQL, NULL is an empty field and the empty string is `""`, a
//! difference that Arrow's own writer loses.

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::arrow::datatypes::Schema;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::error::Result;

use crate::input::value_type;
use crate::tables::needs_quotes;

/// A spreadsheet runs a cell that starts with one of these, in quotes or not.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

pub fn write_header(schema: &Schema, for_spreadsheet: bool, out: &mut Vec<u8>) {
    let mut line = String::new();
    for (index, field) in schema.fields().iter().enumerate() {
        line.extend((index > 0).then_some(','));
        write_field(field.name(), for_spreadsheet, &mut line);
    }
    out.extend(line.bytes().chain([b'\n']));
}

pub fn write_rows(batch: &RecordBatch, for_spreadsheet: bool, out: &mut Vec<u8>) -> Result<()> {
    // This spelling of NULL is seen only inside lists, maps and structs.
    let options = FormatOptions::new().with_null("NULL");
    let mut columns = Vec::new();
    for array in batch.columns() {
        let formatter = ArrayFormatter::try_new(array.as_ref(), &options)?;
        let may_run = for_spreadsheet && !value_type(array.data_type()).is_numeric();
        columns.push((formatter, array.logical_nulls(), may_run));
    }

    let (mut text, mut lines) = (String::new(), String::new());
    for row in 0..batch.num_rows() {
        for (index, (formatter, nulls, may_run)) in columns.iter().enumerate() {
            lines.extend((index > 0).then_some(','));
            if nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
                text.clear();
                formatter.value(row).write(&mut text)?;
                write_field(&text, *may_run, &mut lines);
            }
        }
        lines.push('\n');
    }
    out.extend_from_slice(lines.as_bytes());
    Ok(())
}

fn write_field(text: &str, may_run: bool, out: &mut String) {
    if may_run && text.starts_with(FORMULA_STARTS) {
        write_field(&format!("'{text}"), false, out);
    } else if needs_quotes(text) {
        out.extend(["\"", &text.replace('"', "\"\""), "\""]);
    } else {
        out.push_str(text);
    }
}
