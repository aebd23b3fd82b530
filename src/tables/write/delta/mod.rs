//! Staged rows become one commit of a Delta table, through the `deltalake` crate.

mod columns;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::runtime::SpawnedTask;
use datafusion::common::{ScalarValue, exec_datafusion_err, exec_err, plan_err};
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::{ListingOptions, ListingTable, ListingTableConfig};
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::SessionState;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{Expr, ident, lit};
use datafusion::object_store::path::Path;
use datafusion::object_store::{self, ObjectStoreExt, PutMode};
use datafusion::prelude::DataFrame;
use deltalake::DeltaTable;
use deltalake::delta_datafusion::DeltaSessionContext;
use deltalake::kernel::EagerSnapshot;
use deltalake::kernel::transaction::CommitProperties;
use deltalake::logstore::LogStoreRef;
use deltalake::operations::write::WriteBuilder;
use deltalake::protocol::SaveMode;
use deltalake::protocol::checkpoints::create_checkpoint;

use super::moves::Target;
use super::request::{Mode, Partition, Request};
use crate::tables::delta::{Commits, describe, log_store};
use crate::tables::error::plain_message;
use crate::tables::file_type::FileType;
use crate::tables::listing::{inner_path, is_hidden, looks_like_data};
use crate::tables::markers::Write;
use crate::tables::places::url_at;
use crate::tables::versions::AsOf;

/// How often a write starts again because another has committed first.
const ATTEMPTS: u64 = 10;

/// Spark's default, for a table that does not set one.
const CHECKPOINT_INTERVAL: u64 = 10;

/// It lies in the log of a new table until the first commit. Without a log, the files that were
/// written so far would be read as a plain folder.
const UNBORN: &str = ".hll-sql-new";

pub(super) struct Delta {
    request: Request,
    schema: SchemaRef,
    /// The version that was last tried for.
    tried: Option<u64>,
}

impl Delta {
    /// Makes a `COPY` stage the table's columns, keys included.
    pub(super) async fn prepare(
        copy: &mut CopyTo,
        mut request: Request,
        target: &Target,
        state: &SessionState,
    ) -> Result<Self> {
        if let Some(option) = copy.options.keys().next() {
            return plan_err!("a Delta table takes the option 'mode', and not '{option}'");
        }
        let schema = match latest(target, &log(target, state)?).await? {
            None => Arc::new(columns::of_query(copy)?),
            Some(table) => {
                let keys = table.metadata().partition_columns();
                let spelled = |keys: &[String]| keys.join(", ").to_lowercase();
                if !copy.partition_by.is_empty() && spelled(&copy.partition_by) != spelled(keys) {
                    return plan_err!("the table is PARTITIONED BY ({})", keys.join(", "));
                }
                copy.partition_by = keys.to_vec();
                table.arrow_schema()
            }
        };
        columns::conform(copy, &schema, &copy.partition_by.clone())?;
        request.find_keys(copy)?;
        copy.partition_by.clear();
        // Those of an existing table are checked for NULLs when they are committed.
        let fields = schema.fields().iter().map(|it| it.as_ref().clone().with_nullable(true));
        let schema = Arc::new(Schema::new(Vec::from_iter(fields)));
        Ok(Self { request, schema, tried: None })
    }

    /// Refuses a server on which one writer's commit could replace another's. `file` is there.
    pub(super) async fn try_commits(&self, file: &Path, target: &Target) -> Result<()> {
        match target.store.put_opts(file, Default::default(), PutMode::Create.into()).await {
            Err(object_store::Error::AlreadyExists { .. }) => Ok(()),
            Err(error) => Err(error.into()),
            Ok(_) => exec_err!(
                "the server ignores If-None-Match, so two commits at once could lose one. Use a \
                 server that has conditional writes."
            ),
        }
    }

    /// Returns a warning if the commit is there, but its checkpoint is not.
    pub(super) async fn commit(
        &mut self,
        write: &Write,
        target: &Target,
        state: &SessionState,
    ) -> Result<Option<String>> {
        let (log, rows) = (log(target, state)?, self.staged_rows(write, target, state)?);
        let written = self.partitions(&rows).await?;
        for attempt in 1..=ATTEMPTS {
            let table = latest(target, &log).await?;
            let version = table.as_ref().map_or(0, |table| table.version() + 1);
            let interval = table.as_ref().and_then(|it| it.table_properties().checkpoint_interval);
            let mut builder = self.builder(&log, table, &rows, write);
            if version == 0 {
                target.store.put(&in_log(target, UNBORN), Default::default()).await?;
            } else {
                match self.request.mode {
                    Mode::AddPartitions => {
                        self.check_new(&written, version - 1, target, state).await?
                    }
                    Mode::Append => {}
                    Mode::OverwritePartitions if written.is_empty() => return Ok(None),
                    Mode::Overwrite | Mode::OverwritePartitions => {
                        builder = builder.with_save_mode(SaveMode::Overwrite);
                        if let Some(predicate) = self.replaced(&written)? {
                            builder = builder.with_replace_where(predicate);
                        }
                    }
                }
            }
            self.tried = Some(version);
            let outcome = SpawnedTask::spawn(builder.into_future()).join_unwind().await;
            // The library can fail after its commit, or lose the answer to it.
            if let Err(error) = outcome.map_err(failed)? {
                match self.author(target).await? {
                    None => return Err(failed(error)),
                    Some(commit) if commit.contains(&write.id) => {}
                    Some(_) => {
                        tokio::time::sleep(Duration::from_millis(fastrand::u64(..100 * attempt)))
                            .await;
                        continue;
                    }
                }
            }
            let is_due = version % interval.map_or(CHECKPOINT_INTERVAL, u64::from) == 0;
            return Ok(tidy(log, version, is_due, target).await.err().as_ref().map(plain_message));
        }
        exec_err!("other writes committed first, {ATTEMPTS} times. Run the statement again.")
    }

    pub(super) async fn is_committed(&self, write: &Write, target: &Target) -> Result<bool> {
        Ok(self.author(target).await?.is_some_and(|commit| commit.contains(&write.id)))
    }

    /// The text of the commit that has the version which was tried for.
    async fn author(&self, target: &Target) -> Result<Option<String>> {
        let Some(version) = self.tried else { return Ok(None) };
        match target.store.get(&in_log(target, &format!("{version:020}.json"))).await {
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            found => Ok(Some(String::from_utf8_lossy(&found?.bytes().await?).into_owned())),
        }
    }

    /// It makes one attempt at the next version, so what was checked of the table still holds.
    fn builder(
        &self,
        log: &LogStoreRef,
        table: Option<EagerSnapshot>,
        rows: &DataFrame,
        write: &Write,
    ) -> WriteBuilder {
        let commit = CommitProperties::default()
            .with_max_retries(0)
            .with_create_checkpoint(false)
            .with_cleanup_expired_logs(Some(false))
            .with_metadata([("txnId".to_owned(), write.id.clone().into())]);
        let (state, plan) = rows.clone().into_parts();
        WriteBuilder::new(Arc::clone(log), table)
            .with_input_plan(plan)
            .with_session_state(Arc::new(state))
            .with_partition_columns(self.request.keys.iter().map(|key| key.name()))
            .with_commit_properties(commit)
    }

    /// In a session of the library's own, since its operators need its planner.
    fn staged_rows(
        &self,
        write: &Write,
        target: &Target,
        state: &SessionState,
    ) -> Result<DataFrame> {
        let context = DeltaSessionContext::with_runtime_env(Arc::clone(state.runtime_env()));
        let folder = url_at(&target.url, &write.staging().join("output"), true)?;
        let files = ListingTableConfig::new(folder)
            .with_listing_options(ListingOptions::new(Arc::new(ParquetFormat::new())))
            .with_schema(Arc::clone(&self.schema));
        context.into_inner().read_table(Arc::new(ListingTable::try_new(files)?))
    }

    /// A table with no keys is one partition, which every query writes.
    async fn partitions(&self, rows: &DataFrame) -> Result<Vec<Partition>> {
        if self.request.keys.is_empty() {
            return Ok(vec![Vec::new()]);
        }
        let keys = Vec::from_iter(self.request.keys.iter().map(|key| ident(key.name())));
        let mut written = Vec::new();
        for batch in rows.clone().select(keys)?.distinct()?.collect().await? {
            for row in 0..batch.num_rows() {
                let values =
                    batch.columns().iter().map(|key| ScalarValue::try_from_array(key, row));
                written.push(values.collect::<Result<_>>()?);
            }
        }
        Ok(written)
    }

    async fn check_new(
        &self,
        written: &[Partition],
        version: u64,
        target: &Target,
        state: &SessionState,
    ) -> Result<()> {
        let (written, url) =
            (HashSet::<_>::from_iter(written), url_at(&target.url, target.path(), true)?);
        for file in describe("", &url, Some(AsOf::Version(version)), state).await?.files {
            if self.request.partition(&file.keys).is_some_and(|it| written.contains(&it)) {
                return self.request.refuse_joining(&file.keys);
            }
        }
        Ok(())
    }

    /// Which rows an overwrite replaces, if not all.
    fn replaced(&self, written: &[Partition]) -> Result<Option<Expr>> {
        let has = |key: &str, value: &ScalarValue| match value.try_as_str() {
            _ if value.is_null() => ident(key).is_null(),
            Some(Some("")) => ident(key).is_null(),
            _ => ident(key).eq(lit(value.clone())),
        };
        let keys = &self.request.keys;
        if self.request.mode == Mode::Overwrite {
            let mut terms = Vec::new();
            for (name, value) in &self.request.fixed {
                for key in keys.iter().filter(|key| key.name().to_lowercase() == *name) {
                    terms.push(has(key.name(), &value.cast_to(key.data_type())?));
                }
            }
            return Ok(terms.into_iter().reduce(Expr::and));
        }
        let is_in = |partition: &Partition| {
            keys.iter().zip(partition).map(|(key, value)| has(key.name(), value)).reduce(Expr::and)
        };
        Ok(any_of(&Vec::from_iter(written.iter().filter_map(is_in))))
    }
}

/// As a balanced tree, since a chain of thousands would overflow the stack.
fn any_of(terms: &[Expr]) -> Option<Expr> {
    match terms.split_at(terms.len() / 2) {
        ([], only) => only.first().cloned(),
        (left, right) => Some(any_of(left)?.or(any_of(right)?)),
    }
}

/// The table as it is now, unless it is yet to be made.
async fn latest(target: &Target, log: &LogStoreRef) -> Result<Option<EagerSnapshot>> {
    if !Commits::list(target.path(), &*target.store).await?.is_empty() {
        return EagerSnapshot::try_new(&**log, None).await.map(Some).map_err(failed);
    }
    let files = target.list(target.path()).await?;
    let paths: Vec<_> = files.iter().map(|file| inner_path(&target.url, file)).collect();
    let is_data = |path: &&String| {
        let name = path.rsplit('/').next().unwrap_or_default();
        !is_hidden(path) && (FileType::from_name(name).is_some() || looks_like_data(name))
    };
    match paths.iter().find(is_data) {
        Some(path) if !paths.iter().any(|it| it.starts_with("_delta_log/")) => exec_err!(
            "it has {path} and no Delta log, so a new table would hide that file's rows. Write to \
             an empty folder."
        ),
        _ => Ok(None),
    }
}

async fn tidy(
    log: LogStoreRef,
    version: u64,
    is_checkpoint_due: bool,
    target: &Target,
) -> Result<()> {
    if version == 0 {
        return target.delete([in_log(target, UNBORN)]).await;
    }
    if is_checkpoint_due {
        let mut table = DeltaTable::new(log);
        table.load_version(version).await.map_err(failed)?;
        create_checkpoint(&table, None).await.map_err(failed)?;
    }
    Ok(())
}

fn log(target: &Target, state: &SessionState) -> Result<LogStoreRef> {
    log_store(&url_at(&target.url, target.path(), true)?, state)
}

fn in_log(target: &Target, name: &str) -> Path {
    target.path().clone().join("_delta_log").join(name)
}

fn failed(error: impl std::fmt::Display) -> DataFusionError {
    exec_datafusion_err!("{error}")
}
