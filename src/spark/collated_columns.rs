//! Our aggregates read a column's collation from its field. DataFusion keeps that through aliases,
//! subqueries and casts, and drops it at any function. In Spark, `trim(s)` has the collation of `s`
//! and `CAST(s AS STRING)` has none. So `collate` is put around such an expression where it is
//! counted, and a cast is given a plain string.
//!
//! This can go when DataFusion has collations of its own.

use datafusion::common::{DFSchema, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::{
    BinaryExpr, Cast, Expr, ExprSchemable, Operator, TryCast, binary_expr, lit,
};

use crate::expr_fn;
use crate::input::collation::collation_of;
use crate::planning::our_call;

/// The functions whose result has their arguments' collation, and that compare no strings.
#[rustfmt::skip]
const CARRIERS: [&str; 16] = [
    "coalesce", "concat", "concat_ws", "if", "initcap", "left", "lower", "lpad", "nvl", "nvl2",
    "repeat", "reverse", "right", "rpad", "substr", "substring",
];

/// These too, unless they are told which characters to trim.
const UNARY_CARRIERS: [&str; 4] = ["btrim", "ltrim", "rtrim", "upper"];

pub(crate) fn collate(expr: &mut Expr, schema: &DFSchema) -> Result<()> {
    if let Expr::Cast(Cast { expr: value, field }) | Expr::TryCast(TryCast { expr: value, field }) =
        expr
        && field.data_type().is_string()
        && value.to_field(schema).is_ok_and(|(_, field)| collation_of(&field).is_some())
    {
        let (table, name) = value.qualified_name();
        let plain = binary_expr(std::mem::take(value), Operator::StringConcat, lit(""));
        **value = plain.alias_qualified(table, name);
    } else if let Some((_, arguments)) = our_call(expr)
        // A column's own field is up to date by the time that the aggregate reads it.
        && let Some(values) = arguments.first_mut().filter(|it| !matches!(it, Expr::Column(_)))
        && let Some(name) = collation(values, schema)?
    {
        *values = expr_fn::collate(std::mem::take(values), &name);
    }
    Ok(())
}

fn collation(expr: &Expr, schema: &DFSchema) -> Result<Option<String>> {
    // A column of an outer query, or one that waits for a parameter, may have no field yet.
    let Ok((_, field)) = expr.to_field(schema) else { return Ok(None) };
    let mut found = collation_of(&field).map(str::to_owned);
    if found.is_none() && crate::input::value_type(field.data_type()).is_string() {
        for part in carried_parts(expr) {
            match (&found, collation(part, schema)?) {
                (Some(ours), Some(theirs)) if !ours.eq_ignore_ascii_case(&theirs) => {
                    return plan_err!(
                        "{expr} mixes the collations {ours} and {theirs}. Choose one with COLLATE."
                    );
                }
                (_, theirs) => found = found.or(theirs),
            }
        }
    }
    Ok(found)
}

/// The parts of a string expression whose collation it has.
pub(crate) fn carried_parts(expr: &Expr) -> Vec<&Expr> {
    match expr {
        Expr::Alias(alias) => vec![&alias.expr],
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::StringConcat, right }) => {
            vec![left, right]
        }
        Expr::Case(case) => {
            let branches = case.when_then_expr.iter().map(|(_, then)| then);
            branches.chain(&case.else_expr).map(|branch| &**branch).collect()
        }
        Expr::ScalarFunction(call)
            if CARRIERS.contains(&call.name())
                || (call.args.len() == 1 && UNARY_CARRIERS.contains(&call.name())) =>
        {
            call.args.iter().collect()
        }
        _ => Vec::new(),
    }
}
