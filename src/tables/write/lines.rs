//! CSV and JSON that read back as they were written.
//!
//! DataFusion's writers leave the spaces around a value unquoted, and write the empty string, NaN
//! and NULL alike. Only they can be sent to a cluster, so each row is made a line of text first,
//! which the CSV writer then writes as it is.

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, LargeStringArray, RecordBatch};
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::{exec_datafusion_err, exec_err, plan_datafusion_err, plan_err};
use datafusion::datasource::file_format::format_as_file_type;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{
    ColumnarValue, Expr, LogicalPlanBuilder, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility, lit,
};

use super::csv::Style;
use super::json::json_rows;

const KEEP_KEYS: &str = "execution.keep_partition_by_columns";

/// Whether a `COPY` also stores its partition columns in the files.
pub(super) fn keeps_keys(copy: &CopyTo, state: &SessionState) -> bool {
    let by_default = state.config_options().execution.keep_partition_by_columns;
    copy.options.get(KEEP_KEYS).map_or(by_default, |value| value.trim() == "true")
}

pub(super) fn as_lines(copy: &mut CopyTo, state: &SessionState) -> Result<()> {
    let is_json = match copy.file_type.get_ext().as_str() {
        "csv" => false,
        "json" => true,
        _ => return Ok(()),
    };
    // Whoever says where the quotes go gets just that, from DataFusion's writer.
    if copy.options.contains_key("format.quote_style") {
        return Ok(());
    }
    let options = serde_json::json!(BTreeMap::from_iter(&copy.options)).to_string();
    let style = Style::of(&options)?;

    let (schema, keeps_keys) = (Arc::clone(copy.input.schema()), keeps_keys(copy, state));
    let is_key = |field: &FieldRef| copy.partition_by.contains(field.name());
    let values: Vec<_> = schema.iter().filter(|(_, field)| keeps_keys || !is_key(field)).collect();
    if let Some((_, field)) = values.iter().find(|(_, it)| !is_json && it.data_type().is_nested()) {
        return plan_err!(
            "CSV cannot hold the {} {}. Write Parquet or JSON.",
            field.data_type(),
            field.name()
        );
    }
    let header = style.header(values.iter().map(|(_, field)| field.name().as_str()));
    let pairs = values.iter().flat_map(|&column| [lit(column.1.name()), Expr::from(column)]);
    let line = Line::udf(is_json).call([lit(options)].into_iter().chain(pairs).collect());
    let keys = schema.iter().filter(|(_, field)| is_key(field)).map(Expr::from);
    let columns = [line.alias(header)].into_iter().chain(keys);
    copy.input =
        Arc::new(LogicalPlanBuilder::from(Arc::clone(&copy.input)).project(columns)?.build()?);

    let csv = state.get_file_format_factory("csv");
    copy.file_type = format_as_file_type(
        csv.ok_or_else(|| plan_datafusion_err!("the session cannot write text"))?,
    );
    let always = [("format.quote_style", "never"), (KEEP_KEYS, "false")].into_iter();
    let set = always.chain(is_json.then_some(("format.has_header", "false")));
    copy.options.extend(set.map(|(key, value)| (key.to_owned(), value.to_owned())));
    Ok(())
}

pub(in crate::tables) fn functions() -> [Arc<ScalarUDF>; 2] {
    [false, true].map(|is_json| Arc::new(Line::udf(is_json)))
}

/// `csv_line(options, name, value, name, value, …)`, and `json_line` alike.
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
            Style::of(&text(&call.args[0])?)?.lines(&rows)?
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
