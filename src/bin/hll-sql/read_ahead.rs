//! Reads the next batch of stored sketches while an aggregate merges the last.
//!
//! A table of sketches has few rows, so it is often one row group, which DataFusion reads and
//! merges on one thread. Dealing its batches out to more would change their order, and with it the
//! bytes. This keeps both the partitions and their order.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::runtime::SpawnedTask;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::config::ConfigOptions;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateInputMode};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use futures::stream::{Stream, StreamExt, once, try_unfold};

type Plan = Arc<dyn ExecutionPlan>;

const MERGES: [&str; 4] =
    ["hll_union_agg", "hll_union_agg_estimate", "theta_union_agg", "theta_intersection_agg"];

/// It must be the last rule, since the others cannot see through its operator.
#[derive(Debug)]
pub struct ReadSketchesAhead;

impl PhysicalOptimizerRule for ReadSketchesAhead {
    fn name(&self) -> &str {
        "read_sketches_ahead"
    }

    fn schema_check(&self) -> bool {
        true
    }

    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        if config.execution.target_partitions == 1 {
            return Ok(plan);
        }
        let wrap = |input| Ok(Transformed::yes(Arc::new(ReadAheadExec(input)) as Plan));
        plan.transform_up(|node| match node.downcast_ref().is_some_and(merges_stored_sketches) {
            true => node.map_children(wrap),
            false => Ok(Transformed::no(node)),
        })
        .data()
    }
}

fn merges_stored_sketches(aggregate: &AggregateExec) -> bool {
    aggregate.mode().input_mode() == AggregateInputMode::Raw
        && aggregate.aggr_expr().iter().any(|call| MERGES.contains(&call.fun().name()))
}

/// DataFusion's `BufferExec` does not serve: its two sides take turns on one thread.
#[derive(Debug)]
struct ReadAheadExec(Plan);

impl DisplayAs for ReadAheadExec {
    fn fmt_as(&self, format: DisplayFormatType, out: &mut fmt::Formatter) -> fmt::Result {
        match format {
            DisplayFormatType::TreeRender => Ok(()),
            _ => out.write_str(self.name()),
        }
    }
}

impl ExecutionPlan for ReadAheadExec {
    fn name(&self) -> &str {
        Self::static_name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.0.properties()
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.0]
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
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let input = self.0.execute(partition, context)?;
        // Nothing is read until it is asked for, since a join may yet give the scan a filter.
        let batches = once(async { read_ahead(input) }).flatten();
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }
}

fn read_ahead(input: SendableRecordBatchStream) -> impl Stream<Item = Result<RecordBatch>> {
    let read_next = |input: SendableRecordBatchStream| {
        let read = SpawnedTask::spawn(input.into_future());
        // Tokio keeps a thread's newest task from the other threads, so this one takes its place.
        tokio::spawn(async {});
        read
    };
    try_unfold(read_next(input), move |read| async move {
        let joined = read.join_unwind().await;
        let (batch, rest) = joined.map_err(|it| DataFusionError::ExecutionJoin(Box::new(it)))?;
        Ok(batch.transpose()?.map(|batch| (batch, read_next(rest))))
    })
}
