//! `hll-ballista executor`

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use std::{env, fs};

use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use clap::value_parser;
use datafusion_hll::core::kernel_name;
use datafusion_hll::tables::runtime_builder;

use crate::address::{Address, Listen};
use crate::s3::S3Flags;
use crate::{Result, probe};

/// How often an executor tells the scheduler that it is alive.
pub const HEARTBEAT_SECONDS: u64 = 2;

const WAIT_FOR_SCHEDULER: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
pub struct Args {
    /// The scheduler to work for
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:50050")]
    scheduler: Address,

    /// Port for shuffle data. Tasks arrive on the next one
    #[arg(long, default_value_t = 50051, value_parser = value_parser!(u16).range(1..65_535))]
    port: u16,

    #[command(flatten)]
    listen: Listen,

    /// Partitions to work on at once [default: one for each core]
    #[arg(long, value_name = "N")]
    cores: Option<NonZeroUsize>,

    /// Where to keep shuffle and spill files [default: the temporary folder]
    #[arg(long, value_name = "FOLDER")]
    work_dir: Option<PathBuf>,

    #[command(flatten)]
    s3: S3Flags,
}

pub async fn run(args: Args) -> Result<()> {
    let task_port = args.port + 1;
    let address = args.listen.free_port(args.port)?;
    args.listen.free_port(task_port)?;
    probe::wait_for_scheduler(&args.scheduler, WAIT_FOR_SCHEDULER).await?;

    let defaults = ExecutorProcessConfig::default();
    // A folder of its own, so that cleaning up cannot touch anything else in --work-dir.
    let parent = args.work_dir.unwrap_or_else(env::temp_dir);
    let work_dir = parent.join(format!("hll-ballista-{}", defaults.executor_id));
    let work_dir_text = work_dir.to_str().ok_or("--work-dir must be UTF-8")?;
    fs::create_dir_all(&work_dir)
        .map_err(|error| format!("cannot create {work_dir_text}: {error}"))?;

    let (s3, spills) = (args.s3, work_dir.clone());
    let runtime =
        move |_: &_| runtime_builder(s3.access()).with_temp_file_path(&spills).build_arc();
    let mut config = ExecutorProcessConfig {
        bind_host: args.listen.bind_host(),
        external_host: args.listen.advertised_host(),
        port: args.port,
        grpc_port: task_port,
        scheduler_host: args.scheduler.host,
        scheduler_port: args.scheduler.port,
        vcores: args.cores.map_or(defaults.vcores, NonZeroUsize::get),
        work_dir: Some(work_dir_text.to_owned()),
        executor_heartbeat_interval_seconds: HEARTBEAT_SECONDS,
        override_runtime_producer: Some(Arc::new(runtime)),
        ..defaults
    };
    datafusion_hll_ballista::register_on_executor(&mut config);

    let kernel = kernel_name();
    eprintln!("Executor on {address}, hashing with the {kernel} kernel.");
    let outcome = start_executor_process(Arc::new(config)).await;
    let removal = fs::remove_dir_all(&work_dir);
    outcome?;
    removal.map_err(|error| format!("cannot remove {work_dir_text}: {error}").into())
}
