//! Casts, whether they were written or implied. A plan keeps them as DataFusion's until its types
//! are coerced. Then each that gives other values in Spark becomes a call.

use std::sync::Arc;

use datafusion::arrow::array::timezone::Tz;
use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, BinaryArray, ListArray, MapArray, StructArray,
};
use datafusion::arrow::compute::{CastOptions, cast, cast_with_options};
use datafusion::arrow::datatypes::{DataType, FieldRef, Int64Type, TimeUnit};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::{DataFusionError, Result};
use datafusion::functions::utils::make_scalar_function;
use datafusion::logical_expr::interval_arithmetic::Interval;
use datafusion::logical_expr::preimage::PreimageResult;
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ExprSchemable, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
    Volatility, lit,
};

use super::kernel::{refusal, zone_name};
use super::kernels::{numbers, time};
use super::types::{are_alike, name, plain};
use crate::input::text;

/// Who makes a cast.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    Arrow,
    Time,
    Numbers,
    Text,
    Utf8,
    /// Where ANSI mode is off. Otherwise Spark refuses.
    BigEndian,
    /// Each part of an array, a map or a struct is cast on its own.
    Parts,
}

fn way(given: &DataType, to: &DataType) -> Option<Way> {
    use DataType::*;
    let from = &plain(given);
    let part = |from: &FieldRef, to: &FieldRef| way(from.data_type(), to.data_type());
    Some(match (from, to) {
        _ if from.is_null() || are_alike(from, to) || !is_sparks(to) => Way::Arrow,
        (Timestamp(unit, Some(_)), Timestamp(other, Some(_))) if unit == other => Way::Arrow,
        _ if given.is_unsigned_integer() && to.is_numeric() => Way::Arrow,
        _ if to.is_string() => match from {
            _ if from.is_binary() => Way::Utf8,
            _ if !text::can_spell(from) => return None,
            _ if from.is_temporal() || from.is_floating() => Way::Text,
            _ => Way::Arrow,
        },
        _ if to.is_binary() && from.is_string() => Way::Arrow,
        _ if to.is_binary() && from.is_integer() => Way::BigEndian,
        (List(from), List(to)) | (Map(from, _), Map(to, _)) => match part(from, to)? {
            Way::Arrow => Way::Arrow,
            _ => Way::Parts,
        },
        (Struct(from), Struct(to)) if from.len() == to.len() => {
            // DataFusion matches fields by name, and Spark by position.
            let mut is_arrows = true;
            for (from, to) in from.iter().zip(to.iter()) {
                is_arrows &= part(from, to)? == Way::Arrow && from.name() == to.name();
            }
            if is_arrows { Way::Arrow } else { Way::Parts }
        }
        _ if time::casts(from, to) => Way::Time,
        _ if numbers::casts(from, to) => Way::Numbers,
        _ if time::is_native(from, to) || numbers::is_native(from, to) => Way::Arrow,
        _ => return None,
    })
}

/// A cast to any other type was written in DataFusion's terms, or serves one of its functions.
fn is_sparks(to: &DataType) -> bool {
    use DataType::*;
    match to {
        Timestamp(unit, zone) => {
            *unit == TimeUnit::Microsecond && zone.as_deref().is_none_or(|it| it == "UTC")
        }
        Boolean | Float32 | Float64 | Decimal128(..) | Date32 => true,
        Binary | LargeBinary | BinaryView | List(_) | Map(..) | Struct(_) => true,
        _ => to.is_signed_integer() || to.is_string(),
    }
}

fn refused(from: &DataType, to: &DataType) -> DataFusionError {
    let way_round = match to.is_string() {
        true => {
            "Spark spells it as other text. Count the value itself with approx_count_distinct, or \
             cast its parts."
        }
        false => "",
    };
    refusal(format!("A CAST of {} to {}", name(from), name(to)), way_round)
}

pub(super) fn check(from: &DataType, to: &DataType) -> Result<()> {
    way(from, to).map(drop).ok_or_else(|| refused(from, to))
}

/// Gives each cast in an expression Spark's meaning.
pub(super) fn replace(expr: Expr, schema: &DFSchema) -> Result<Expr> {
    let replaced = expr.transform_up(|mut expr| {
        let (value, to, or_null) = match &mut expr {
            Expr::Cast(it) => (&mut *it.expr, it.field.data_type(), false),
            Expr::TryCast(it) => (&mut *it.expr, it.field.data_type(), true),
            _ => return Ok(Transformed::no(expr)),
        };
        let from = value.get_type(schema)?;
        match way(&from, to) {
            None if to.is_string() => Err(refused(&from, to)),
            // A cast that has no way and was not refused is DataFusion's own.
            None | Some(Way::Arrow) => Ok(Transformed::no(expr)),
            Some(_) => {
                let arguments = vec![std::mem::take(value), lit(ScalarValue::try_new_null(to)?)];
                Ok(Transformed::yes(SparkCast::udf(or_null).call(arguments)))
            }
        }
    });
    Ok(replaced?.data)
}

/// Spark's `CAST`, for the readers of text.
pub(crate) fn cast_in_zone(values: &ArrayRef, to: &DataType, zone: &str) -> Result<ArrayRef> {
    match values.data_type() == to {
        true => Ok(Arc::clone(values)),
        false => convert(values, to, false, zone.parse()?),
    }
}

fn convert(given: &ArrayRef, to: &DataType, or_null: bool, zone: Tz) -> Result<ArrayRef> {
    let from = given.data_type();
    let way = way(from, to).ok_or_else(|| refused(from, to))?;
    let options = |safe| CastOptions { safe, ..CastOptions::default() };
    let values = &cast(given, &plain(from))?;
    let part = |values: &ArrayRef, to: &FieldRef| convert(values, to.data_type(), or_null, zone);
    let converted: ArrayRef = match (way, to) {
        (Way::Time, _) => time::cast(values, to, or_null, zone)?,
        (Way::Numbers, _) => numbers::cast(values, to, or_null, zone)?,
        (Way::Text, _) => text::spell(values, zone)?,
        (Way::Utf8, _) => cast_with_options(values, to, &options(false))
            .map_err(|_| refusal("A CAST to STRING of bytes that are not UTF-8", "Use hex."))?,
        (Way::BigEndian, _) => {
            let width = values.data_type().primitive_width().unwrap_or(8);
            let longs = cast(values, &DataType::Int64)?;
            let bytes = |long: i64| long.to_be_bytes()[8 - width..].to_vec();
            let longs = longs.as_primitive::<Int64Type>().iter();
            Arc::new(longs.map(|long| long.map(bytes)).collect::<BinaryArray>())
        }
        (Way::Parts, DataType::List(item)) => {
            let lists = values.as_list::<i32>();
            let (offsets, items) = (lists.offsets().clone(), part(lists.values(), item)?);
            Arc::new(ListArray::try_new(Arc::clone(item), offsets, items, lists.nulls().cloned())?)
        }
        (Way::Parts, DataType::Map(entry, sorted)) => {
            let maps = values.as_map();
            let entries: ArrayRef = Arc::new(maps.entries().clone());
            let entries = part(&entries, entry)?.as_struct().clone();
            let (offsets, nulls) = (maps.offsets().clone(), maps.nulls().cloned());
            Arc::new(MapArray::try_new(Arc::clone(entry), offsets, entries, nulls, *sorted)?)
        }
        (Way::Parts, DataType::Struct(fields)) => {
            let parts = values.as_struct().columns().iter().zip(fields.iter());
            let parts = parts.map(|(values, to)| part(values, to)).collect::<Result<_>>()?;
            Arc::new(StructArray::try_new(fields.clone(), parts, values.nulls().cloned())?)
        }
        (Way::Arrow | Way::Parts, _) => Arc::clone(values),
    };
    Ok(cast_with_options(&converted, to, &options(or_null))?)
}

pub(super) fn functions() -> [Arc<ScalarUDF>; 2] {
    [false, true].map(|or_null| Arc::new(SparkCast::udf(or_null)))
}

/// `spark_cast(x, y)` casts `x` to the type of `y`. With all that it needs in its arguments, a
/// call can be sent to another process.
#[derive(Debug, PartialEq, Eq, Hash)]
struct SparkCast {
    or_null: bool,
    signature: Signature,
}

impl SparkCast {
    fn udf(or_null: bool) -> ScalarUDF {
        Self { or_null, signature: Signature::any(2, Volatility::Immutable) }.into()
    }
}

impl ScalarUDFImpl for SparkCast {
    fn name(&self) -> &str {
        if self.or_null { "spark_try_cast" } else { "spark_cast" }
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(types[1].clone())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let (to, zone) = (call.return_type(), zone_name(&call.config_options).parse::<Tz>()?);
        let each = |arrays: &[ArrayRef]| convert(&arrays[0], to, self.or_null, zone);
        make_scalar_function(each, vec![])(&call.args[..1])
    }

    /// A column of times that is compared with a timestamp can still rule out files by its bounds.
    fn preimage(
        &self,
        arguments: &[Expr],
        result: &Expr,
        context: &SimplifyContext,
    ) -> Result<PreimageResult> {
        let Expr::Literal(ScalarValue::TimestampMicrosecond(Some(micros), label), _) = result
        else {
            return Ok(PreimageResult::None);
        };
        let from = context.get_data_type(&arguments[0])?;
        let is_utc = matches!(zone_name(context.config_options()), "UTC" | "+00:00");
        let keeps_clock = matches!(from, DataType::Timestamp(_, Some(_))) == label.is_some();
        let bound = |ticks: i64| ScalarValue::Int64(Some(ticks)).cast_to(&from).ok();
        let interval = ticks_in(*micros, &from)
            .filter(|_| is_utc || keeps_clock)
            .and_then(|(low, high)| Interval::try_new(bound(low)?, bound(high)?).ok());
        Ok(interval.map_or(PreimageResult::None, |interval| PreimageResult::Range {
            expr: arguments[0].clone(),
            interval: Box::new(interval),
        }))
    }
}

/// The values of a type that fall in one microsecond, from the first to one past the last.
fn ticks_in(micros: i64, data_type: &DataType) -> Option<(i64, i64)> {
    let micros_per_tick = match data_type {
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            let low = micros.checked_mul(1000)?;
            return Some((low, low.checked_add(1000)?));
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => 1,
        DataType::Timestamp(TimeUnit::Millisecond, _) => 1000,
        DataType::Timestamp(TimeUnit::Second, _) => 1_000_000,
        DataType::Date32 => 86_400_000_000,
        _ => return None,
    };
    let low = micros / micros_per_tick;
    (micros % micros_per_tick == 0).then_some((low, low.checked_add(1)?))
}
