//! A write's output goes to a hidden folder, and is published from there when it is complete.
//!
//! When its input fails, DataFusion closes what it has written as a valid, shorter file. And a
//! query is run only once, so the partitions that it writes are known only afterwards.

use std::fs;
use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::{exec_err, not_impl_err};
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::object_store::ObjectStoreExt;
use datafusion::object_store::path::Path;
use datafusion::parquet::arrow::ArrowWriter;
use futures::StreamExt;

use super::delta::Delta;
use super::folder::Folder;
use super::moves::Target;
use super::request::{Fixed, Mode, Request};
use super::{folder_names, insert, lines, readable, types};
use crate::tables::error::{TableErrorKind, plain_message};
use crate::tables::file_type::{FileType, Kind};
use crate::tables::lakes::Lake;
use crate::tables::markers::Write;
use crate::tables::places::{self, describe, url_at};

/// Output that is not yet where the user asked for it.
pub struct Staged {
    target: Target,
    write: Write,
    sink: Sink,
    /// The columns of a Parquet folder with no keys, which has a file even if it has no rows.
    columns: Option<SchemaRef>,
    /// On a disk, the nearest folder that was there before.
    top: Path,
}

enum Sink {
    File,
    Folder(Folder),
    Delta(Delta),
}

impl Staged {
    /// If `plan` writes files, makes it write them to a hidden place. Nothing is written yet.
    pub async fn divert(
        plan: &mut LogicalPlan,
        fixed: Fixed,
        state: &SessionState,
    ) -> Result<Option<Self>> {
        match plan {
            LogicalPlan::Analyze(it) if writes_files(&it.input) => {
                return not_impl_err!(
                    "EXPLAIN ANALYZE would write in place. Analyze the query alone."
                );
            }
            LogicalPlan::Explain(explain) => {
                let plan = Arc::make_mut(&mut explain.plan);
                return request(plan, fixed, state).and(Ok(None));
            }
            _ => {}
        }
        let Some((copy, request)) = request(plan, fixed, state)? else { return Ok(None) };
        let url = places::parse(&copy.output_url)?;
        if url.get_glob().is_some() {
            return exec_err!("cannot write {}: *, ? and [ are wildcards", copy.output_url);
        }
        let target = Target { store: state.runtime_env().object_store(&url)?, url };
        let staged = Self::of(copy, request, target.clone(), state).await;
        staged.map(Some).map_err(|error| cannot_write(&target, &error))
    }

    async fn of(
        copy: &mut CopyTo,
        request: Request,
        mut target: Target,
        state: &SessionState,
    ) -> Result<Self> {
        // As in DataFusion, an ending tells one file from a folder of them.
        let is_file =
            target.url.file_extension().is_some() && request.keys.is_empty() && !request.is_delta;
        // Write through a symbolic link, not over it.
        if let Some(Ok(real)) = target.on_disk(target.path()).map(Path::from_filesystem_path) {
            target.url = url_at(&target.url, &real, false)?;
        }
        check_place(&target, is_file).await?;
        let lake = Lake::around(&target.url, &*target.store).await?;
        if let Some(lake) = lake
            && !(request.is_delta && lake.as_delta_table(&target.url)?.is_some())
        {
            return lake.refuse_writing(&target.url);
        }

        let kind = FileType::from_name(&format!(".{}", copy.file_type.get_ext())).map(|it| it.kind);
        let Some(kind) = kind else { return not_impl_err!("{} is not written", copy.file_type) };
        readable::check_columns(copy)?;
        let (mut columns, mut folder) = (None, target.path().clone());
        let sink = if request.is_delta {
            Sink::Delta(Delta::prepare(copy, request, &target, state).await?)
        } else {
            let sink = if !is_file {
                Sink::Folder(Folder::prepare(copy, (request.clone(), kind), &target, state).await?)
            } else if request.mode == Mode::Append {
                return exec_err!(
                    "a file cannot be appended to. End its name with / for a folder."
                );
            } else {
                readable::check_ending(copy, kind)?;
                folder = folder.parent().unwrap_or_default();
                Sink::File
            };
            folder_names::spell_keys(copy, state)?;
            lines::as_lines(copy, state)?;
            if kind == Kind::Parquet {
                tune_parquet(copy, &request)?;
                columns = request.keys.is_empty().then(|| Arc::clone(copy.input.schema().inner()));
            }
            sink
        };

        let mut above = std::iter::successors(Some(folder.clone()), Path::parent);
        let top =
            above.find(|it| target.on_disk(it).is_none_or(|it| it.exists())).unwrap_or_default();
        let write = Write::new(folder);
        let name = if is_file { "output.partial" } else { "output" };
        copy.output_url = url_at(&target.url, &write.staging().join(name), !is_file)?.to_string();
        Ok(Self { target, write, sink, columns, top })
    }

    /// Makes the hidden folder, or writes and deletes a file in its place, before the query runs.
    /// DataFusion's text writers do not say why they failed.
    pub async fn try_rights(&self) -> Result<()> {
        let (store, hidden) = (&self.target.store, self.write.staging());
        let tried = async {
            if let Some(folder) = self.target.on_disk(&hidden) {
                return Ok(fs::create_dir_all(folder)?);
            }
            let file = hidden.join("trial");
            store.put(&file, Default::default()).await?;
            if let Sink::Delta(delta) = &self.sink {
                delta.try_commits(&file, &self.target).await?;
            }
            self.target.delete([file]).await
        };
        tried.await.map_err(|error| cannot_write(&self.target, &error))
    }

    /// Puts the output in place. Returns a warning if that was done, but not all was tidied.
    pub async fn publish(&mut self, rows: u64, state: &SessionState) -> Result<Option<String>> {
        let untidy = self.put_in_place(rows, state).await;
        let untidy = untidy.map_err(|error| cannot_write(&self.target, &error))?;
        let left = self.target.delete_folder(&self.write.staging()).await.err();
        let target = describe(&self.target.url, self.target.path());
        let untidy = untidy.or(left.as_ref().map(plain_message));
        Ok(untidy.map(|cause| format!("{target} is written, but could not be tidied: {cause}")))
    }

    async fn put_in_place(&mut self, rows: u64, state: &SessionState) -> Result<Option<String>> {
        let Self { target, write, sink, columns, .. } = self;
        let mut staged = target.list(&write.staging()).await?;
        if staged.is_empty() && rows > 0 {
            return exec_err!(
                "its rows are not in the hidden folder that they were written to. On a cluster, \
                 every machine must reach the same files at this path."
            );
        }
        if let Some(columns) = columns.as_ref().filter(|_| staged.is_empty()) {
            let empty =
                ArrowWriter::try_new(Vec::new(), Arc::clone(columns), None)?.into_inner()?;
            let path = write.staging().join("output").join("empty.parquet");
            target.store.put(&path, empty.into()).await?;
            staged = target.list(&write.staging()).await?;
        }
        staged.sort_by(|a, b| a.location.cmp(&b.location));
        match (sink, &staged[..]) {
            (Sink::File, [file]) => {
                let old = target.find(target.path()).await?;
                target.move_file(file, target.path(), old).await.and(Ok(None))
            }
            (Sink::File, _) => exec_err!("{} files were written in place of one", staged.len()),
            (Sink::Folder(folder), _) => folder.publish(staged, write, target).await,
            (Sink::Delta(delta), _) => delta.commit(write, target, state).await,
        }
    }

    /// DataFusion's text writers call a failed upload a bug of their own, and drop its cause.
    pub fn explain(&self, error: DataFusionError) -> DataFusionError {
        let DataFusionError::Internal(detail) = error.find_root() else { return error };
        let cause = "its store may have refused it, run out of room or stopped answering";
        let cause = DataFusionError::Execution(format!("{cause}. DataFusion says: {detail}"));
        cannot_write(&self.target, &cause)
    }

    /// Removes what a statement that did not finish has written. Returns what the user should
    /// know, unless the target is as it was and nothing is left.
    pub async fn discard(self) -> Option<String> {
        let Self { target, write, sink, top, .. } = &self;
        let is_done = match sink {
            Sink::File => Ok(false),
            Sink::Folder(folder) => folder.discard(write, target).await,
            Sink::Delta(delta) => delta.is_committed(write, target).await,
        };
        let removal = target.delete_folder(&write.staging()).await;
        target.prune(&write.folder, top);
        let (name, hidden) =
            (describe(&target.url, target.path()), describe(&target.url, &write.staging()));
        match (is_done, removal) {
            (Ok(true), _) => Some(format!("{name} has the new rows all the same")),
            (Ok(false), Ok(())) => None,
            (Ok(false), Err(_)) => Some(format!("unfinished output may be left in {hidden}")),
            (Err(_), _) => Some(format!(
                "unfinished output for {name} may be left. It reads as it was before or with all \
                 the new rows, and the next write settles it."
            )),
        }
    }
}

fn writes_files(plan: &LogicalPlan) -> bool {
    matches!(plan, LogicalPlan::Copy(_)) || insert::target(plan).is_some()
}

/// The `COPY` that a plan is or stands for.
fn request<'a>(
    plan: &'a mut LogicalPlan,
    fixed: Fixed,
    state: &SessionState,
) -> Result<Option<(&'a mut CopyTo, Request)>> {
    let guessed = insert::as_copy(plan, &fixed, state)?;
    let LogicalPlan::Copy(copy) = plan else { return Ok(None) };
    let mut request = Request { fixed, is_insert: guessed.is_some(), ..Request::take(copy)? };
    for key in &mut request.keys {
        if let Some(compared) = guessed.iter().flatten().find(|it| it.name() == key.name()) {
            *key = Arc::new(compared.clone());
        }
    }
    if !request.is_delta {
        folder_names::spell_fixed(&mut request, state)?;
    }
    Ok(Some((copy, request)))
}

fn tune_parquet(copy: &mut CopyTo, request: &Request) -> Result<()> {
    if !request.keys.is_empty() {
        // With it, each partition's file takes a megabyte until the query ends.
        let parallelism = copy.options.entry("format.allow_single_file_parallelism".to_owned());
        parallelism.or_insert_with(|| "false".to_owned());
    }
    if request.keeps_nanoseconds { Ok(()) } else { types::make_readable(copy) }
}

/// A store would let a file and a folder share a name, and readers would see only the file.
async fn check_place(target: &Target, is_file: bool) -> Result<()> {
    let (has_file, has_folder) = match target.on_disk(target.path()).map(fs::metadata) {
        Some(Ok(found)) if !found.is_file() && !found.is_dir() => {
            return exec_err!("it is not a file or folder; to print rows, use SELECT");
        }
        Some(found) => found.map_or((false, false), |it| (it.is_file(), it.is_dir())),
        None if is_file => {
            (false, target.store.list(Some(target.path())).next().await.transpose()?.is_some())
        }
        None if target.path().as_ref().is_empty() => (false, true),
        None => (target.find(target.path()).await?.is_some_and(|file| file.size > 0), false),
    };
    match (is_file, has_file, has_folder) {
        (true, _, true) => {
            exec_err!("it is a folder. To write files into it, end its name with /.")
        }
        (false, true, _) => exec_err!("it is a file, so no folder can have its name"),
        _ => Ok(()),
    }
}

fn cannot_write(target: &Target, cause: &DataFusionError) -> DataFusionError {
    TableErrorKind::Unwritable
        .at(format!("cannot write {}", describe(&target.url, target.path())), cause)
}
