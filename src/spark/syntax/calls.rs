//! Functions that are another way to write a cast, a count or `IGNORE NULLS`.

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    DuplicateTreatment, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, Ident,
    NullTreatment, Value,
};

use super::tree::{arguments, filled, function_name};
use crate::spark::semantics::kernel::refusal;

const CASTS: [&str; 10] = [
    "bigint", "binary", "boolean", "decimal", "double", "float", "int", "smallint", "string",
    "tinyint",
];

/// Each becomes a level of an expression.
const MOST_COUNTED: usize = 1000;

pub(super) fn respell(expr: &mut Expr) -> Result<()> {
    let Expr::Function(function) = expr else { return Ok(()) };
    let name = function_name(function);
    let Some(given) = arguments(function) else {
        return if name == "count" { check_wildcards(function) } else { Ok(()) };
    };
    match (name.as_str(), given.as_slice()) {
        (cast, [_]) if CASTS.contains(&cast) => {
            *expr = filled(&format!("CAST($1 AS {cast})"), &given)?;
        }
        ("grouping", [_]) => *expr = filled("CAST(grouping($1) AS TINYINT)", &given)?,
        ("count_if", [_]) => {
            let counted = filled("CASE WHEN $1 IS TRUE THEN true END", &given)?;
            count(function, counted);
        }
        ("count", [_, _, ..]) => {
            let counted = without_nulls(&given, is_distinct(function))?;
            count(function, counted);
        }
        // DataFusion's planner fails on it under this name.
        ("map", []) => function.name = Ident::new("make_map").into(),
        ("first" | "last", [_]) => function.name = Ident::new(format!("{name}_value")).into(),
        ("first" | "first_value" | "last" | "last_value" | "any_value", [_, Expr::Value(flag)]) => {
            if let Value::Boolean(skips_nulls) = flag.value {
                pick(function, name.trim_end_matches("_value"), skips_nulls);
            }
        }
        (other, _) if CASTS.contains(&other) || matches!(other, "grouping" | "count_if") => {
            return plan_err!("[WRONG_NUM_ARGS] Spark's {other} takes one argument.");
        }
        _ => {}
    }
    Ok(())
}

/// Refuses a call that was not respelled, since it stands where it has no meaning.
pub(super) fn refuse_misplaced(expr: &Expr) -> Result<()> {
    let Expr::Function(function) = expr else { return Ok(()) };
    match function_name(function).as_str() {
        name @ ("explode" | "explode_outer") => Err(refusal(
            format!("{name} inside another expression or clause"),
            "Write it as a column of its own, or as a LATERAL VIEW.",
        )),
        "grouping_id" => plan_err!("Spark's grouping_id needs ROLLUP, CUBE or GROUPING SETS."),
        _ => Ok(()),
    }
}

/// Makes a call a `count`, with the `DISTINCT`, `FILTER` and `OVER` that it has.
fn count(function: &mut Function, counted: Expr) {
    function.name = Ident::new("count").into();
    if let FunctionArguments::List(list) = &mut function.args {
        list.args = vec![FunctionArg::Unnamed(FunctionArgExpr::Expr(counted))];
    }
}

/// Makes `first(x, true)` and its kin `first_value(x) IGNORE NULLS`.
fn pick(function: &mut Function, which: &str, skips_nulls: bool) {
    function.name = Ident::new(format!("{which}_value")).into();
    if let FunctionArguments::List(list) = &mut function.args {
        list.args.truncate(1);
    }
    if skips_nulls {
        function.null_treatment = Some(NullTreatment::IgnoreNulls);
    }
}

/// One value for several, which is NULL if any of them is.
fn without_nulls(values: &[&Expr], is_distinct: bool) -> Result<Expr> {
    if values.len() > MOST_COUNTED {
        return plan_err!("count takes at most {MOST_COUNTED} arguments.");
    }
    let holes: Vec<String> = (1..=values.len()).map(|position| format!("${position}")).collect();
    let all = if is_distinct { format!("STRUCT({})", holes.join(", ")) } else { "true".to_owned() };
    let test = holes.join(" IS NOT NULL AND ");
    filled(&format!("CASE WHEN {test} IS NOT NULL THEN {all} END"), values)
}

/// Only in `count(*)` does a star stand for the row. DataFusion takes any other for a constant.
fn check_wildcards(count: &Function) -> Result<()> {
    let FunctionArguments::List(list) = &count.args else { return Ok(()) };
    match list.args.as_slice() {
        [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)] if !is_distinct(count) => Ok(()),
        _ => Err(refusal(count, "Name the columns.")),
    }
}

fn is_distinct(function: &Function) -> bool {
    matches!(&function.args, FunctionArguments::List(list)
        if list.duplicate_treatment == Some(DuplicateTreatment::Distinct))
}
