//! Measures the bytes that each aggregate shuffles for a group, beside `count(DISTINCT)`.
//!
//! ```text
//! cargo run --release -p datafusion-hll-ballista --example shuffle_bytes
//! ```
//!
//! It runs a scheduler and an executor on loopback inside this process, and adds up the files
//! that the executor writes between stages, compressed as Ballista compresses them by default.

use std::collections::HashMap;
use std::error::Error;
use std::fs::{self, File};
use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use ballista::prelude::SessionConfigExt;
use ballista_core::JobId;
use ballista_executor::execution_engine::{
    DefaultExecutionEngine, ExecutionEngine, QueryStageExecutor,
};
use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::SchedulerConfig;
use ballista_scheduler::scheduler_process::start_server;
use datafusion::arrow::array::{ArrayRef, Int64Array, RecordBatch};
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::{ParquetReadOptions, SessionConfig};
use tempfile::TempDir;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const PARTITIONS: i64 = 4;
const ROWS: i64 = 8_000_000;
const GROUPS: [i64; 4] = [20, 200, 2_000, 200_000];
const COUNTS: [&str; 3] = [
    "count(DISTINCT user_id)",
    "hll_sketch_estimate(hll_sketch_agg(user_id))",
    "approx_count_distinct(user_id)",
];

#[tokio::main]
async fn main() -> Result<()> {
    let (events, work_dir) = (TempDir::new()?, TempDir::new()?);
    write_events(events.path())?;
    let meter = Arc::new(Meter::default());
    let [scheduler, data, tasks] = free_addresses()?;
    let executor = ExecutorProcessConfig {
        port: data.port(),
        grpc_port: tasks.port(),
        scheduler_host: scheduler.ip().to_string(),
        scheduler_port: scheduler.port(),
        // One partition to a task, so that the figures do not depend on this machine's cores.
        vcores: 1,
        work_dir: Some(work_dir.path().to_string_lossy().into_owned()),
        override_execution_engine: Some(meter.clone()),
        ..ExecutorProcessConfig::default()
    };
    // The two servers return only if something is wrong.
    tokio::select! {
        stopped = run_scheduler(scheduler) => stopped,
        stopped = run_executor(scheduler, executor) => stopped,
        measured = measure(scheduler, events.path(), &meter) => measured,
    }
}

async fn measure(scheduler: SocketAddr, events: &Path, meter: &Meter) -> Result<()> {
    wait_for(scheduler).await;
    let config = SessionConfig::new_with_ballista().with_target_partitions(PARTITIONS as usize);
    let url = format!("df://{scheduler}");
    let ctx = datafusion_hll_ballista::connect_with_config(&url, config).await?;
    let options = ParquetReadOptions::default();
    ctx.register_parquet("events", events.to_string_lossy(), options).await?;

    println!("Shuffle bytes for each group: {ROWS} distinct BIGINTs in {PARTITIONS} partitions.\n");
    println!("| Groups | Values in a group | {} |", COUNTS.join(" | "));
    println!("|--:|--:|--:|--:|--:|");
    for groups in GROUPS {
        print!("| {groups} | {} |", ROWS / groups);
        for count in COUNTS {
            // The outer sum leaves one row, so that results weigh nothing beside the shuffle.
            let per_group = format!("SELECT {count} AS users FROM events GROUP BY n % {groups}");
            let sql = format!("SELECT sum(users) FROM ({per_group})");
            ctx.sql(&sql).await?.collect().await?;
            print!(" {} |", meter.take_total() / groups.unsigned_abs());
        }
        println!();
    }
    Ok(())
}

/// Notes the sizes of a job's shuffle files whenever a task starts. Ballista deletes them as
/// soon as the job ends, but those of one stage are whole by the time the next begins.
#[derive(Default)]
struct Meter {
    engine: DefaultExecutionEngine,
    sizes: Mutex<HashMap<PathBuf, u64>>,
}

impl Meter {
    fn sizes(&self) -> MutexGuard<'_, HashMap<PathBuf, u64>> {
        self.sizes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note(&self, path: &Path) -> io::Result<()> {
        if path.is_dir() {
            for entry in fs::read_dir(path)? {
                self.note(&entry?.path())?;
            }
        } else if let Ok(file) = path.metadata() {
            self.sizes().insert(path.to_owned(), file.len());
        }
        Ok(())
    }

    fn take_total(&self) -> u64 {
        self.sizes().drain().map(|(_, bytes)| bytes).sum()
    }
}

impl ExecutionEngine for Meter {
    fn create_query_stage_exec(
        &self,
        job: JobId,
        stage: usize,
        task: usize,
        partitions: Vec<usize>,
        plan: Arc<dyn ExecutionPlan>,
        work_dir: &str,
        config: &SessionConfig,
    ) -> datafusion::error::Result<Arc<dyn QueryStageExecutor>> {
        let job_dir = Path::new(work_dir).join(job.as_str());
        for earlier in 0..stage {
            self.note(&job_dir.join(earlier.to_string()))?;
        }
        self.engine.create_query_stage_exec(job, stage, task, partitions, plan, work_dir, config)
    }
}

async fn run_scheduler(address: SocketAddr) -> Result<()> {
    let mut config = SchedulerConfig {
        bind_port: address.port(),
        external_host: address.ip().to_string(),
        ..SchedulerConfig::default()
    };
    datafusion_hll_ballista::register_on_scheduler(&mut config);
    let cluster = BallistaCluster::new_from_config(&config).await?;
    start_server(cluster, address, Arc::new(config)).await?;
    Err("the scheduler stopped".into())
}

async fn run_executor(scheduler: SocketAddr, mut config: ExecutorProcessConfig) -> Result<()> {
    wait_for(scheduler).await;
    datafusion_hll_ballista::register_on_executor(&mut config);
    start_executor_process(Arc::new(config)).await?;
    Err("the executor stopped".into())
}

async fn wait_for(scheduler: SocketAddr) {
    while TcpStream::connect(scheduler).is_err() {
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

fn free_addresses() -> io::Result<[SocketAddr; 3]> {
    let listen = || TcpListener::bind((Ipv4Addr::LOCALHOST, 0));
    // All three are open at once, so their ports differ.
    let (a, b, c) = (listen()?, listen()?, listen()?);
    Ok([a.local_addr()?, b.local_addr()?, c.local_addr()?])
}

/// One file for each partition. Multiplying by an odd number keeps the ids distinct and makes
/// them as hard to compress as real ones.
fn write_events(folder: &Path) -> Result<()> {
    const SCATTER: i64 = 0x2545_F491_4F6C_DD1D;
    let rows_per_file = ROWS / PARTITIONS;
    for part in 0..PARTITIONS {
        let rows = part * rows_per_file..(part + 1) * rows_per_file;
        let n: Int64Array = rows.clone().collect();
        let users: Int64Array = rows.map(|n| n.wrapping_mul(SCATTER)).collect();
        let batch = RecordBatch::try_from_iter([
            ("n", Arc::new(n) as ArrayRef),
            ("user_id", Arc::new(users) as ArrayRef),
        ])?;
        let file = File::create(folder.join(format!("part-{part}.parquet")))?;
        let mut writer = ArrowWriter::try_new(file, batch.schema(), None)?;
        writer.write(&batch)?;
        writer.close()?;
    }
    Ok(())
}
