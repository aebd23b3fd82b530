//! One expression at a time: follow the collation of its operands, or refuse.

use std::mem::take;

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::tree_node::TreeNode;
use datafusion::common::tree_node::TreeNodeRecursion::Continue;
use datafusion::common::{DFSchema, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::{
    BinaryExpr, Expr, Operator, SortExpr, WindowFrameBound, WindowFrameUnits, lit,
};

use super::scope::{BYTEWISE, Scope, call, carried_parts, explicit_key, inside, sort_key};
use crate::expr_fn::collate;
use crate::functions::hll_collated;
use crate::planning::our_call;

/// The functions whose result does not depend on the collation of their arguments.
#[rustfmt::skip]
const INDIFFERENT: [&str; 31] = [
    "array_length", "arrow_metadata", "arrow_typeof", "ascii", "base64", "bit_length", "cardinality",
    "character_length", "collate", "count", "crc32", "encode", "grouping", "hex", "hll_collated",
    "hll_csv_line", "hll_json_line", "hll_sort_key", "length", "md5", "octet_length", "sha1", "sha2",
    "sha256", "size", "string", "to_date", "to_timestamp", "cast", "try_cast", "unbase64",
];

/// What a function rewrite can do, in a context that has no rule for whole plans: give our
/// aggregates the collation of what they count.
pub(crate) fn collate_counted(expr: &mut Expr, input: &DFSchema) -> Result<()> {
    let scope = Scope { input, outer: None };
    drop_at_cast(expr, &scope)?;
    // A column's own field is up to date by the time that the aggregate reads it.
    let is_column = call(expr).is_some_and(|call| matches!(call.1, [Expr::Column(_), ..]));
    if is_column { Ok(()) } else { counted(expr, &scope) }
}

/// Its operands have been followed already.
pub(super) fn follow(expr: &mut Expr, scope: &Scope) -> Result<()> {
    let mut first = None;
    expr.apply_children(|child| {
        if first.is_none() {
            first = scope.any_collation(child)?.map(|collation| (child.clone(), collation));
        }
        Ok(Continue)
    })?;
    let Some((operand, collation)) = first else { return Ok(()) };

    let written = expr.schema_name().to_string();
    match expr {
        Expr::Alias(_) | Expr::IsNull(_) | Expr::IsNotNull(_) | Expr::GroupingSet(_) => Ok(()),
        Expr::Cast(_) | Expr::TryCast(_) => drop_at_cast(expr, scope),
        Expr::BinaryExpr(BinaryExpr { left, op, right }) if is_comparison(*op) => {
            compared(&written, vec![left, right], scope)
        }
        Expr::Between(it) => {
            compared(&written, vec![&mut it.expr, &mut it.low, &mut it.high], scope)
        }
        Expr::InList(it) => {
            compared(&written, [&mut *it.expr].into_iter().chain(&mut it.list).collect(), scope)
        }
        Expr::Case(case) => {
            if let Some(operand) = &mut case.expr {
                let values = case.when_then_expr.iter_mut().map(|(value, _)| &mut **value);
                compared(&written, [&mut **operand].into_iter().chain(values).collect(), scope)?;
            }
            arguments_allowed(expr, scope)
        }
        Expr::AggregateFunction(call) => {
            sorted(&mut call.params.order_by, scope)?;
            let is_distinct = call.params.distinct;
            aggregated(expr, is_distinct, scope)
        }
        Expr::WindowFunction(call) => {
            call.params.partition_by.iter_mut().try_for_each(|key| keyed(key, scope).map(drop))?;
            let (order, frame) = (&mut call.params.order_by, &mut call.params.window_frame);
            let written = order.clone();
            sorted(order, scope)?;
            // DataFusion has no `RANGE` over binary. Without offsets, `GROUPS` means the same.
            let bounds = [&frame.start_bound, &frame.end_bound];
            let has_offset =
                bounds.iter().any(|it| !it.is_unbounded() && **it != WindowFrameBound::CurrentRow);
            if *order != written && frame.units == WindowFrameUnits::Range && !has_offset {
                frame.units = WindowFrameUnits::Groups;
            }
            let is_distinct = call.params.distinct;
            aggregated(expr, is_distinct, scope)
        }
        Expr::ScalarFunction(_)
        | Expr::BinaryExpr(BinaryExpr { op: Operator::StringConcat, .. }) => {
            arguments_allowed(expr, scope)
        }
        _ => refuse(&written, &operand, &collation),
    }
}

fn is_comparison(op: Operator) -> bool {
    use Operator::*;
    matches!(op, Eq | NotEq | Lt | LtEq | Gt | GtEq | IsDistinctFrom | IsNotDistinctFrom)
}

/// Puts the sort keys of strings that are compared with each other in their place.
pub(super) fn compared(whole: &str, mut operands: Vec<&mut Expr>, scope: &Scope) -> Result<()> {
    if share_explicit(&mut operands) {
        return Ok(());
    }
    let collation = scope.common(&whole, operands.iter().map(|operand| &**operand))?;
    for operand in &mut operands {
        match (scope.collation(operand)?, scope.any_collation(operand)?, &collation) {
            (None, Some(nested), _) => return refuse(whole, operand, &nested),
            (_, _, Some(collation)) => **operand = sort_key(take(operand), collation),
            // The other side has asked for bytes, which must hold however the plan is optimized.
            (Some(_), _, None) => **operand = collate(take(operand), BYTEWISE),
            (None, None, None) => {}
        }
    }
    Ok(())
}

/// An explicit collation wins over a column's, and `collate` gives its key. It returns whether one of
/// these strings has one, which all then have.
pub(crate) fn share_explicit(operands: &mut [&mut Expr]) -> bool {
    let Some(explicit) = operands.iter().find_map(|operand| explicit_key(operand)) else {
        return false;
    };
    for operand in operands.iter_mut().filter(|operand| explicit_key(operand).is_none()) {
        **operand = collate(take(&mut **operand), &explicit);
    }
    true
}

/// As [`compared`], for a key to group or sort by. It returns the collation, if there is one.
pub(super) fn keyed(key: &mut Expr, scope: &Scope) -> Result<Option<String>> {
    let collation = scope.collation(key)?;
    compared("a key to group or sort by", vec![key], scope).and(Ok(collation))
}

pub(super) fn sorted(order: &mut [SortExpr], scope: &Scope) -> Result<()> {
    order.iter_mut().try_for_each(|key| keyed(&mut key.expr, scope).map(drop))
}

fn aggregated(expr: &mut Expr, is_distinct: bool, scope: &Scope) -> Result<()> {
    counted(expr, scope)?;
    let (name, arguments) = match expr {
        Expr::AggregateFunction(call) => (call.func.name(), &mut call.params.args),
        Expr::WindowFunction(call) => (call.fun.name(), &mut call.params.args),
        _ => return Ok(()),
    };
    match name {
        "count" if is_distinct => {
            arguments.iter_mut().try_for_each(|it| keyed(it, scope).map(drop))
        }
        _ if is_distinct => refuse_arguments(expr, scope),
        _ => arguments_allowed(expr, scope),
    }
}

fn counted(expr: &mut Expr, scope: &Scope) -> Result<()> {
    if let Some((_, arguments)) = our_call(expr)
        && let Some(values) = arguments.first_mut()
        && let Some(collation) = scope.collation(values)?
    {
        *values = collate(take(values), &collation);
    }
    Ok(())
}

/// DataFusion's cast keeps a field's metadata.
fn drop_at_cast(expr: &mut Expr, scope: &Scope) -> Result<()> {
    let (value, field) = match expr {
        Expr::Cast(cast) => (&mut cast.expr, &cast.field),
        Expr::TryCast(cast) => (&mut cast.expr, &cast.field),
        _ => return Ok(()),
    };
    if field.data_type().is_string() && scope.collation(value)?.is_some() {
        let (relation, name) = value.qualified_name();
        **value =
            hll_collated().call(vec![take(value), lit(BYTEWISE)]).alias_qualified(relation, name);
    }
    Ok(())
}

fn arguments_allowed(expr: &Expr, scope: &Scope) -> Result<()> {
    match (call(expr), carried_parts(expr)) {
        (Some((name, _)), _) if INDIFFERENT.contains(&name) => Ok(()),
        // A struct's field keeps its metadata. A map's is found by comparing keys.
        (Some(("get_field", [whole, ..])), _)
            if scope.field(whole).is_some_and(|it| !has_map(&it)) =>
        {
            Ok(())
        }
        (_, Some(parts)) => parts.into_iter().try_for_each(|part| {
            match (scope.collation(part)?, scope.any_collation(part)?) {
                (None, Some(nested)) => refuse(&expr.schema_name().to_string(), part, &nested),
                _ => Ok(()),
            }
        }),
        _ => refuse_arguments(expr, scope),
    }
}

fn has_map(field: &Field) -> bool {
    match field.data_type() {
        DataType::Struct(parts) => parts.iter().any(|part| has_map(part)),
        other => matches!(other, DataType::Map(..)) && inside(field).is_some(),
    }
}

fn refuse_arguments(expr: &Expr, scope: &Scope) -> Result<()> {
    for argument in call(expr).into_iter().flat_map(|(_, arguments)| arguments) {
        if let Some(collation) = scope.any_collation(argument)? {
            return refuse(&expr.schema_name().to_string(), argument, &collation);
        }
    }
    Ok(())
}

pub(super) fn refuse<T>(whole: &str, operand: &Expr, collation: &str) -> Result<T> {
    plan_err!(
        "{} has the collation {collation}, which {whole} cannot follow. To go by bytes, put COLLATE \
         UTF8_BINARY after a string, or CAST an array or struct to a plain one such as VARCHAR[].",
        operand.schema_name()
    )
}
