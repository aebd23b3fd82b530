//! The binary operators: the types in which Spark reads their operands, and the type of the result.

use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::logical_expr::Expr;

use super::arithmetic::{Operator, apply};
use super::types::Numeric::{self, Decimal, Double, Float, Integer};
use super::types::{MAX_PRECISION, integer_literal};
use crate::spark::semantics::kernel::{Kernel, refusal};

/// A decimal that is too wide gives up places after its point, but not these.
const LEAST_SCALE: i32 = 6;

/// Each is a kernel, and the rewrite that calls it with its operands cast.
macro_rules! operators {
    ($($kernel:ident, $rewrite:ident: $operator:ident, or_null = $or_null:literal;)*) => {$(
        pub(super) const $kernel: Kernel = Kernel {
            name: concat!("spark_numeric_", stringify!($rewrite)),
            returns: |types| result_type(Operator::$operator, types),
            body: |call| apply(Operator::$operator, $or_null, call),
        };

        pub(in crate::spark::semantics) fn $rewrite(
            operands: Vec<Expr>,
            types: &[DataType],
        ) -> Result<Expr> {
            Ok($kernel.call(coerce(Operator::$operator, operands, types)?))
        }
    )*};
}

operators! {
    ADD, add: Add, or_null = false;
    SUBTRACT, subtract: Subtract, or_null = false;
    MULTIPLY, multiply: Multiply, or_null = false;
    DIVIDE, divide: Divide, or_null = false;
    DIV, div: Div, or_null = false;
    REMAINDER, remainder: Remainder, or_null = false;
    PMOD, pmod: Pmod, or_null = false;
    AND, and: And, or_null = false;
    OR, or: Or, or_null = false;
    XOR, xor: Xor, or_null = false;
    TRY_ADD, try_add: Add, or_null = true;
    TRY_SUBTRACT, try_subtract: Subtract, or_null = true;
    TRY_MULTIPLY, try_multiply: Multiply, or_null = true;
    TRY_DIVIDE, try_divide: Divide, or_null = true;
    TRY_MOD, try_mod: Remainder, or_null = true;
}

fn coerce(operator: Operator, operands: Vec<Expr>, types: &[DataType]) -> Result<Vec<Expr>> {
    let Some(targets) = operand_types(operator, &operands, types) else {
        let form = format!("{} {} {}", types[0], operator.symbol(), types[1]);
        return Err(refusal(form, "Cast the operands to BIGINT or DECIMAL."));
    };
    let operands = operands.into_iter().zip(types).zip(targets);
    let operands = operands.map(|((operand, from), to)| match to {
        Decimal(..) => to.cast(operand, from),
        _ if operator != Operator::Divide => to.cast(operand, from),
        // A string beside an integer must be an integer, even if it is then divided as a double.
        Integer(_) if from.is_string() => Double.cast(to.cast(operand, from), &to.data_type()),
        _ => Double.cast(operand, from),
    });
    Ok(operands.collect())
}

fn operand_types(
    operator: Operator,
    operands: &[Expr],
    types: &[DataType],
) -> Option<[Numeric; 2]> {
    let has_string = types.iter().any(DataType::is_string);
    let has_null = types.iter().any(DataType::is_null);
    let pair = match (Numeric::of(&types[0]), Numeric::of(&types[1])) {
        (Some(left), Some(right)) => [left, right],
        (Some(Integer(_)), None) | (None, Some(Integer(_))) if has_string => [Integer(64); 2],
        (Some(_), None) | (None, Some(_)) if has_string => [Double; 2],
        (None, Some(_)) if has_null && operator == Operator::Divide => [Double; 2],
        (Some(other), None) | (None, Some(other)) if has_null => [other; 2],
        _ if types.iter().all(DataType::is_null) => match operator {
            Operator::Div | Operator::And | Operator::Or | Operator::Xor => [Integer(32); 2],
            _ => [Double; 2],
        },
        _ => return None,
    };
    Some(match pair {
        [Integer(_), Integer(_)] if operator == Operator::Div => [Integer(64); 2],
        [Integer(left), Integer(right)] => [Integer(left.max(right)); 2],
        [Integer(_) | Decimal(..), Integer(_) | Decimal(..)] => {
            [0_usize, 1].map(|side| as_decimal(pair[side], &operands[side]))
        }
        _ if operator == Operator::Div => return None,
        [Float, Float] => pair,
        _ => [Double; 2],
    })
}

/// An integer literal has only the digits that it needs, unless it is a TINYINT.
fn as_decimal(numeric: Numeric, operand: &Expr) -> Numeric {
    let (precision, scale) = match integer_literal(operand) {
        Some(value) if numeric != Integer(8) => (value.unsigned_abs().to_string().len() as i32, 0),
        _ => numeric.digits(),
    };
    Decimal(precision, scale)
}

fn result_type(operator: Operator, types: &[DataType]) -> Result<DataType> {
    let [left, right] = types else {
        return Err(refusal(operator.symbol(), "Give it two operands."));
    };
    let (left, right) = (Numeric::of_argument(left)?, Numeric::of_argument(right)?);
    let result = match (left, right) {
        _ if operator == Operator::Div => Integer(64),
        (Decimal(p1, s1), Decimal(p2, s2)) => {
            let (whole, scale) = match operator {
                Operator::Multiply => (p1 - s1 + p2 - s2 + 1, s1 + s2),
                Operator::Divide => (p1 - s1 + s2, LEAST_SCALE.max(s1 + p2 + 1)),
                Operator::Remainder | Operator::Pmod => ((p1 - s1).min(p2 - s2), s1.max(s2)),
                _ => ((p1 - s1).max(p2 - s2) + 1, s1.max(s2)),
            };
            let scale = scale.min(LEAST_SCALE.max(MAX_PRECISION - whole));
            Decimal(MAX_PRECISION.min(whole + scale), scale)
        }
        _ => left,
    };
    Ok(result.data_type())
}
