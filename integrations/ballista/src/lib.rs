//! Runs the functions of [`datafusion_hll`] on a Ballista cluster.
//!
//! Only a function's name and arguments travel in a plan, so each of the three kinds of process
//! has to know the functions: [`register_on_scheduler`], [`register_on_executor`] and, for the
//! client, [`session`] or [`connect`].

mod codec;
mod copy_options;
mod nested_loops;
mod planner;
mod remote_table;
mod spark_functions;
mod window_filters;

use std::sync::Arc;

use ballista::prelude::{SessionConfigExt, SessionContextExt};
use ballista_core::optimizer::ballista_default_optimizer_rules;
use ballista_core::registry::BallistaFunctionRegistry;
use ballista_core::utils::{default_config_producer, default_session_builder};
use ballista_executor::executor_process::ExecutorProcessConfig;
use ballista_scheduler::config::SchedulerConfig;
use datafusion::error::Result;
use datafusion::execution::{FunctionRegistry, SessionStateBuilder};
use datafusion::prelude::{SessionConfig, SessionContext};
use datafusion_hll::Session;
use datafusion_hll::session::SessionBuilder;
use datafusion_hll::{tables, views};

use crate::codec::Codec;
use crate::planner::DescribeTables;
use crate::window_filters::FoldWindowFilters;

/// Adds the functions to every session that a scheduler builds.
///
/// A session builder and codecs already in `config` are kept, so call this after setting your own.
///
/// ```no_run
/// use std::sync::Arc;
///
/// use ballista_scheduler::cluster::BallistaCluster;
/// use ballista_scheduler::config::SchedulerConfig;
/// use ballista_scheduler::scheduler_process::start_server;
///
/// # async fn run() -> Result<(), Box<dyn std::error::Error>> {
/// let mut config = SchedulerConfig::default();
/// datafusion_hll_ballista::register_on_scheduler(&mut config);
/// let cluster = BallistaCluster::new_from_config(&config).await?;
/// start_server(cluster, "127.0.0.1:50050".parse()?, Arc::new(config)).await?;
/// # Ok(())
/// # }
/// ```
pub fn register_on_scheduler(config: &mut SchedulerConfig) {
    let build: ballista_scheduler::SessionBuilder = match config.override_session_builder.take() {
        Some(theirs) => theirs,
        None => Arc::new(default_session_builder),
    };
    config.override_session_builder = Some(Arc::new(move |session: SessionConfig| {
        let state = build(session)?;
        let planner = Arc::new(DescribeTables::on_scheduler(Arc::clone(state.query_planner())));
        let state = SessionStateBuilder::new_from_existing(state).with_query_planner(planner);
        let mut state = tables::install(state).build();
        register(&mut state)?;
        views::aggregate_functions()
            .into_iter()
            .try_for_each(|it| state.register_udaf(it).map(drop))?;
        Ok(state)
    }));
    let codec =
        Codec::around(config.override_logical_codec.take(), config.override_physical_codec.take());
    config.override_logical_codec = Some(codec.clone());
    config.override_physical_codec = Some(codec);
}

/// Adds the functions to an executor.
///
/// A function registry and codecs already in `config` are kept, so call this after setting your own.
///
/// ```no_run
/// use std::sync::Arc;
///
/// use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
///
/// # async fn run() -> Result<(), Box<dyn std::error::Error>> {
/// let mut config = ExecutorProcessConfig::default();
/// datafusion_hll_ballista::register_on_executor(&mut config);
/// start_executor_process(Arc::new(config)).await?;
/// # Ok(())
/// # }
/// ```
pub fn register_on_executor(config: &mut ExecutorProcessConfig) {
    // Ballista's registry can be neither cloned nor registered into, so it is rebuilt.
    let theirs = config.override_function_registry.take().unwrap_or_default();
    let mut registry = BallistaFunctionRegistry {
        scalar_functions: theirs.scalar_functions.clone(),
        aggregate_functions: theirs.aggregate_functions.clone(),
        window_functions: theirs.window_functions.clone(),
        higher_order_functions: theirs.higher_order_functions.clone(),
    };
    for function in datafusion_hll::scalar_functions().into_iter().chain(tables::scalar_functions())
    {
        let name = function.name().to_owned();
        registry.scalar_functions.insert(name, function);
    }
    for function in
        datafusion_hll::aggregate_functions().into_iter().chain(views::aggregate_functions())
    {
        let name = function.name().to_owned();
        registry.aggregate_functions.insert(name, function);
    }
    config.override_function_registry = Some(Arc::new(registry));
    let codec =
        Codec::around(config.override_logical_codec.take(), config.override_physical_codec.take());
    config.override_logical_codec = Some(codec.clone());
    config.override_physical_codec = Some(codec);
}

/// A [`Session`] with these options, whose queries run through the scheduler at `url`. It opens
/// tables as any session does, and sends the executors what it found.
///
/// ```no_run
/// use datafusion_hll::Session;
///
/// # async fn run() -> datafusion::error::Result<()> {
/// let options = Session::builder().spark(true);
/// let session = datafusion_hll_ballista::session("df://127.0.0.1:50050", options).await?;
/// session.register_table("events", "s3://logs/events").await?;
/// let users = session.sql("SELECT approx_count_distinct(user_id) FROM events").await?;
/// println!("{}", users.text().await?);
/// # Ok(())
/// # }
/// ```
pub async fn session(url: &str, options: SessionBuilder) -> Result<Session> {
    let config =
        default_config_producer().with_ballista_logical_extension_codec(Codec::around(None, None));
    // Ballista makes its planner only as it takes a whole state over.
    let bare = SessionStateBuilder::new().with_config(config).build();
    let remote = SessionContext::remote_with_state(url, bare).await?.state();
    let state = SessionStateBuilder::new_with_default_features()
        .with_config(remote.config().clone().with_create_default_catalog_and_schema(true))
        .with_optimizer_rules(ballista_default_optimizer_rules())
        .with_query_planner(Arc::new(DescribeTables::on_client(Arc::clone(
            remote.query_planner(),
        ))));
    let session = options.cluster(state).build()?;
    session.context().clone().register_function_rewrite(Arc::new(FoldWindowFilters))?;
    Ok(session)
}

/// A client context that has the functions and runs its queries through the scheduler at `url`.
///
/// Nothing is sent until the first query runs.
///
/// ```no_run
/// # async fn run() -> datafusion::error::Result<()> {
/// let ctx = datafusion_hll_ballista::connect("df://127.0.0.1:50050").await?;
/// ctx.register_parquet("events", "events/", Default::default()).await?;
/// let users = ctx.sql("SELECT approx_count_distinct(user_id) FROM events").await?;
/// users.show().await?;
/// # Ok(())
/// # }
/// ```
pub async fn connect(url: &str) -> Result<SessionContext> {
    connect_with_config(url, default_config_producer()).await
}

/// [`connect`] with session settings of your own.
pub async fn connect_with_config(url: &str, config: SessionConfig) -> Result<SessionContext> {
    let state = SessionStateBuilder::new().with_default_features().with_config(config).build();
    // Ballista replaces a session's function lists as it takes it over, so ours go in afterwards.
    let mut ctx = SessionContext::remote_with_state(url, state).await?;
    register(&mut ctx)?;
    Ok(ctx)
}

fn register(registry: &mut dyn FunctionRegistry) -> Result<()> {
    datafusion_hll::register_all(registry)?;
    registry.register_function_rewrite(Arc::new(FoldWindowFilters))
}
