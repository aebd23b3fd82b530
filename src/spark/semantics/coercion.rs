//! Spark's implicit casts in what is not a call: comparisons, `IN`, `BETWEEN`, `CASE` and `LIKE`.

use std::iter::once;
use std::mem::take;

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::functions::string::lower;
use datafusion::logical_expr::{Case, Expr, ExprSchemable, Like, Operator, lit};

use super::casts;
use super::kernel::refusal;
use super::kernels::logic::{DURATION, LIKE_PATTERN, comparable, like_pattern};
use super::types::{are_alike, convert, convert_value, holds, meeting, name, names, spark_name};
use crate::input::text::can_spell;
use crate::input::value_type;
use crate::spark::collations::share_explicit;

/// One expression, whose operands have their final types. Doing it again changes nothing.
pub(super) fn coerce(mut expr: Expr, schema: &DFSchema) -> Result<Expr> {
    match &mut expr {
        Expr::Cast(it) => casts::check(&it.expr.get_type(schema)?, it.field.data_type())?,
        Expr::TryCast(it) => casts::check(&it.expr.get_type(schema)?, it.field.data_type())?,
        Expr::BinaryExpr(it) if is_comparison(it.op) => {
            compare(vec![&mut *it.left, &mut *it.right], schema)?;
        }
        Expr::InList(it) => compare(once(&mut *it.expr).chain(&mut it.list).collect(), schema)?,
        // Each bound meets the value on its own.
        Expr::Between(it) if !compare_as_they_are([&*it.expr, &*it.low, &*it.high], schema)? => {
            let low = coerce((*it.expr).clone().gt_eq(take(&mut *it.low)), schema)?;
            let high = coerce(take(&mut *it.expr).lt_eq(take(&mut *it.high)), schema)?;
            return Ok(if it.negated { !low.and(high) } else { low.and(high) });
        }
        Expr::Case(it) => case(it, schema)?,
        Expr::Like(it) => like(it, schema)?,
        Expr::Not(operand) => {
            let given = operand.get_type(schema)?;
            if given.is_null() || value_type(&given).is_string() {
                **operand = convert(take(&mut **operand), &given, &DataType::Boolean);
            }
            condition("NOT", operand, schema)?;
        }
        _ => {}
    }
    Ok(expr)
}

fn is_comparison(op: Operator) -> bool {
    use Operator::*;
    matches!(op, Eq | NotEq | Lt | LtEq | Gt | GtEq | IsDistinctFrom | IsNotDistinctFrom)
}

fn compare_as_they_are<'a>(
    operands: impl IntoIterator<Item = &'a Expr>,
    schema: &DFSchema,
) -> Result<bool> {
    let types = operands.into_iter().map(|it| it.get_type(schema)).collect::<Result<Vec<_>>>()?;
    let is_special = |it: &DataType| it.is_floating() || it.is_nested() || is_interval(it);
    Ok(types.iter().all(|it| are_alike(it, &types[0]) && !is_special(value_type(it))))
}

fn is_interval(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Interval(_))
}

pub(super) fn compare(mut operands: Vec<&mut Expr>, schema: &DFSchema) -> Result<()> {
    share_explicit(&mut operands);
    let types = operands.iter().map(|it| it.get_type(schema)).collect::<Result<Vec<_>>>()?;
    compare_typed(operands, types)
}

/// Makes operands of these types such that Arrow compares them as Spark would.
pub(super) fn compare_typed(mut operands: Vec<&mut Expr>, mut types: Vec<DataType>) -> Result<()> {
    for (operand, data_type) in operands.iter_mut().zip(&mut types) {
        if is_interval(data_type) {
            **operand = DURATION.call(vec![take(&mut **operand)]);
            *data_type = DataType::Duration(TimeUnit::Microsecond);
        }
    }
    let to = comparison_type(&operands, &types)?;
    // DataFusion runs a correlated aggregate only where its side of each key is a column.
    let is_correlated = to.is_floating() && operands.iter().any(|it| it.contains_outer());
    let is_instant =
        |it: &DataType| matches!(it, DataType::Timestamp(TimeUnit::Microsecond, Some(_)));
    for (operand, from) in operands.into_iter().zip(&types) {
        if !(is_instant(from) && is_instant(&to)) {
            *operand = convert_value(take(operand), from, &to);
        }
        if !is_correlated {
            *operand = comparable(take(operand), &to);
        }
    }
    Ok(())
}

fn comparison_type(operands: &[&mut Expr], types: &[DataType]) -> Result<DataType> {
    let mut types = types.to_vec();
    // Beside a decimal, an integer literal has only the digits that it shows.
    if types.len() == 2 && types.iter().any(DataType::is_decimal) {
        for (operand, data_type) in operands.iter().zip(&mut types) {
            if let Expr::Literal(value, _) = &**operand
                && data_type.is_signed_integer()
                && let Ok(ScalarValue::Int64(Some(value))) = value.cast_to(&DataType::Int64)
            {
                let digits = value.unsigned_abs().checked_ilog10().unwrap_or(0) + 1;
                *data_type = DataType::Decimal128(digits as u8, 0);
            }
        }
    }
    let to = meeting("A comparison", &types)?;
    // Spark widens no decimal inside an array or a struct.
    if let [left, right] = &types[..]
        && left.is_nested()
        && right.is_nested()
        && holds(&to, DataType::is_decimal)
        && spark_name(left) != spark_name(right)
    {
        return Err(refusal(
            format!("A comparison of {}", names(&types)),
            "CAST them to one type.",
        ));
    }
    ordered("A comparison", to)
}

/// The type, if Spark can tell whether two of its values are equal.
pub(super) fn ordered(what: &str, data_type: DataType) -> Result<DataType> {
    match holds(&data_type, |it| matches!(it, DataType::Map(..))) {
        true => Err(refusal(format!("{what} of {}", name(&data_type)), "Use map_entries.")),
        false => Ok(data_type),
    }
}

fn condition(what: &str, expr: &Expr, schema: &DFSchema) -> Result<()> {
    match value_type(&expr.get_type(schema)?) {
        DataType::Boolean => Ok(()),
        other => Err(refusal(format!("{what} {}", name(other)), "Write a comparison.")),
    }
}

fn case(case: &mut Case, schema: &DFSchema) -> Result<()> {
    if let Some(operand) = case.expr.take() {
        let values = case.when_then_expr.iter().map(|(value, _)| &**value);
        if compare_as_they_are(once(&*operand).chain(values), schema)? {
            case.expr = Some(operand);
        } else {
            for (value, _) in &mut case.when_then_expr {
                **value = coerce((*operand).clone().eq(take(&mut **value)), schema)?;
            }
        }
    } else {
        case.when_then_expr.iter().try_for_each(|(when, _)| condition("WHEN", when, schema))?;
    }
    let results = case.when_then_expr.iter_mut().map(|(_, result)| result);
    let results: Vec<&mut Box<Expr>> = results.chain(&mut case.else_expr).collect();
    let types = results.iter().map(|it| it.get_type(schema)).collect::<Result<Vec<_>>>()?;
    let to = meeting("A choice", &types)?;
    for (result, from) in results.into_iter().zip(&types) {
        **result = convert_value(take(&mut **result), from, &to);
    }
    Ok(())
}

fn like(like: &mut Like, schema: &DFSchema) -> Result<()> {
    for operand in [&mut *like.expr, &mut *like.pattern] {
        let given = operand.get_type(schema)?;
        match value_type(&given) {
            from if from.is_string() => {}
            from if from.is_null() || from.is_binary() || can_spell(from) => {
                *operand = convert(take(operand), &given, &DataType::Utf8);
            }
            from => return Err(refusal(format!("LIKE of {}", name(from)), "")),
        }
    }
    let escape = like.escape_char.take().unwrap_or('\\');
    let is_done =
        |it: &Expr| matches!(it, Expr::ScalarFunction(call) if call.name() == LIKE_PATTERN.name);
    *like.pattern = match take(&mut *like.pattern) {
        Expr::Literal(value, metadata) => match value.try_as_str().flatten() {
            Some(pattern) => lit(like_pattern(pattern, escape)?),
            None => Expr::Literal(value, metadata),
        },
        pattern if is_done(&pattern) => pattern,
        pattern => LIKE_PATTERN.call(vec![pattern, lit(escape.to_string())]),
    };
    // Spark compares the lower cases, where Arrow would fold `ſ` to `s`.
    if take(&mut like.case_insensitive) {
        for operand in [&mut *like.expr, &mut *like.pattern] {
            *operand = lower().call(vec![take(operand)]);
        }
    }
    Ok(())
}
