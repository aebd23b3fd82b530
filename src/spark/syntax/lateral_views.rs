//! Plans a `LATERAL VIEW`: each row is repeated for the elements of an array, and its columns keep
//! the names of their tables.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Column, DFSchema, NullHandling, TableReference, UnnestOptions};
use datafusion::error::Result;
use datafusion::logical_expr::planner::{
    PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning,
};
use datafusion::logical_expr::utils::find_aggregate_exprs;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlanBuilder};
use datafusion::sql::sqlparser::ast::{Join, JoinOperator, TableFactor};

use crate::spark::semantics::kernel::refusal;

#[derive(Debug)]
pub(super) struct LateralViews;

impl RelationPlanner for LateralViews {
    fn plan_relation(
        &self,
        mut relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<RelationPlanning> {
        let Some(Join {
            relation: TableFactor::UNNEST { array_exprs, alias: Some(view), .. },
            join_operator,
            ..
        }) = take_last_view(&mut relation)
        else {
            return Ok(RelationPlanning::Original(Box::new(relation)));
        };
        let input = context.plan(relation)?;

        let mut before: Vec<Expr> = input.schema().iter().map(Expr::from).collect();
        let mut after = before.clone();
        let (table, mut arrays) = (context.normalize_ident(view.name), Vec::new());
        for (array, column) in array_exprs.into_iter().zip(view.columns) {
            let array = context.sql_to_expr(array, input.schema())?;
            check(&array, input.schema())?;
            let name = context.normalize_ident(column.name);
            let elements = Column::new_unqualified(format!("explode({table}.{name})"));
            before.push(array.alias(&elements.name));
            let table = Some(TableReference::bare(table.as_str()));
            after.push(Expr::Column(elements.clone()).alias_qualified(table, name));
            arrays.push(elements);
        }

        let options = UnnestOptions::new().with_null_handling(match join_operator {
            JoinOperator::OuterApply => NullHandling::PreserveAndExpandEmpty,
            _ => NullHandling::Drop,
        });
        let plan = LogicalPlanBuilder::from(input)
            .project(before)?
            .unnest_columns_with_options(arrays, options)?
            .project(after)?
            .build()?;
        Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(plan, None))))
    }
}

fn take_last_view(relation: &mut TableFactor) -> Option<Join> {
    let TableFactor::NestedJoin { table_with_joins, alias: None } = relation else { return None };
    table_with_joins.joins.pop_if(|join| {
        matches!(join.join_operator, JoinOperator::CrossApply | JoinOperator::OuterApply)
            && matches!(join.relation, TableFactor::UNNEST { alias: Some(_), .. })
    })
}

fn check(array: &Expr, input: &DFSchema) -> Result<()> {
    if !find_aggregate_exprs([array]).is_empty() {
        return Err(refusal("explode of an aggregate", "Aggregate in a subquery."));
    }
    match array.get_type(input)? {
        DataType::List(_)
        | DataType::LargeList(_)
        | DataType::FixedSizeList(..)
        | DataType::ListView(_)
        | DataType::LargeListView(_) => Ok(()),
        DataType::Map(..) => Err(refusal(
            "explode of a map without two names",
            "Write explode(m) AS (key, value), or LATERAL VIEW explode(m) t AS key, value.",
        )),
        other => Err(refusal(format!("explode of {other}"), "It takes an array or a map.")),
    }
}
