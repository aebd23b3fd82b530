//! What a node does with its columns, beyond what its expressions do: it unites, joins, groups or
//! sorts them.

use std::mem::take;
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DFSchema, NullEquality};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{
    Distinct, Expr, ExprSchemable, Join, JoinConstraint, JoinType, LogicalPlan, LogicalPlanBuilder,
    WriteOp,
};

use super::coercion::{compare_typed, ordered};
use super::kernels::logic::comparable;
use super::nodes::{column_types, each_column, lists_keys, named};
use super::types::{convert, convert_value, meeting, meeting_strictly};

pub(super) fn coerce(mut node: LogicalPlan) -> Result<LogicalPlan> {
    match &mut node {
        LogicalPlan::Union(union) => unite("A UNION", union.inputs.iter_mut().collect())?,
        LogicalPlan::Join(it) => join(it)?,
        LogicalPlan::Distinct(Distinct::All(input)) => {
            for data_type in column_types(input) {
                ordered("DISTINCT", data_type)?;
            }
            each_column(input, |column, _, data_type| comparable(column, data_type))?;
        }
        LogicalPlan::Aggregate(aggregate) => {
            let (schema, names) = (aggregate.input.schema(), NamePreserver::new_for_projection());
            let repeated = aggregate.aggr_expr.iter_mut().filter(|it| lists_keys(it));
            for expr in aggregate.group_expr.iter_mut().chain(repeated) {
                *expr = named(take(expr), &names, &mut |it: Expr| key(it, schema))?;
            }
            // Beside a DISTINCT, DataFusion sums partial sums, and so widens a decimal twice. It
            // leaves alone a call that has an alias.
            for expr in &mut aggregate.aggr_expr {
                if matches!(&*expr, Expr::AggregateFunction(call) if call.func.name() == "sum")
                    && expr.get_type(schema)?.is_decimal()
                {
                    let name = expr.schema_name().to_string();
                    *expr = take(expr).alias(name);
                }
            }
        }
        LogicalPlan::Sort(sort) => {
            for order in &mut sort.expr {
                order.expr = key(take(&mut order.expr), sort.input.schema())?;
            }
        }
        LogicalPlan::Values(values) => {
            let no_columns = DFSchema::empty();
            let mut is_stale = false;
            for (cell, field) in
                values.values.iter().flat_map(|row| row.iter().zip(values.schema.fields()))
            {
                let found = cell.get_type(&no_columns)?;
                is_stale |= !found.is_null() && found != *field.data_type();
            }
            if is_stale {
                return inline_table(take(&mut values.values));
            }
        }
        // It was planned with a cast only where a column had another type at the time.
        LogicalPlan::Dml(write) if matches!(write.op, WriteOp::Insert(_)) => {
            let target = write.target.schema();
            each_column(&mut write.input, |column, index, from| {
                match target.fields().get(index) {
                    Some(field) => convert(column, from, field.data_type()),
                    None => column,
                }
            })?;
        }
        _ => {}
    }
    Ok(node)
}

/// A key to group or sort by.
pub(super) fn key(expr: Expr, schema: &DFSchema) -> Result<Expr> {
    let data_type = expr.get_type(schema)?;
    Ok(comparable(expr, &data_type))
}

/// Gives the plans' columns their common types.
fn unite(what: &str, plans: Vec<&mut Arc<LogicalPlan>>) -> Result<()> {
    let given: Vec<_> = plans.iter().map(|plan| column_types(plan)).collect();
    let column =
        |index: usize| given.iter().filter_map(|it| it.get(index).cloned()).collect::<Vec<_>>();
    let width = given.iter().map(Vec::len).max().unwrap_or(0);
    let types =
        (0..width).map(|index| meeting(what, &column(index))).collect::<Result<Vec<_>>>()?;
    for plan in plans {
        each_column(plan, |column, index, from| convert_value(column, from, &types[index]))?;
    }
    Ok(())
}

fn join(join: &mut Join) -> Result<()> {
    if is_set_operation(join) {
        // Values that become equal must be so before their repeats are dropped.
        if let LogicalPlan::Distinct(Distinct::All(rows)) = &*join.left {
            let mut rows = Arc::clone(rows);
            unite("INTERSECT or EXCEPT", vec![&mut rows, &mut join.right])?;
            join.left = Arc::new(coerce(LogicalPlan::Distinct(Distinct::All(rows)))?);
        } else {
            unite("INTERSECT or EXCEPT", vec![&mut join.left, &mut join.right])?;
        }
    }
    for (left, right) in &mut join.on {
        let types = vec![left.get_type(join.left.schema())?, right.get_type(join.right.schema())?];
        compare_typed(vec![&mut *left, &mut *right], types)?;
        // The keys of `USING` must be columns. Its names have been resolved by now.
        if left.try_as_col().is_none() || right.try_as_col().is_none() {
            join.join_constraint = JoinConstraint::On;
        }
    }
    Ok(())
}

/// DataFusion plans `INTERSECT` and `EXCEPT` as a join on all columns, in their order.
fn is_set_operation(join: &Join) -> bool {
    let (left, right) = (join.left.schema().columns(), join.right.schema().columns());
    let keys = join.on.iter().map(|(left, right)| (left.try_as_col(), right.try_as_col()));
    matches!(join.join_type, JoinType::LeftSemi | JoinType::LeftAnti)
        && join.null_equality == NullEquality::NullEqualsNull
        && left.len() == right.len()
        && keys.eq(left.iter().map(Some).zip(right.iter().map(Some)))
}

/// `VALUES`, whose columns follow Spark's rules from before ANSI mode. The rows are of one length.
pub(super) fn inline_table(mut rows: Vec<Vec<Expr>>) -> Result<LogicalPlan> {
    let no_columns = DFSchema::empty();
    for index in 0..rows.first().map_or(0, Vec::len) {
        let types = rows.iter().map(|row| row[index].get_type(&no_columns));
        let types = types.collect::<Result<Vec<_>>>()?;
        let mut to = meeting_strictly("A column of VALUES", &types)?;
        let fits_float =
            |it: &DataType| it.is_integer() || it.is_null() || *it == DataType::Float32;
        if to == DataType::Float64 && types.iter().all(fits_float) {
            to = DataType::Float32;
        }
        for (row, from) in rows.iter_mut().zip(&types) {
            row[index] = convert(take(&mut row[index]), from, &to);
        }
    }
    LogicalPlanBuilder::values(rows)?.build()
}
