//! Staged files join a folder, by way of [its markers](crate::tables::markers).

use std::collections::HashSet;
use std::sync::Arc;

use chrono::TimeDelta;
use datafusion::common::exec_err;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::object_store::ObjectMeta;
use datafusion::object_store::path::Path;

use super::moves::Target;
use super::request::Request;
use super::{folder_columns, folder_names, old_files, settle};
use crate::tables::error::plain_message;
use crate::tables::file_type::{FileType, Kind};
use crate::tables::listing::inner_path;
use crate::tables::markers::{self, Verdict, Write};
use crate::tables::parquet::{ParquetFile, file_fields};
use crate::tables::partitions;

/// What a killed write had staged is deleted by the first write after this long.
const ABANDONED: TimeDelta = TimeDelta::days(7);

/// How far a write has come, which says how to take it back.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Staging,
    Marked,
    /// It may have the verdict `Done`.
    Proposed,
    Done,
}

pub(super) struct Folder {
    request: Request,
    kind: Kind,
    stage: Stage,
}

impl Folder {
    /// Refuses, before the query runs, what it can tell will be refused. And it makes the query's
    /// columns fit those of the newest Parquet file that may stay.
    pub(super) async fn prepare(
        copy: &mut CopyTo,
        (request, kind): (Request, Kind),
        target: &Target,
        state: &SessionState,
    ) -> Result<Self> {
        let all = markers::list(&target.url, &*target.store).await?;
        let going = old_files::replaced(&all, &HashSet::new(), (&request, kind), target).await?;
        let going = HashSet::<_>::from_iter(going);
        let newest = old_files::models(&all, &request, target)
            .into_iter()
            .filter(|(path, _)| FileType::from_name(path).is_none_or(|it| it.kind == Kind::Parquet))
            .map(|(path, file)| (!going.contains(&path), file))
            .max_by_key(|(stays, file)| (*stays, file.last_modified));
        if kind == Kind::Parquet
            && let Some((stays, file)) = newest
            && let Some(file) =
                ParquetFile::peek(Arc::clone(&target.store), file.clone(), state).await?
        {
            folder_columns::conform(copy, &file_fields(&file), stays)?;
        }
        Ok(Self { request, kind, stage: Stage::Staging })
    }

    /// Returns a warning if all was written, but not all was tidied.
    pub(super) async fn publish(
        &mut self,
        staged: Vec<ObjectMeta>,
        write: &Write,
        target: &Target,
    ) -> Result<Option<String>> {
        let named = |(number, file): (usize, &ObjectMeta)| self.published(file, number, write);
        let mut paths = Vec::from_iter(staged.iter().enumerate().map(named));
        let partition = |path: &String| self.request.partition(&partitions::texts(path));
        let written: HashSet<_> = paths.iter().filter_map(partition).collect();

        self.stage = Stage::Marked;
        settle::take_turn(write, target).await?;
        let all = target.list(&write.folder).await?;
        let models = old_files::models(&all, &self.request, target);
        let models = Vec::from_iter(models.into_iter().map(|(path, _)| path));
        folder_names::follow(&mut paths, &models, &self.request)?;
        let moves = Vec::from_iter(staged.into_iter().zip(write.paths(&paths)?));
        let replaces =
            old_files::replaced(&all, &written, (&self.request, self.kind), target).await?;
        let old = write.paths(&replaces)?;
        if let Err(error) = target.move_all(&moves).await {
            return if target.find(&write.marker()).await?.is_some() {
                Err(error)
            } else {
                overtaken()
            };
        }

        self.stage = Stage::Proposed;
        match settle::propose(write, Verdict::Done { replaces }, target).await? {
            Some(Verdict::Done { .. }) => self.stage = Stage::Done,
            // The next writer has settled this one, and has left its files only if it was done.
            None if target.list(&write.folder).await?.iter().any(|it| write.adds(&it.location)) => {
                self.stage = Stage::Done
            }
            _ => return overtaken(),
        }
        if let Err(error) = settle::delete_files(write, old, target).await {
            return exec_err!(
                "the new files are in place, but the old ones could not all be deleted: {}. Only \
                 this library passes over them, so run the statement again.",
                plain_message(&error)
            );
        }
        let tidied = async {
            settle::unmark(write, target).await?;
            target.delete(abandoned(&all, target)).await
        };
        Ok(tidied.await.err().map(|error| plain_message(&error)))
    }

    /// A staged file's path from the folder, under the names that Spark gives to partitions.
    fn published(&self, file: &ObjectMeta, number: usize, write: &Write) -> String {
        // The first name in the hidden folder stands for the target.
        let inner = file.location.prefix_match(&write.staging()).into_iter().flatten().skip(1);
        let mut names: Vec<_> = inner.map(|name| folder_names::published(name.as_ref())).collect();
        let name = names.pop().unwrap_or_default();
        let ending = name.split_once('.').map_or("", |(_, ending)| ending);
        // JSON is staged as lines of CSV.
        let ending = if self.kind == Kind::Json { &ending.replace("csv", "json") } else { ending };
        names.push(write.file_name(number, ending));
        names.join("/")
    }

    /// Takes back a write that failed or was cancelled. Says whether it turns out to be done.
    pub(super) async fn discard(&self, write: &Write, target: &Target) -> Result<bool> {
        match self.stage {
            Stage::Staging => Ok(false),
            // This needs no room, and no right but to delete.
            Stage::Marked => {
                settle::undo(write, target).await?;
                settle::unmark(write, target).await.and(Ok(false))
            }
            Stage::Proposed => settle::settle(write, target).await,
            Stage::Done => settle::settle(write, target).await.and(Ok(true)),
        }
    }
}

fn overtaken<T>() -> Result<T> {
    exec_err!("another write to it went first, and has undone this one. Run the statement again.")
}

/// The hidden files of the writes that have touched none of them for long.
fn abandoned(all: &[ObjectMeta], target: &Target) -> Vec<Path> {
    let owner = |file| markers::hidden_for(&inner_path(&target.url, file)).map(str::to_owned);
    let recent = all.iter().filter(|file| markers::now() - file.last_modified < ABANDONED);
    let live: HashSet<_> = recent.filter_map(owner).collect();
    let dead = all.iter().filter(|file| owner(file).is_some_and(|id| !live.contains(&id)));
    dead.map(|file| file.location.clone()).collect()
}
