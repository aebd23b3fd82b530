//! Operators and special forms, as calls of the functions that Spark means by them.

use std::mem::replace;

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    AccessExpr, BinaryOperator, CeilFloorKind, DateTimeField, Expr, TrimWhereField, UnaryOperator,
    Value,
};

use super::dialect::{DISTINCT, DIV, NOT_DISTINCT};
use super::tree::{last_name, string};
use crate::planning::syntax::call;
use crate::spark::semantics::kernel::refusal;

pub(super) fn respell(expr: &mut Expr) -> Result<()> {
    *expr = respelled(replace(expr, Expr::value(Value::Null)))?;
    Ok(())
}

fn respelled(expr: Expr) -> Result<Expr> {
    Ok(match expr {
        Expr::BinaryOp { left, op: BinaryOperator::Custom(name), right } => match name.as_str() {
            DIV => Expr::BinaryOp { left, op: BinaryOperator::MyIntegerDivide, right },
            DISTINCT => Expr::IsDistinctFrom(left, right),
            NOT_DISTINCT => Expr::IsNotDistinctFrom(left, right),
            _ => Expr::BinaryOp { left, op: BinaryOperator::Custom(name), right },
        },
        Expr::UnaryOp { op: UnaryOperator::Not | UnaryOperator::BangNot, expr } => match *expr {
            // It may be a string, which DataFusion's NOT does not take.
            Expr::Identifier(_) | Expr::CompoundIdentifier(_) | Expr::Value(_) => {
                let right = Box::new(Expr::value(Value::Boolean(false)));
                Expr::BinaryOp { left: expr, op: BinaryOperator::Eq, right }
            }
            _ => not(*expr),
        },
        Expr::UnaryOp { op: UnaryOperator::BitwiseNot, expr } => {
            // The narrowest type leaves the operand's own. A NULL counts as an INT.
            let is_null = matches!(&*expr, Expr::Value(it) if it.value == Value::Null);
            let ones = if is_null { "-1" } else { "-1Y" };
            let right = Box::new(Expr::value(Value::Number(ones.to_owned(), false)));
            Expr::BinaryOp { left: expr, op: BinaryOperator::BitwiseXor, right }
        }
        Expr::RLike { negated, expr, pattern, .. } => {
            let test = call("rlike", [*expr, *pattern]);
            if negated { not(test) } else { test }
        }
        Expr::Like { any: true, .. } | Expr::ILike { any: true, .. } => {
            return Err(refusal("LIKE ANY", "Join the patterns with OR."));
        }
        Expr::InSubquery { expr, .. } if matches!(*expr, Expr::Tuple(_)) => {
            return Err(refusal("IN of a subquery with several columns", "Write EXISTS."));
        }
        Expr::JsonAccess { .. } => {
            return Err(refusal("A path after a colon", "Use get_json_object."));
        }
        Expr::Extract { field, expr, .. } => {
            let field = match field {
                DateTimeField::Custom(name) => name.value,
                other => other.to_string(),
            };
            call("date_part", [string(field), *expr])
        }
        Expr::Substring { expr, substring_from, substring_for, shorthand, .. } => {
            let first = || Expr::value(Value::Number("1".to_owned(), false));
            let start = substring_from.map_or_else(first, |start| *start);
            let arguments = [*expr, start].into_iter().chain(substring_for.map(|it| *it));
            call(if shorthand { "substr" } else { "substring" }, arguments)
        }
        Expr::Position { expr, r#in } => call("position", [*expr, *r#in]),
        Expr::Overlay { expr, overlay_what, overlay_from, overlay_for } => {
            let arguments = [expr, overlay_what, overlay_from].into_iter().chain(overlay_for);
            call("overlay", arguments.map(|it| *it))
        }
        Expr::Trim { trim_where, trim_what, expr, trim_characters } => {
            let name = match trim_where {
                Some(TrimWhereField::Leading) => "ltrim",
                Some(TrimWhereField::Trailing) => "rtrim",
                Some(TrimWhereField::Both) | None => "trim",
            };
            let arguments = trim_what.into_iter().chain([expr]).map(|it| *it);
            call(name, arguments.chain(trim_characters.into_iter().flatten()))
        }
        Expr::Ceil { expr, field } => rounding("ceil", *expr, field)?,
        Expr::Floor { expr, field } => rounding("floor", *expr, field)?,
        Expr::Struct { values, fields } if fields.is_empty() => {
            call("named_struct", values.into_iter().enumerate().flat_map(named_field))
        }
        Expr::CompoundFieldAccess { root, access_chain } => field_access(*root, access_chain),
        other => other,
    })
}

fn not(expr: Expr) -> Expr {
    Expr::UnaryOp { op: UnaryOperator::Not, expr: Box::new(expr) }
}

fn rounding(name: &str, value: Expr, to: CeilFloorKind) -> Result<Expr> {
    match to {
        CeilFloorKind::DateTimeField(DateTimeField::NoDateTime) => Ok(call(name, [value])),
        CeilFloorKind::Scale(scale) => Ok(call(name, [value, Expr::Value(scale)])),
        CeilFloorKind::DateTimeField(unit) => {
            Err(refusal(format!("{name}(… TO {unit})"), "Use date_trunc."))
        }
    }
}

fn named_field((index, value): (usize, Expr)) -> [Expr; 2] {
    match value {
        Expr::Named { expr, name } => [string(name.value), *expr],
        other => match last_name(&other) {
            Some(name) => [string(name.value.clone()), other],
            None => [string(format!("col{}", index + 1)), other],
        },
    }
}

/// The names at the start are a column's. DataFusion takes a later one only as a string.
fn field_access(mut root: Expr, chain: Vec<AccessExpr>) -> Expr {
    let mut access_chain = Vec::new();
    for access in chain {
        match (access, &mut root, access_chain.is_empty()) {
            (AccessExpr::Dot(Expr::Identifier(name)), Expr::Identifier(first), true) => {
                root = Expr::CompoundIdentifier(vec![first.clone(), name]);
            }
            (AccessExpr::Dot(Expr::Identifier(name)), Expr::CompoundIdentifier(parts), true) => {
                parts.push(name);
            }
            (AccessExpr::Dot(Expr::Identifier(name)), ..) => {
                access_chain.push(AccessExpr::Dot(string(name.value)));
            }
            (other, ..) => access_chain.push(other),
        }
    }
    Expr::CompoundFieldAccess { root: Box::new(root), access_chain }
}
