//! CSV and JSON that read back as they were written.
//!
//! DataFusion's writers leave the spaces around a value unquoted, and write the empty string, NaN
//! and NULL alike. Only they can be sent to a cluster, so each row is made a line of text first,
//! which the CSV writer then writes as it is.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, LargeStringArray, LargeStringBuilder, RecordBatch,
};
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::common::{exec_datafusion_err, exec_err, plan_datafusion_err, plan_err};
use datafusion::datasource::file_format::format_as_file_type;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{
    ColumnarValue, Expr, LogicalPlanBuilder, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility, lit,
};

use super::json::json_rows;
use crate::input::value_type;
use crate::tables::text::{needs_quotes, would_be_misread, write_quoted};

/// The options that a line does not stand in the way of.
const PLAIN_OPTIONS: [&str; 4] =
    ["format.compression", "format.compression_level", "format.delimiter", "format.has_header"];

/// Returns the ending that the files of a folder must be given in place of `csv`, if any.
pub(super) fn as_lines(copy: &mut CopyTo, state: &SessionState) -> Result<Option<&'static str>> {
    let is_json = match copy.file_type.get_ext().as_str() {
        "csv" => false,
        "json" => true,
        _ => return Ok(None),
    };
    let options = &mut copy.options;
    let separator = options.get("format.delimiter").map_or(",", String::as_str).to_owned();
    let is_plain = options.keys().all(|key| PLAIN_OPTIONS.contains(&key.as_str()));
    if !(is_plain && [",", ";", "\t", "|"].contains(&separator.as_str()))
        || state.config_options().execution.keep_partition_by_columns
    {
        // Whoever chooses such options gets DataFusion's writer, which can only quote everything.
        if !is_json {
            options.entry("format.quote_style".to_owned()).or_insert_with(|| "always".to_owned());
        }
        return Ok(None);
    }

    let schema = Arc::clone(copy.input.schema());
    let (keys, values): (Vec<_>, Vec<_>) =
        schema.iter().partition(|(_, field)| copy.partition_by.contains(field.name()));
    if let Some((_, field)) = values.iter().find(|(_, it)| !is_json && it.data_type().is_nested()) {
        return plan_err!(
            "CSV cannot hold the {} {}. Write Parquet or JSON.",
            field.data_type(),
            field.name()
        );
    }
    let names: Vec<&str> = values.iter().map(|(_, field)| field.name().as_str()).collect();
    let header = header(&names, &separator);
    let pairs = values.iter().flat_map(|&column| [lit(column.1.name()), Expr::from(column)]);
    let line =
        Line::udf(is_json).call([lit(&separator)].into_iter().chain(pairs).collect()).alias(header);
    let columns = [line].into_iter().chain(keys.into_iter().map(Expr::from));
    copy.input =
        Arc::new(LogicalPlanBuilder::from(Arc::clone(&copy.input)).project(columns)?.build()?);

    let csv = state.get_file_format_factory("csv");
    copy.file_type = format_as_file_type(
        csv.ok_or_else(|| plan_datafusion_err!("the session cannot write text"))?,
    );
    let never = [("format.quote_style", "never")].into_iter();
    let set = never.chain(is_json.then_some(("format.has_header", "false")));
    options.extend(set.map(|(key, value)| (key.to_owned(), value.to_owned())));
    Ok(is_json.then_some("json"))
}

fn header(names: &[&str], separator: &str) -> String {
    let mut line = String::new();
    for (index, name) in names.iter().enumerate() {
        line.extend((index > 0).then_some(separator));
        write_text(name, false, &mut line);
    }
    line
}

fn write_text(text: &str, must_quote: bool, out: &mut String) {
    match must_quote || needs_quotes(text) || would_be_misread(text) {
        true => write_quoted(text, out),
        false => out.push_str(text),
    }
}

pub(in crate::tables) fn functions() -> [Arc<ScalarUDF>; 2] {
    [false, true].map(|is_json| Arc::new(Line::udf(is_json)))
}

/// `csv_line(separator, name, value, name, value, …)`, and `json_line` alike.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Line {
    is_json: bool,
    signature: Signature,
}

impl Line {
    fn udf(is_json: bool) -> ScalarUDF {
        // Being volatile keeps it from being folded or pushed into a scan.
        Self { is_json, signature: Signature::variadic_any(Volatility::Volatile) }.into()
    }
}

impl ScalarUDFImpl for Line {
    fn name(&self) -> &str {
        if self.is_json { "hll_json_line" } else { "hll_csv_line" }
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::LargeUtf8)
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let text = |argument: &ColumnarValue| match argument {
            ColumnarValue::Scalar(text) => Ok(text.to_string()),
            ColumnarValue::Array(_) => exec_err!("{} takes its names as literals", self.name()),
        };
        let column =
            |pair: &[ColumnarValue]| Ok((text(&pair[0])?, pair[1].to_array(call.number_rows)?));
        let columns = call.args[1..].chunks_exact(2).map(column).collect::<Result<Vec<_>>>()?;
        let rows = RecordBatch::try_from_iter(columns)?;
        let lines = if self.is_json {
            json_lines(&rows)?
        } else {
            csv_lines(&rows, &text(&call.args[0])?)?
        };
        Ok(ColumnarValue::Array(lines))
    }
}

fn json_lines(rows: &RecordBatch) -> Result<ArrayRef> {
    let mut text = Vec::new();
    json_rows(rows, &mut text)?;
    let text = str::from_utf8(&text).map_err(|error| exec_datafusion_err!("{error}"))?;
    Ok(Arc::new(LargeStringArray::from(Vec::from_iter(text.split_terminator('\n')))))
}

fn csv_lines(rows: &RecordBatch, separator: &str) -> Result<ArrayRef> {
    let (options, mut columns) = (FormatOptions::new(), Vec::new());
    for (array, field) in rows.columns().iter().zip(rows.schema_ref().fields()) {
        let is_text = value_type(array.data_type()).is_string();
        columns.push((
            ArrayFormatter::try_new(array, &options)?,
            array.logical_nulls(),
            is_text,
            field.name(),
        ));
    }
    let (mut lines, mut cells) = (LargeStringBuilder::new(), vec![None::<String>; columns.len()]);
    for row in 0..rows.num_rows() {
        for (cell, (formatter, nulls, ..)) in cells.iter_mut().zip(&columns) {
            let is_valid = nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
            *cell = is_valid.then(|| formatter.value(row).try_to_string()).transpose()?;
        }
        if cells.iter().all(|cell| cell.as_deref() == Some("")) {
            return exec_err!(
                "a row holds only empty strings, which CSV cannot tell from a row of NULLs. Write \
                 Parquet or JSON, or turn them into NULL with nullif."
            );
        }
        // Readers skip a blank row, and ours one that repeats the header.
        let is_blank = cells.iter().all(Option::is_none);
        let is_header =
            cells.iter().zip(&columns).all(|(cell, column)| cell.as_ref() == Some(column.3));
        let mut line = String::new();
        for (index, (cell, &(_, _, is_text, _))) in cells.iter().zip(&columns).enumerate() {
            line.extend((index > 0).then_some(separator));
            match cell {
                None if is_blank => write_quoted("", &mut line),
                None => {}
                Some(text) if is_text || needs_quotes(text) => {
                    write_text(text, is_header && index == 0, &mut line)
                }
                Some(value) => line.push_str(value),
            }
        }
        lines.append_value(line);
    }
    Ok(Arc::new(lines.finish()))
}
