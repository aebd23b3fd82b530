//! DataFusion, set up for the command line.

use std::num::NonZeroUsize;
use std::sync::Arc;

use datafusion::error::Result;
use datafusion::execution::SessionStateBuilder;
use datafusion::execution::memory_pool::{FairSpillPool, TrackConsumersPool};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::object_store::memory::InMemory;
use datafusion::prelude::{SessionConfig, SessionContext};
use datafusion_hll::internal::tables;
use datafusion_hll::internal::tables::stores::Stores;

use crate::args::Args;
use crate::read_ahead::ReadSketchesAhead;
use crate::{lake, spark};

/// A spilled aggregate is merged back a few batches at a time, within a third or less of its
/// partition's memory, and each row may hold a sketch of some kilobytes.
const MEMORY_PER_BATCH_ROW: usize = 128 << 10;
const SMALLEST_BATCH: usize = 128;

/// An out-of-memory error names this many of the operators that hold the most.
const CONSUMERS_NAMED: NonZeroUsize = NonZeroUsize::new(3).unwrap();

pub fn build(args: &Args) -> Result<SessionContext> {
    let mut config = SessionConfig::new().with_information_schema(true);
    if let Some(partitions) = args.partitions {
        config = config.with_target_partitions(partitions.into());
    }
    // Spark's INT96 timestamps are microseconds. As nanoseconds they would wrap around outside
    // the years 1677 to 2262.
    config.options_mut().execution.parquet.coerce_int96 = Some("us".to_owned());
    // A partial stage that leaves a third of its rows costs more than it saves, where no network
    // lies between the stages.
    config.options_mut().execution.skip_partial_aggregation_probe_ratio_threshold = 0.3;

    // A remembered listing would hide the files that an earlier statement added to a folder.
    let mut runtime = RuntimeEnvBuilder::new()
        .with_object_list_cache_limit(0)
        .with_object_store_registry(Stores::new(lake::connect_to_s3, args.s3));
    if let Some(limit) = args.memory_limit {
        // In a greedy pool the partial aggregates take everything, and the final ones fail
        // before they hold anything to spill.
        let pool = TrackConsumersPool::new(FairSpillPool::new(limit), CONSUMERS_NAMED);
        runtime = runtime.with_memory_pool(Arc::new(pool));
        config = fit_to_memory(config, limit);
    }

    let state = SessionContext::new_with_config_rt(config, runtime.build_arc()?).state();
    let state = if args.spark { spark::install(state) } else { state };
    let state = SessionStateBuilder::new_from_existing(tables::guard(state))
        .with_physical_optimizer_rule(Arc::new(ReadSketchesAhead));
    let mut context = SessionContext::new_with_state(state.build());
    let memory = ObjectStoreUrl::parse("memory://")?;
    context.register_object_store(memory.as_ref(), Arc::new(InMemory::new()));
    datafusion_hll::register_all(&mut context)?;
    context.add_optimizer_rule(datafusion_hll::optimizer_rule());
    Ok(context)
}

/// Shrinks what operators need before they can spill, where the defaults would not fit.
fn fit_to_memory(config: SessionConfig, limit: usize) -> SessionConfig {
    let share = limit / config.target_partitions();
    let batch_size = (share / MEMORY_PER_BATCH_ROW).clamp(SMALLEST_BATCH, config.batch_size());
    let sort_reserve = config.options().execution.sort_spill_reservation_bytes;
    config
        .with_batch_size(batch_size)
        .with_sort_spill_reservation_bytes(sort_reserve.min(share / 16))
}
