//! Conditions, this crate's own functions, and what belongs to no other area.

use std::mem::take;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::functions::{core, math};
use datafusion::logical_expr::{Case, Expr, Operator, binary_expr, lit};

use crate::spark::semantics::form::{Row, rows};
use crate::spark::semantics::kernel::refusal;
use crate::spark::semantics::kernels::logic::{GREATEST, LEAST};
use crate::spark::semantics::types::{
    convert, convert_value, meeting, meeting_strictly, name, spark_name,
};

pub(super) const ROWS: &[Row] = rows! {
    ["coalesce"] { (Any, Repeated(&Any)) => Rewrite(coalesce) }
    ["ifnull", "nvl"] { (Any, Any) => Rewrite(coalesce) }
    ["nvl2"] { (Any, Any, Any) => Rewrite(nvl2) }
    ["if"] { (Boolean, Any, Any) => Rewrite(choose) } else "The condition must be a boolean."
    ["nullif"] { (Any, Any) => Rewrite(nullif) }
    ["nanvl"] { (Floating, Floating) => Rewrite(nanvl), (Double, Double) => Rewrite(nanvl) }
    ["greatest"] { (Atom, Atom, Repeated(&Atom)) => Rewrite(greatest) }
    ["least"] { (Atom, Atom, Repeated(&Atom)) => Rewrite(least) }
    ["equal_null"] { (Any, Any) => Rewrite(equal_null) }
    ["isnan"] { (Double) => Rewrite(isnan) }
    ["isnull"] { (Any) => Rewrite(isnull) }
    ["isnotnull"] { (Any) => Rewrite(isnotnull) }
    ["typeof"] { (Any) => Rewrite(type_of) }

    ["rand", "random"] { () => DataFusion } else "Leave out the seed."
    ["uuid"] { () => DataFusion } else "Leave out the seed."
    ["input_file_name", "version"] {}
    ["range"] {} else "In Spark it is only a table. For an array, use generate_series."
    ["stack"] {} else "Write UNION ALL."

    ["approx_count_distinct", "collate"] { (Repeated(&Any)) => Own }
    ["hll_sketch_agg", "hll_sketch_estimate", "hll_union", "hll_union_agg"] {
        (Repeated(&Any)) => Own
    }
    ["theta_difference", "theta_intersection", "theta_intersection_agg", "theta_sketch_agg",
     "theta_sketch_estimate", "theta_union", "theta_union_agg"] { (Repeated(&Any)) => Own }
    ["bitmap_and_agg", "bitmap_bit_position", "bitmap_bucket_number", "bitmap_construct_agg",
     "bitmap_count", "bitmap_or_agg"] { (Repeated(&Any)) => Own }
};

/// The branches are given their common type later, as are those of any `CASE`.
fn either(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    let branch = (Box::new(condition), Box::new(then));
    Expr::Case(Case::new(None, vec![branch], Some(Box::new(otherwise))))
}

fn converted(arguments: Vec<Expr>, types: &[DataType], to: &DataType) -> Vec<Expr> {
    arguments.into_iter().zip(types).map(|(it, from)| convert_value(it, from, to)).collect()
}

fn coalesce(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    let to = meeting("coalesce", types)?;
    if !to.is_binary() {
        return Ok(core::coalesce().call(converted(arguments, types, &to)));
    }
    // DataFusion's `coalesce` finds no common type for two layouts of binary.
    let arguments = arguments.into_iter().zip(types).map(|(it, from)| convert(it, from, &to));
    Ok(core::coalesce().call(arguments.collect()))
}

fn choose(mut it: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(either(take(&mut it[0]), take(&mut it[1]), take(&mut it[2])))
}

fn nvl2(mut it: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(either(take(&mut it[0]).is_not_null(), take(&mut it[1]), take(&mut it[2])))
}

fn nullif(mut it: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(either(it[0].clone().eq(take(&mut it[1])), lit(ScalarValue::Null), take(&mut it[0])))
}

fn nanvl(mut it: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    let to = if types[0].is_null() { &DataType::Float64 } else { &types[0] };
    let value = convert(take(&mut it[0]), &types[0], to);
    Ok(either(math::isnan().call(vec![value.clone()]), take(&mut it[1]), value))
}

fn greatest(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    let (arguments, to) = rivals("greatest", arguments, types)?;
    Ok(if to.is_floating() { GREATEST.udf() } else { core::greatest() }.call(arguments))
}

fn least(arguments: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    let (arguments, to) = rivals("least", arguments, types)?;
    Ok(if to.is_floating() { LEAST.udf() } else { core::least() }.call(arguments))
}

fn rivals(what: &str, arguments: Vec<Expr>, types: &[DataType]) -> Result<(Vec<Expr>, DataType)> {
    let to = meeting_strictly(what, types)?;
    Ok((converted(arguments, types, &to), to))
}

fn equal_null(mut it: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(binary_expr(take(&mut it[0]), Operator::IsNotDistinctFrom, take(&mut it[1])))
}

fn isnan(arguments: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(math::isnan().call(arguments).is_true())
}

fn isnull(mut it: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(take(&mut it[0]).is_null())
}

fn isnotnull(mut it: Vec<Expr>, _: &[DataType]) -> Result<Expr> {
    Ok(take(&mut it[0]).is_not_null())
}

fn type_of(_: Vec<Expr>, types: &[DataType]) -> Result<Expr> {
    let refused = || refusal(format!("typeof({})", name(&types[0])), "Use arrow_typeof.");
    spark_name(&types[0]).map(lit).ok_or_else(refused)
}
