//! An outer, semi, anti or mark join with no equal keys reports on a left row once every right row
//! has been seen. Ballista gives each right partition a task of its own, so each would report on
//! every left row. Here such a join is given all its rows in one task.
//!
//! This can go when Ballista guards nested loop joins as it does broadcast hash joins.

use std::fmt;
use std::sync::Arc;

use datafusion::common::JoinType;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::joins::NestedLoopJoinExec;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, Distribution, ExecutionPlan, InputDistributionRequirements,
    PhysicalExpr, PlanProperties, replace_children_if_necessary,
};

type Plan = Arc<dyn ExecutionPlan>;

pub(crate) fn keep_in_one_task(plan: Plan) -> Result<Plan> {
    let whole = |side: &Plan| -> Plan {
        Arc::new(WholeInputExec(Arc::new(CoalescePartitionsExec::new(Arc::clone(side)))))
    };
    let plan = plan.transform_up(|node| {
        let Some(join) = node.downcast_ref::<NestedLoopJoinExec>() else {
            return Ok(Transformed::no(node));
        };
        // The left side is kept whole too, since the scheduler may yet swap the two.
        let right = match join.join_type() {
            JoinType::Inner => return Ok(Transformed::no(node)),
            JoinType::Right | JoinType::RightSemi | JoinType::RightAnti | JoinType::RightMark => {
                Arc::clone(join.right())
            }
            _ => whole(join.right()),
        };
        let sides = vec![whole(join.left()), right];
        replace_children_if_necessary(node, sides).map(Transformed::yes)
    })?;
    Ok(plan.data)
}

/// Passes its input on, and makes the optimizer keep that in one partition.
#[derive(Debug)]
pub(crate) struct WholeInputExec(pub(crate) Plan);

impl DisplayAs for WholeInputExec {
    fn fmt_as(&self, _: DisplayFormatType, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl ExecutionPlan for WholeInputExec {
    fn name(&self) -> &str {
        Self::static_name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.0.properties()
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.0]
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        InputDistributionRequirements::new(vec![Distribution::SinglePartition])
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        Ok(Arc::new(Self(children.remove(0))))
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(
        &self,
        partition: usize,
        task: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        self.0.execute(partition, task)
    }
}
