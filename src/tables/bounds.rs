//! Leaves out the files whose bounds in a Delta log show that no row passes a filter.

use std::collections::HashSet;

use datafusion::arrow::array::{ArrayRef, BooleanArray, DurationMicrosecondArray, StringArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::compute::kernels::numeric::add;
use datafusion::arrow::datatypes::DataType;
use datafusion::catalog::Session;
use datafusion::common::pruning::PruningStatistics;
use datafusion::common::{Column, DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::utils::conjunction;
use datafusion::physical_optimizer::pruning::PruningPredicateBuilder;
use serde_json::Value;

use super::description::Description;

/// Some writers put a decimal's bounds in the log as doubles, which hold this many digits.
const DOUBLE_DIGITS: u8 = 15;

pub(super) fn narrow(
    chosen: &mut Vec<usize>,
    table: &Description,
    filters: Vec<Expr>,
    state: &dyn Session,
) -> Result<()> {
    let texts = || chosen.iter().map(|&index| table.files[index].bounds.as_deref());
    let Some(filter) = conjunction(filters).filter(|_| texts().any(|text| text.is_some())) else {
        return Ok(());
    };
    let filter = state.create_physical_expr(filter, &DFSchema::try_from(table.schema())?)?;
    let Some(predicate) =
        PruningPredicateBuilder::new().with_file_schema(table.schema()).build(filter)
    else {
        return Ok(());
    };
    let parse = |text: Option<&str>| serde_json::from_str(text?).ok();
    let files = texts().map(|text| parse(text).unwrap_or_default()).collect();
    let mut may_pass = predicate.prune(&Bounds { table, files })?.into_iter();
    chosen.retain(|_| may_pass.next() != Some(false));
    Ok(())
}

struct Bounds<'a> {
    table: &'a Description,
    files: Vec<Value>,
}

impl Bounds<'_> {
    /// The bounds of a column, if they can be trusted. Those of floats leave out NaN. Strings and
    /// timestamps are cut short, so the greatest is made larger than any that it could have been.
    fn of(&self, column: &Column, is_greatest: bool) -> Option<ArrayRef> {
        let data_type = self.table.schema.field_with_name(column.name()).ok()?.data_type();
        let label = match &self.table.mapping {
            Some(mapping) => mapping.physical_name(column.name())?,
            None => column.name(),
        };
        let side = if is_greatest { "maxValues" } else { "minValues" };
        let text = |file: &Value| {
            let mut bounds = file[side].as_object()?.iter();
            match bounds.find(|(name, _)| name.to_lowercase() == label.to_lowercase())?.1 {
                Value::String(text) if is_greatest && data_type.is_string() => {
                    Some(format!("{text}{}", char::MAX))
                }
                Value::String(text) => Some(text.clone()),
                Value::Number(number) => Some(number.to_string()),
                _ => None,
            }
        };
        let bounds = cast(&self.files.iter().map(text).collect::<StringArray>(), data_type).ok()?;
        match data_type {
            DataType::Timestamp(..) => {
                let slack =
                    DurationMicrosecondArray::new_scalar(if is_greatest { 1000 } else { -1000 });
                add(&bounds, &slack).ok()
            }
            DataType::Decimal128(..=DOUBLE_DIGITS, _) | DataType::Date32 => Some(bounds),
            _ => (data_type.is_integer() || data_type.is_string()).then_some(bounds),
        }
    }
}

impl PruningStatistics for Bounds<'_> {
    fn min_values(&self, column: &Column) -> Option<ArrayRef> {
        self.of(column, false)
    }

    fn max_values(&self, column: &Column) -> Option<ArrayRef> {
        self.of(column, true)
    }

    fn num_containers(&self) -> usize {
        self.files.len()
    }

    fn null_counts(&self, _: &Column) -> Option<ArrayRef> {
        None
    }

    fn row_counts(&self) -> Option<ArrayRef> {
        None
    }

    fn contained(&self, _: &Column, _: &HashSet<ScalarValue>) -> Option<BooleanArray> {
        None
    }
}
