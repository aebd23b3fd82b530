//! `hll-ballista scheduler`

use std::sync::Arc;

use ballista_core::utils::default_session_builder;
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::{SchedulerConfig, TaskDistributionPolicy};
use ballista_scheduler::scheduler_process::start_server;
use clap::value_parser;
use datafusion::execution::SessionStateBuilder;
use datafusion_hll::tables::runtime_builder;

use crate::Result;
use crate::address::Listen;
use crate::executor::HEARTBEAT_SECONDS;
use crate::s3::S3Flags;

#[derive(clap::Args)]
pub struct Args {
    /// Port to listen on
    #[arg(long, default_value_t = 50050, value_parser = value_parser!(u16).range(1..))]
    port: u16,

    #[command(flatten)]
    listen: Listen,

    /// Silence after which an executor counts as dead and its tasks are run again (4 or more)
    #[arg(
        long,
        value_name = "SECONDS",
        default_value_t = 10,
        value_parser = value_parser!(u64).range(2 * HEARTBEAT_SECONDS..=86_400)
    )]
    executor_timeout: u64,

    #[command(flatten)]
    s3: S3Flags,
}

pub async fn run(args: Args) -> Result<()> {
    let external_host = args.listen.advertised_host().ok_or(
        "executors report to the scheduler by name: with a wildcard --bind, give --advertise HOST",
    )?;
    let address = args.listen.free_port(args.port)?;

    let session = move |config| {
        let state = SessionStateBuilder::new_from_existing(default_session_builder(config)?);
        Ok(state.with_runtime_env(runtime_builder(args.s3.access()).build_arc()?).build())
    };
    let mut config = SchedulerConfig {
        bind_host: args.listen.bind_host(),
        bind_port: args.port,
        external_host,
        task_distribution: TaskDistributionPolicy::RoundRobin,
        // Ballista's defaults leave a query waiting three minutes for a dead executor.
        executor_timeout_seconds: args.executor_timeout,
        no_executors_grace_period_seconds: args.executor_timeout,
        expire_dead_executor_interval_seconds: 1,
        override_session_builder: Some(Arc::new(session)),
        ..SchedulerConfig::default()
    };
    datafusion_hll_ballista::register_on_scheduler(&mut config);

    let cluster = BallistaCluster::new_from_config(&config).await?;
    eprintln!("Scheduler on {address}.");
    start_server(cluster, address, Arc::new(config)).await?;
    Ok(())
}
