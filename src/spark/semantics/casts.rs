//! The casts that give other values in Spark, whether they were written or implied.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, BinaryArray};
use datafusion::arrow::compute::{CastOptions, cast_with_options};
use datafusion::arrow::datatypes::{DataType, Field, Float64Type, Int64Type, TimeUnit};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, ScalarValue, plan_err};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::functions::utils::make_scalar_function;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    Cast, ColumnarValue, Expr, ExprSchemable, LogicalPlan, ScalarFunctionArgs, ScalarUDF,
    ScalarUDFImpl, Signature, TryCast, Volatility, lit,
};
use datafusion::optimizer::AnalyzerRule;

use crate::input::value_type;
use crate::spark_string_udf;

const MICROS_PER_SECOND: i64 = 1_000_000;

/// It runs after types are coerced, and so sees the implied casts too.
#[derive(Debug)]
pub(super) struct SparkCasts;

impl AnalyzerRule for SparkCasts {
    fn name(&self) -> &str {
        "spark_casts"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let changed = plan.transform_up_with_subqueries(|node| {
            let (schema, names) = (merge_schema(&node.inputs()), NamePreserver::new(&node));
            let node = node.map_expressions(|expr| {
                let name = names.save(&expr);
                let changed = expr.transform_up(|expr| replace(expr, &schema))?;
                Ok(changed.update_data(|expr| name.restore(expr)))
            })?;
            node.map_data(LogicalPlan::recompute_schema)
        });
        Ok(changed?.data)
    }
}

fn replace(expr: Expr, schema: &DFSchema) -> Result<Transformed<Expr>> {
    let (value, to, or_null) = match &expr {
        Expr::Cast(Cast { expr, field }) => (expr, field.data_type(), false),
        Expr::TryCast(TryCast { expr, field }) => (expr, field.data_type(), true),
        _ => return Ok(Transformed::no(expr)),
    };
    let from = value.get_type(schema)?;
    let is_interval = matches!(value_type(&from), DataType::Interval(_) | DataType::Duration(_));
    if to.is_string() && (value_type(&from).is_nested() || is_interval) {
        return plan_err!(
            "Spark spells {from} as other text, so its CAST to a string is refused under Spark's \
             semantics. Count the value itself with approx_count_distinct, or cast its parts."
        );
    }
    if Rule::between(&from, to).is_none() {
        return Ok(Transformed::no(expr));
    }
    let arguments = vec![(**value).clone(), lit(ScalarValue::try_new_null(to)?)];
    Ok(Transformed::yes(SparkCast::udf(or_null).call(arguments)))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Rule {
    Text,
    /// Where ANSI mode is off. Otherwise Spark refuses.
    BigEndian,
    /// Since 1970, rounded down for an integer.
    Seconds,
    /// In the session's zone, not the column's.
    LocalDate,
}

impl Rule {
    fn between(from: &DataType, to: &DataType) -> Option<Self> {
        let from = value_type(from);
        let is_timestamp = matches!(from, DataType::Timestamp(..));
        match to {
            _ if to.is_string() && (from.is_temporal() || from.is_floating()) => Some(Self::Text),
            _ if to.is_binary() && from.is_integer() => Some(Self::BigEndian),
            _ if to.is_numeric() && is_timestamp => Some(Self::Seconds),
            DataType::Date32 if is_timestamp => Some(Self::LocalDate),
            _ => None,
        }
    }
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

    /// Like a cast, it does not show in a column's name.
    fn schema_name(&self, arguments: &[Expr]) -> Result<String> {
        Ok(arguments[0].schema_name().to_string())
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(types[1].clone())
    }

    fn invoke_with_args(&self, mut args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        args.args.truncate(1);
        args.arg_fields.truncate(1);
        let (from, to) = (args.arg_fields[0].data_type(), args.return_type().clone());
        let Some(rule) = Rule::between(from, &to) else {
            return plan_err!("{} has no rule from {from} to {to}. Write CAST.", self.name());
        };
        let options = CastOptions { safe: self.or_null, ..CastOptions::default() };
        if rule == Rule::Text {
            let return_field = Arc::new(Field::new("text", DataType::Utf8View, true));
            let call = ScalarFunctionArgs { return_field, ..args };
            return spark_string_udf().invoke_with_args(call)?.cast_to(&to, None);
        }
        let zone =
            args.config_options.execution.time_zone.as_ref().map_or("+00:00", |it| it.as_str());
        let in_zone = DataType::Timestamp(TimeUnit::Microsecond, Some(zone.into()));
        let convert = |arrays: &[ArrayRef]| -> Result<ArrayRef> {
            let cast = |values: &ArrayRef, to: &DataType| cast_with_options(values, to, &options);
            let between: ArrayRef = match rule {
                Rule::BigEndian => {
                    let width = arrays[0].data_type().primitive_width().unwrap_or(8);
                    let longs = cast(&arrays[0], &DataType::Int64)?;
                    let bytes = |long: i64| long.to_be_bytes()[8 - width..].to_vec();
                    let longs = longs.as_primitive::<Int64Type>().iter();
                    Arc::new(longs.map(|long| long.map(bytes)).collect::<BinaryArray>())
                }
                Rule::Seconds => {
                    let micros = cast(&cast(&arrays[0], &in_zone)?, &DataType::Int64)?;
                    let micros = micros.as_primitive::<Int64Type>();
                    match to.is_integer() {
                        true => Arc::new(
                            micros.unary::<_, Int64Type>(|it| it.div_euclid(MICROS_PER_SECOND)),
                        ),
                        false => Arc::new(
                            micros
                                .unary::<_, Float64Type>(|it| it as f64 / MICROS_PER_SECOND as f64),
                        ),
                    }
                }
                Rule::LocalDate | Rule::Text => cast(&arrays[0], &in_zone)?,
            };
            // Spark makes a decimal from a double's digits, not from its bits.
            let between = if to.is_decimal() { cast(&between, &DataType::Utf8)? } else { between };
            Ok(cast(&between, &to)?)
        };
        make_scalar_function(convert, vec![])(&args.args)
    }
}
