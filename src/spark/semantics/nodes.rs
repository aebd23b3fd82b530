//! Changes to a plan's nodes that keep the names of their columns.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Expr, LogicalPlan, Projection};

/// Changes each expression of a node, given the columns that it sees.
pub(super) fn each_expression(
    node: LogicalPlan,
    mut change: impl FnMut(Expr, &DFSchema) -> Result<Expr>,
) -> Result<LogicalPlan> {
    let schema = match &node {
        LogicalPlan::TableScan(scan) if !scan.filters.is_empty() => {
            DFSchema::try_from_qualified_schema(scan.table_name.clone(), &scan.source.schema())?
        }
        _ => merge_schema(&node.inputs()),
    };
    let names = NamePreserver::new(&node);
    let changed = node.map_expressions(|expr| {
        named(expr, &names, &mut |it: Expr| change(it, &schema)).map(Transformed::yes)
    });
    Ok(changed?.data)
}

pub(super) fn named(
    expr: Expr,
    names: &NamePreserver,
    change: &mut dyn FnMut(Expr) -> Result<Expr>,
) -> Result<Expr> {
    if lists_keys(&expr) {
        return Ok(expr.map_children(|it| named(it, names, change).map(Transformed::yes))?.data);
    }
    let name = names.save(&expr);
    Ok(name.restore(change(expr)?))
}

/// Each key of a grouping set is a column of its own, and `grouping` must repeat it as it stands.
pub(super) fn lists_keys(expr: &Expr) -> bool {
    match expr {
        Expr::GroupingSet(_) => true,
        Expr::AggregateFunction(call) => call.func.name() == "grouping",
        Expr::Alias(alias) => lists_keys(&alias.expr),
        _ => false,
    }
}

pub(super) fn column_types(plan: &LogicalPlan) -> Vec<DataType> {
    plan.schema().fields().iter().map(|field| field.data_type().clone()).collect()
}

/// Changes a plan's columns, given the position and the type of each.
pub(super) fn each_column(
    plan: &mut Arc<LogicalPlan>,
    change: impl Fn(Expr, usize, &DataType) -> Expr,
) -> Result<()> {
    let (mut columns, input): (Vec<Expr>, _) = match &**plan {
        LogicalPlan::Projection(projection) => (projection.expr.clone(), &projection.input),
        _ => (plan.schema().iter().map(Expr::from).collect(), &*plan),
    };
    let mut is_changed = false;
    for (index, (column, (relation, field))) in
        columns.iter_mut().zip(plan.schema().iter()).enumerate()
    {
        let value = column.clone().unalias();
        let changed = change(value.clone(), index, field.data_type());
        if changed != value {
            *column = changed.alias_qualified(relation.cloned(), field.name());
            is_changed = true;
        }
    }
    if is_changed {
        let projection = Projection::try_new(columns, Arc::clone(input))?;
        *plan = Arc::new(LogicalPlan::Projection(projection));
    }
    Ok(())
}

/// As DataFusion's `recompute_schema`, which leaves that of a union as it was.
pub(super) fn with_new_schema(node: LogicalPlan) -> Result<LogicalPlan> {
    let LogicalPlan::Union(mut union) = node else { return node.recompute_schema() };
    let mut columns = Vec::new();
    for (index, (relation, field)) in union.schema.iter().enumerate() {
        let data_type = union.inputs[0].schema().field(index).data_type().clone();
        let nullable = union.inputs.iter().any(|it| it.schema().field(index).is_nullable());
        let field = Field::clone(field).with_data_type(data_type).with_nullable(nullable);
        columns.push((relation.cloned(), Arc::new(field)));
    }
    union.schema = Arc::new(DFSchema::new_with_metadata(columns, union.schema.metadata().clone())?);
    Ok(LogicalPlan::Union(union))
}
