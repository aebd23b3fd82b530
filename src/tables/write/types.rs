//! The types in which columns are stored, so that Spark can read them. No digit is lost on the way.

use std::collections::BTreeSet;
use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::compute::{CastOptions, can_cast_types, cast_with_options};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Schema, TimeUnit};
use datafusion::common::{ScalarValue, exec_err, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{
    ColumnarValue, Expr, LogicalPlanBuilder, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility, lit,
};

use crate::input::collation::collation_of;
use crate::input::value_type;

/// Spark refuses nanoseconds, and takes seconds and `Date64` for plain integers.
pub(super) fn for_parquet(data_type: &DataType) -> DataType {
    use DataType::*;
    match data_type {
        Timestamp(TimeUnit::Second | TimeUnit::Nanosecond, zone) => {
            Timestamp(TimeUnit::Microsecond, zone.clone())
        }
        Time32(_) | Time64(_) => Time64(TimeUnit::Microsecond),
        Date64 => Date32,
        Float16 => Float32,
        Dictionary(key, values) => Dictionary(key.clone(), Box::new(for_parquet(values))),
        nested => {
            with_parts(nested, &|part| part.clone().with_data_type(for_parquet(part.data_type())))
        }
    }
}

/// An array, a map or a struct with each of its fields changed.
pub(super) fn with_parts(data_type: &DataType, change: &dyn Fn(&Field) -> Field) -> DataType {
    use DataType::*;
    let changed = |part: &FieldRef| Arc::new(change(part));
    match data_type {
        List(item) => List(changed(item)),
        LargeList(item) => LargeList(changed(item)),
        FixedSizeList(item, length) => FixedSizeList(changed(item), *length),
        Map(entries, is_sorted) => Map(changed(entries), *is_sorted),
        Struct(fields) => Struct(fields.iter().map(changed).collect()),
        plain => plain.clone(),
    }
}

/// Makes a `COPY` write Parquet that Spark reads.
pub(super) fn make_readable(copy: &mut CopyTo) -> Result<()> {
    let (schema, mut columns) = (Arc::clone(copy.input.schema()), Vec::new());
    for (table, field) in schema.iter() {
        let to = for_parquet(field.data_type());
        columns.push(match to == *field.data_type() {
            true => Expr::from((table, field)),
            false => exactly(Expr::from((table, field)), &to, field.name())?,
        });
    }
    let input = LogicalPlanBuilder::from(Arc::clone(&copy.input));
    copy.input = Arc::new(input.project(columns)?.build()?);
    Ok(())
}

/// A query's `column`, whose field is `given`, in the type and under the name that a table has.
pub(super) fn conformed(column: Expr, given: &Field, known: &Field) -> Result<Expr> {
    let (name, from, to) =
        (known.name(), value_type(given.data_type()), value_type(known.data_type()));
    if let Some(collation) = all_parts(given).iter().find_map(collation_of) {
        return plan_err!(
            "{name} has the collation {collation}, which the table would not keep. To store its \
             bytes, put COLLATE UTF8_BINARY after a string, or CAST an array or struct to a plain \
             one such as VARCHAR[]."
        );
    }
    // Text becomes the date or number that it spells, but nothing else becomes text or bytes.
    let is_alike = (from.is_string() || !to.is_string()) && from.is_binary() == to.is_binary();
    // Arrow would take a time with no zone to be in UTC, whatever the session's zone is.
    let (ours, theirs) = (have_zones(given), have_zones(known));
    let keeps_zones = ours.is_empty() || theirs.is_empty() || ours == theirs;
    if !(from.is_null() || (is_alike && keeps_zones && can_cast_types(from, to))) {
        return plan_err!("{name} is {to} in the table, and {from} in the query. CAST it.");
    }
    exactly(column, to, name)
}

/// A field, and every one inside it.
fn all_parts(field: &Field) -> Vec<Field> {
    Schema::new(vec![field.clone()]).flattened_fields().into_iter().cloned().collect()
}

/// Of the dates and times in a field, whether each has a zone.
fn have_zones(field: &Field) -> BTreeSet<bool> {
    let parts = all_parts(field);
    let times = parts.iter().map(|part| value_type(part.data_type())).filter(|it| it.is_temporal());
    times.map(|it| matches!(it, DataType::Timestamp(_, Some(_)))).collect()
}

/// A column of this type and name, or an error for any value that the cast would change.
fn exactly(column: Expr, to: &DataType, name: &str) -> Result<Expr> {
    let arguments = vec![column, lit(ScalarValue::try_new_null(to)?), lit(name)];
    Ok(exact_cast_udf().call(arguments).alias(name))
}

pub(in crate::tables) fn exact_cast_udf() -> Arc<ScalarUDF> {
    Arc::new(ExactCast(Signature::any(3, Volatility::Immutable)).into())
}

/// `hll_exact_cast(x, y, name)` casts `x` to the type of `y`.
#[derive(Debug, PartialEq, Eq, Hash)]
struct ExactCast(Signature);

impl ScalarUDFImpl for ExactCast {
    fn name(&self) -> &str {
        "hll_exact_cast"
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(types[1].clone())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let (values, to) = (call.args[0].to_array(call.number_rows)?, call.return_type());
        if let Some(stored) = cast_exactly(&values, to) {
            return Ok(ColumnarValue::Array(stored));
        }
        let (name, from) =
            (ScalarValue::try_from_array(&call.args[2].to_array(1)?, 0)?, values.data_type());
        let remedy = match for_parquet(from) == *from {
            true => "CAST it, if that is what you want.",
            false => {
                "Spark reads nothing finer than a microsecond. Drop the other digits with \
                 date_trunc('microsecond', …), or keep them in plain Parquet with OPTIONS \
                 ('nanoseconds' 'true')."
            }
        };
        exec_err!(
            "a value of {name} would change from {from} to the {to} that it is stored as. {remedy}"
        )
    }
}

fn cast_exactly(values: &ArrayRef, to: &DataType) -> Option<ArrayRef> {
    let (from, strict) =
        (values.data_type(), CastOptions { safe: false, ..CastOptions::default() });
    let stored = cast_with_options(values, to, &strict).ok()?;
    let is_same_kind = |is: fn(&DataType) -> bool| is(from) && is(to);
    let is_exact = from == to
        || from.is_null()
        || is_same_kind(DataType::is_string)
        || is_same_kind(DataType::is_binary)
        || *cast_with_options(&stored, from, &strict).ok()? == **values;
    is_exact.then_some(stored)
}
