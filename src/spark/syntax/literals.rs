//! Numbers with Spark's types. DataFusion's planner has no hook for a literal, but has one for an
//! operator. So a number is marked as `'1.5' :: NULL`, and planned from its text.

use std::str::FromStr;

use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, GroupByExpr, LimitClause, PipeOperator, Query, TableFactor,
    UnaryOperator, Value, WindowFrameBound, WindowSpec,
};

use super::tree::{sort_keys, string};
use crate::planning::syntax::{Step, walk, wrap};
use crate::spark::semantics::kernel::spark_error;

const MARK: &str = "::";
const MOST_DIGITS: i64 = 38;

pub(super) fn is_mark(operator: &BinaryOperator) -> bool {
    matches!(operator, BinaryOperator::Custom(name) if name == MARK)
}

/// Marks each number that is a value. Positions, limits and a table function's arguments stay bare.
pub(super) fn mark(statement: &mut Statement) -> Result<()> {
    let mut table_functions = 0_usize;
    walk(statement, &mut |step| {
        match step {
            Step::EnterTable(TableFactor::Table { args: Some(_), .. }) => table_functions += 1,
            Step::Table(TableFactor::Table { args: Some(_), .. }) => table_functions -= 1,
            _ if table_functions > 0 => {}
            Step::EnterExpr(expr) => {
                // The sign is part of the literal, so that -2147483648 is an INT.
                if let Expr::UnaryOp { op: UnaryOperator::Minus, expr: operand } = &*expr
                    && let Some(text) = text(operand)
                {
                    *expr = Expr::value(Value::Number(format!("-{text}"), false));
                }
                // DataFusion wants a tuple to start with a name or a bare value.
                if matches!(expr, Expr::Tuple(values) if !values.is_empty()) {
                    wrap(expr, |tuple| match tuple {
                        Expr::Tuple(values) => Expr::Struct { values, fields: Vec::new() },
                        other => other,
                    });
                }
            }
            Step::Expr(expr) => {
                if let Some(text) = text(expr) {
                    let (left, right) =
                        (Box::new(string(text)), Box::new(Expr::value(Value::Null)));
                    *expr = Expr::BinaryOp { left, op: BinaryOperator::Custom(MARK.into()), right };
                }
            }
            Step::Select(select) => {
                if let GroupByExpr::Expressions(keys, _) = &mut select.group_by {
                    keys.iter_mut().for_each(unmark);
                }
            }
            Step::Query(query) => unmark_query(query),
            _ => {}
        }
        Ok(())
    })
}

fn text(expr: &Expr) -> Option<String> {
    let Expr::Value(value) = expr else { return None };
    matches!(value.value, Value::Number(..)).then(|| value.value.to_string())
}

fn unmark_query(query: &mut Query) {
    sort_keys(query).into_iter().flatten().for_each(|key| unmark(&mut key.expr));
    if let Some(LimitClause::LimitOffset { limit, offset, .. }) = &mut query.limit_clause {
        limit.iter_mut().chain(offset.as_mut().map(|it| &mut it.value)).for_each(unmark);
    }
    for operator in &mut query.pipe_operators {
        if let PipeOperator::OrderBy { exprs: keys } = operator {
            keys.iter_mut().for_each(|key| unmark(&mut key.expr));
        }
    }
}

pub(super) fn unmark_window(window: &mut WindowSpec) {
    window.partition_by.iter_mut().for_each(unmark);
    let frames = window.window_frame.iter_mut();
    for bound in frames.flat_map(|it| it.end_bound.iter_mut().chain([&mut it.start_bound])) {
        if let WindowFrameBound::Preceding(Some(offset))
        | WindowFrameBound::Following(Some(offset)) = bound
        {
            unmark(offset);
        }
    }
}

/// A number with a suffix stays marked, since DataFusion could not read it.
fn unmark(expr: &mut Expr) {
    if let Expr::BinaryOp { left, op, .. } = &*expr
        && is_mark(op)
        && let Expr::Value(value) = &**left
        && let Value::SingleQuotedString(text) = &value.value
        && text.parse::<f64>().is_ok()
    {
        *expr = Expr::value(Value::Number(text.clone(), false));
    }
}

pub(super) fn value(text: &str) -> Result<ScalarValue> {
    let text = text.to_ascii_uppercase();
    let digits = text.trim_end_matches(|it: char| it.is_ascii_alphabetic());
    let double = || read::<f64>(digits).filter(|it| it.is_finite()).map(ScalarValue::from);
    let value = match &text[digits.len()..] {
        "Y" => read::<i8>(digits).map(ScalarValue::from),
        "S" => read::<i16>(digits).map(ScalarValue::from),
        "L" => read::<i64>(digits).map(ScalarValue::from),
        "F" => read::<f32>(digits).filter(|it| it.is_finite()).map(ScalarValue::from),
        "D" => double(),
        "BD" => decimal(digits),
        _ if digits.contains('E') => double(),
        _ => read::<i32>(digits)
            .map(ScalarValue::from)
            .or_else(|| read::<i64>(digits).map(ScalarValue::from))
            .or_else(|| decimal(digits)),
    };
    value.ok_or_else(|| {
        let message = format!("The number {text} does not fit the type that Spark gives it.");
        spark_error("INVALID_NUMERIC_LITERAL_RANGE", message)
    })
}

fn read<T: FromStr>(digits: &str) -> Option<T> {
    digits.parse().ok()
}

/// Its precision and scale are the least that keep the digits that were written.
fn decimal(text: &str) -> Option<ScalarValue> {
    let (mantissa, exponent) = text.split_once('E').unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let unscaled = read::<i128>(&format!("{whole}{fraction}"))?;
    let scale = i64::try_from(fraction.len()).ok()? - i64::from(read::<i32>(exponent)?);
    let (zeros, scale) = ((-scale).max(0), scale.max(0));
    let digits = i64::from(unscaled.unsigned_abs().checked_ilog10().unwrap_or(0)) + 1;
    let precision = (digits + zeros).max(scale);
    (precision <= MOST_DIGITS).then(|| {
        let value = unscaled * 10_i128.pow(zeros as u32);
        ScalarValue::Decimal128(Some(value), precision as u8, scale as i8)
    })
}
