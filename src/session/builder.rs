//! A session's options, and the one place where its parts are put together.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::sync::Arc;

use datafusion::common::config_datafusion_err;
use datafusion::execution::SessionStateBuilder;
use datafusion::execution::memory_pool::{FairSpillPool, TrackConsumersPool};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::object_store::memory::InMemory;
use datafusion::prelude::{SessionConfig, SessionContext};

use super::catalog::Catalog;
use super::{Result, Session};
use crate::optimizer::{optimizer_rule, read_ahead_rule};
use crate::tables::{self, S3Access};
use crate::{spark, views};

const MOST_PARTITIONS: usize = 4096;

/// A spilled aggregate is merged back a few batches at a time, within a third or less of its
/// partition's memory, and each row may hold a sketch of some kilobytes.
const MEMORY_PER_BATCH_ROW: usize = 128 << 10;
const SMALLEST_BATCH: usize = 128;

/// Each spill file that is being merged has buffers and a thread, which DataFusion does not count.
/// It would open all of them at once.
const MEMORY_PER_OPEN_SPILL: usize = 4 << 20;
const OPEN_SPILLS: RangeInclusive<usize> = 8..=64;

/// An out-of-memory error names this many of the operators that hold the most.
const CONSUMERS_NAMED: NonZeroUsize = NonZeroUsize::new(3).unwrap();

/// The options of a [`Session`].
#[derive(Debug, Default)]
#[must_use]
pub struct SessionBuilder {
    spark: bool,
    partitions: Option<usize>,
    memory_limit: Option<usize>,
    s3_access: S3Access,
    views: Option<String>,
    cluster: Option<SessionStateBuilder>,
}

impl SessionBuilder {
    /// Evaluates functions, casts, division and partition folders as Spark does. It is off by
    /// default.
    pub fn spark(self, spark: bool) -> Self {
        Self { spark, ..self }
    }

    /// Works on this many partitions, from 1 to 4096. The default is one for each core. With 1,
    /// rows reach the aggregates in the order of their files.
    pub fn partitions(self, partitions: impl Into<Option<usize>>) -> Self {
        Self { partitions: partitions.into(), ..self }
    }

    /// Spills to disk beyond this many bytes of working memory. The default is no limit.
    pub fn memory_limit(self, bytes: impl Into<Option<usize>>) -> Self {
        Self { memory_limit: bytes.into(), ..self }
    }

    /// How requests to S3 are signed.
    pub fn s3_access(self, s3_access: S3Access) -> Self {
        Self { s3_access, ..self }
    }

    /// Keeps materialized views in this folder, which is a path or a URL, and answers queries from
    /// them. It needs the feature `views`.
    pub fn views(self, folder: impl Into<String>) -> Self {
        Self { views: Some(folder.into()), ..self }
    }

    /// Builds on a state whose query planner sends plans to other processes. The optimizations
    /// whose plans cannot travel are left out, and so is `memory://`.
    pub fn cluster(self, state: SessionStateBuilder) -> Self {
        Self { cluster: Some(state), ..self }
    }

    /// Makes the session.
    pub fn build(self) -> Result<Session> {
        let is_local = self.cluster.is_none();
        let mut state = self.cluster.unwrap_or_else(tuned_for_one_process);
        let mut config = state.config().take().unwrap_or_default().with_information_schema(true);
        if let Some(count) = self.partitions {
            if !(1..=MOST_PARTITIONS).contains(&count) {
                let range = format!("from 1 to {MOST_PARTITIONS}");
                return Err(
                    config_datafusion_err!("partitions must be {range}, not {count}").into()
                );
            }
            config = config.with_target_partitions(count);
        }
        // For the files that DataFusion opens itself. Our own tables assume it.
        config.options_mut().execution.parquet.coerce_int96 = "us".parse().ok();

        let mut runtime = tables::runtime_builder(self.s3_access);
        if let Some(limit) = self.memory_limit {
            // In a greedy pool the partial aggregates take everything, and the final ones fail
            // before they hold anything to spill.
            let pool = TrackConsumersPool::new(FairSpillPool::new(limit), CONSUMERS_NAMED);
            let share = limit / config.target_partitions();
            let open_spills =
                (share / MEMORY_PER_OPEN_SPILL).clamp(*OPEN_SPILLS.start(), *OPEN_SPILLS.end());
            runtime =
                runtime.with_memory_pool(Arc::new(pool)).with_max_spill_merge_fan_in(open_spills);
            config = fit_to_memory(config, share);
        }
        let runtime = runtime.build_arc()?;
        if is_local {
            let memory = ObjectStoreUrl::parse("memory://")?;
            runtime.register_object_store(memory.as_ref(), Arc::new(InMemory::new()));
        }

        state = tables::install(state.with_config(config).with_runtime_env(runtime));
        if self.spark {
            state = spark::install(state);
        }
        if let Some(folder) = self.views {
            state = views::try_install(state, folder)?;
        }
        // Building a state again would register the functions' aliases in no fixed order.
        let mut context = SessionContext::new_with_state(state.build());
        crate::register_all(&mut context)?;
        Ok(Session { catalog: Arc::new(Catalog::new(context)), workers: Arc::default() })
    }
}

fn tuned_for_one_process() -> SessionStateBuilder {
    let mut config = SessionConfig::new();
    // A partial stage that leaves a third of its rows costs more than it saves, where no network
    // lies between the stages.
    config.options_mut().execution.skip_partial_aggregation_probe_ratio_threshold = 0.3;
    SessionStateBuilder::new_with_default_features()
        .with_config(config)
        .with_optimizer_rule(optimizer_rule())
        .with_physical_optimizer_rule(read_ahead_rule())
}

/// Shrinks what operators need before they can spill, where the defaults would not fit in a
/// partition's share of the memory.
fn fit_to_memory(config: SessionConfig, share: usize) -> SessionConfig {
    let batch_size = (share / MEMORY_PER_BATCH_ROW).clamp(SMALLEST_BATCH, config.batch_size());
    let sort_reserve = config.options().execution.sort_spill_reservation_bytes;
    config
        .with_batch_size(batch_size)
        .with_sort_spill_reservation_bytes(sort_reserve.min(share / 16))
}
