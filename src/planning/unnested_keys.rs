//! DataFusion believes that a key is still unique after `unnest` has repeated its rows. It then drops
//! `DISTINCT`, and adds keys to a `GROUP BY` or takes them away. It knows no key behind a call, but
//! nor can it prune files by one, so the columns are hidden only where there may be a key.
//!
//! DataFusion 56 has fixed this.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::planner::{
    PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning,
};
use datafusion::logical_expr::{Expr, LogicalPlan, Projection};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{self, TableFactor};

use super::syntax::{Step, walk};
use crate::functions::hll_nullable;

/// It must see a plan before the optimizer does.
pub(crate) fn hide(plan: LogicalPlan) -> Result<LogicalPlan> {
    let mut is_stale = false;
    let hidden = plan.transform_up_with_subqueries(|mut node| {
        if let LogicalPlan::Unnest(unnest) = &mut node
            && may_have_keys(&unnest.input)?
        {
            let hidden = unnest.input.schema().columns().into_iter().map(|column| {
                let call = hll_nullable().call(vec![Expr::Column(column.clone())]);
                call.alias_qualified(column.relation, column.name)
            });
            let projection = Projection::try_new(hidden.collect(), Arc::clone(&unnest.input))?;
            unnest.input = Arc::new(LogicalPlan::Projection(projection));
            is_stale = true;
        }
        if is_stale {
            node.recompute_schema().map(Transformed::yes)
        } else {
            Ok(Transformed::no(node))
        }
    });
    Ok(hidden?.data)
}

fn may_have_keys(input: &LogicalPlan) -> Result<bool> {
    let is_hidden = |column: &Expr| {
        matches!(column, Expr::Alias(alias) if matches!(&*alias.expr,
            Expr::ScalarFunction(call) if call.name() == hll_nullable().name()))
    };
    if matches!(input, LogicalPlan::Projection(it) if it.expr.iter().all(is_hidden)) {
        return Ok(false);
    }
    input.exists(|node| {
        Ok(matches!(node, LogicalPlan::Aggregate(_) | LogicalPlan::Distinct(_))
            || !node.schema().functional_dependencies().is_empty())
    })
}

/// Keys are added to a `GROUP BY` as it is planned, and cannot be told from written ones afterwards.
/// So a statement that unnests needs this planner, ahead of all others, and for itself alone.
pub(crate) fn planner(statement: &mut Statement) -> Result<Option<Arc<dyn RelationPlanner>>> {
    let mut unnests = false;
    walk(statement, &mut |step| {
        unnests |= match step {
            Step::Expr(ast::Expr::Function(it)) => {
                it.name.to_string().eq_ignore_ascii_case("unnest")
            }
            Step::Table(table) => matches!(table, TableFactor::UNNEST { .. }),
            _ => false,
        };
        Ok(())
    })?;
    Ok(if unnests { Some(Arc::new(EachRelation::default())) } else { None })
}

#[derive(Debug, Default)]
struct EachRelation {
    /// A relation that this has handed back comes to it once more, and is then left to the others.
    is_handed_back: AtomicBool,
}

impl RelationPlanner for EachRelation {
    fn plan_relation(
        &self,
        relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<RelationPlanning> {
        if self.is_handed_back.fetch_xor(true, Ordering::Relaxed) {
            return Ok(RelationPlanning::Original(Box::new(relation)));
        }
        let plan = hide(context.plan(relation)?)?;
        Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(plan, None))))
    }
}
