//! Reads the next batches of stored sketches while an aggregate merges the last.
//!
//! A table of sketches often has one row group or a few uneven ones, and DataFusion reads and
//! merges each on one thread. Dealing their batches out to more would change their order, and with
//! it the bytes. This keeps both the partitions and their order.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryLimit, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateInputMode};
use datafusion::physical_plan::stream::{
    RecordBatchReceiverStreamBuilder, RecordBatchStreamAdapter,
};
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use futures::stream::{Stream, StreamExt, TryStreamExt, iter, once};
use tokio::sync::{Semaphore, oneshot};

type Plan = Arc<dyn ExecutionPlan>;

const MERGES: [&str; 5] = [
    "bitmap_and_agg",
    "bitmap_or_agg",
    "hll_union_agg",
    "theta_intersection_agg",
    "theta_union_agg",
];

/// How far a partition's scan may lead its merge. It comes in bursts, a page or a row group at a
/// time, so with one batch of lead each side would often wait for the other.
const LEAD_BYTES: usize = 8 << 20;
const LEAD_BATCHES: usize = 64;

/// What waits for a merge cannot spill, so it may take only one part in so many of a memory limit.
const PARTS_OF_LIMIT: usize = 8;

/// An optional rule that reads stored sketches ahead of their merge, on another thread.
///
/// It must be the last physical rule, since the others cannot see through its operator. The plans
/// that it makes cannot be sent to another process, so leave it out on a cluster.
///
/// ```
/// let state = datafusion::execution::SessionStateBuilder::new_with_default_features()
///     .with_physical_optimizer_rule(datafusion_hll::read_ahead_rule())
///     .build();
/// ```
pub fn read_ahead_rule() -> Arc<dyn PhysicalOptimizerRule + Send + Sync> {
    Arc::new(ReadSketchesAhead)
}

#[derive(Debug)]
struct ReadSketchesAhead;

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
    // The name of one that gives only its count has a suffix.
    let is_merge = |name: &str| MERGES.iter().any(|merge| name.starts_with(*merge));
    aggregate.mode().input_mode() == AggregateInputMode::Raw
        && aggregate.aggr_expr().iter().any(|call| is_merge(call.fun().name()))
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
        let pool = context.memory_pool();
        let partitions = self.properties().output_partitioning().partition_count();
        let most = match pool.memory_limit() {
            MemoryLimit::Finite(limit) => limit / PARTS_OF_LIMIT / partitions,
            MemoryLimit::Infinite | MemoryLimit::Unknown => usize::MAX,
        };
        let waiting = MemoryConsumer::new(format!("{}[{partition}]", self.name())).register(pool);
        let input = self.0.execute(partition, context)?;
        // Nothing is read until it is asked for, since a join may yet give the scan a filter.
        let batches = once(async move { read_ahead(input, waiting, most) }).flatten();
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }
}

/// The same batches, read by a task of their own and counted in `waiting`. From the first that the
/// pool refuses, or that would make it `most` bytes, they are read only as they are asked for.
fn read_ahead(
    mut input: SendableRecordBatchStream,
    waiting: MemoryReservation,
    most: usize,
) -> impl Stream<Item = Result<RecordBatch>> {
    let mut queue = RecordBatchReceiverStreamBuilder::new(input.schema(), LEAD_BATCHES);
    let lead = LEAD_BYTES.min(most / 2);
    // A batch that is larger than the whole lead holds up the next read until it has been taken.
    let room_for = move |size: usize| size.min(lead + 1);
    let (shared, sender) = (Arc::new((Semaphore::new(lead), waiting)), queue.tx());
    let (taken, (give_up, unread)) = (Arc::clone(&shared), oneshot::channel());
    queue.spawn(async move {
        let (room, waiting) = &*shared;
        while let Some(batch) = input.try_next().await? {
            let size = batch.get_array_memory_size();
            if waiting.size() + size >= most || waiting.try_grow(size).is_err() {
                give_up.send(iter([Ok(batch)]).chain(input)).ok();
                break;
            }
            if sender.send(Ok(batch)).await.is_err() {
                break;
            }
            offer_woken_task();
            room.acquire_many(room_for(size) as u32).await.expect("it is never closed").forget();
        }
        Ok(())
    });
    let ahead = queue.build().inspect_ok(move |batch| {
        let ((room, waiting), size) = (&*taken, batch.get_array_memory_size());
        waiting.shrink(size);
        room.add_permits(room_for(size));
        offer_woken_task();
    });
    ahead.chain(once(unread).flat_map(iter).flatten())
}

/// Tokio keeps a thread's newest task from the other threads, so an empty one takes its place.
fn offer_woken_task() {
    tokio::spawn(async {});
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use datafusion::arrow::array::{ArrayRef, UInt8Array};
    use datafusion::execution::memory_pool::{GreedyMemoryPool, MemoryPool};
    use futures::stream::repeat;

    use super::*;

    #[tokio::test]
    async fn the_scan_leads_by_a_few_megabytes_that_the_pool_counts() {
        const PLENTY: usize = 1 << 30;
        let cases = [
            (8, PLENTY, PLENTY, LEAD_BATCHES + 1),
            (3 << 20, PLENTY, PLENTY, 3),
            (LEAD_BYTES, PLENTY, PLENTY, 1),
            (1 << 20, PLENTY, 5 << 20, 3),
            // These give up at once, for want of a share of the limit, or of room in the pool.
            (3 << 20, PLENTY, 2 << 20, 0),
            (3 << 20, 2 << 20, PLENTY, 0),
        ];
        for (bytes, limit, most, lead) in cases {
            let column: ArrayRef = Arc::new(UInt8Array::from(vec![0; bytes]));
            let batch = RecordBatch::try_from_iter([("s", column)]).unwrap();
            let (schema, size) = (batch.schema(), batch.get_array_memory_size());
            let read = Arc::new(AtomicUsize::new(0));
            let counter = Arc::clone(&read);
            let scan = repeat(batch).map(Ok).inspect(move |_| {
                counter.fetch_add(1, Ordering::Relaxed);
            });
            let pool: Arc<dyn MemoryPool> = Arc::new(GreedyMemoryPool::new(limit));
            let scan = Box::pin(RecordBatchStreamAdapter::new(schema, scan));
            let waiting = MemoryConsumer::new("waiting").register(&pool);
            let mut batches = Box::pin(read_ahead(scan, waiting, most));
            for taken in 1..5 {
                batches.next().await.unwrap().unwrap();
                // The runtime has one thread, so by now the scan has gone as far as it may.
                for _ in 0..10 {
                    tokio::task::yield_now().await;
                }
                assert_eq!(read.load(Ordering::Relaxed), taken + lead, "{bytes} bytes");
                assert_eq!(pool.reserved(), lead * size, "{bytes} bytes");
            }
        }
    }
}
