//! The writer's side of [the markers](crate::tables::markers): taking turns, giving a verdict, and
//! carrying one out.

use std::time::Duration;

use chrono::TimeDelta;
use datafusion::error::Result;
use datafusion::object_store::path::Path;
use datafusion::object_store::{ObjectMeta, ObjectStoreExt, PutMode};

use super::moves::Target;
use crate::tables::markers::{Verdict, Write};

/// A write that has moved no file for this long is settled by the next. If it was only slow, it
/// fails and nothing is lost.
const PATIENCE: TimeDelta = TimeDelta::seconds(3);

/// Returns once `write` has the only marker in its table.
pub(super) async fn take_turn(write: &Write, target: &Target) -> Result<()> {
    loop {
        target.store.put(&write.marker(), Default::default()).await?;
        let files = target.list(&write.folder).await?;
        let mut others = Write::above(&write.folder, &*target.store).await?;
        others.extend(Write::among(&files).into_iter().filter(|other| other != write));
        let Some(other) = others.first() else { return Ok(()) };

        // Only times that the store gives are compared, since its clock need not be ours.
        let time_of = |file: Option<ObjectMeta>| file.map(|file| file.last_modified);
        let marked = time_of(target.find(&other.marker()).await?);
        let moved = files.iter().filter(|it| other.adds(&it.location)).map(|it| it.last_modified);
        let times = time_of(target.find(&write.marker()).await?).zip(moved.chain(marked).max());
        if times.is_some_and(|(now, last)| (now - last).abs() > PATIENCE) {
            settle(other, target).await?;
        } else {
            target.delete([write.marker()]).await?;
            tokio::time::sleep(Duration::from_millis(fastrand::u64(50..500))).await;
        }
    }
}

/// Finishes a write that has the verdict `Done`, and undoes any other. Says whether it was done.
pub(super) async fn settle(write: &Write, target: &Target) -> Result<bool> {
    let verdict = propose(write, Verdict::Undone, target).await?;
    match &verdict {
        Some(Verdict::Done { replaces }) => {
            delete_files(write, write.paths(replaces)?, target).await?
        }
        Some(Verdict::Undone) => undo(write, target).await?,
        None => {}
    }
    target.delete_folder(&write.staging()).await?;
    unmark(write, target).await?;
    Ok(matches!(verdict, Some(Verdict::Done { .. })))
}

/// The verdict that stands, which is the first that anyone gave. There is none if the write has
/// been settled already.
pub(super) async fn propose(
    write: &Write,
    ours: Verdict,
    target: &Target,
) -> Result<Option<Verdict>> {
    let (path, text) = (write.verdict_file(), serde_json::json!(ours).to_string());
    let verdict = match target.store.put_opts(&path, text.into(), PutMode::Create.into()).await {
        Ok(_) => Ok(ours),
        // Someone was first, or only the answer was lost.
        Err(error) => write.verdict(&*target.store).await?.ok_or(error),
    };
    let is_marked = target.find(&write.marker()).await?.is_some();
    Ok(is_marked.then_some(verdict).transpose()?)
}

/// The staged files go first, so that a writer which is still alive can move no more.
pub(super) async fn undo(write: &Write, target: &Target) -> Result<()> {
    target.delete_folder(&write.staging()).await?;
    let files = target.list(&write.folder).await?.into_iter().map(|file| file.location);
    delete_files(write, files.filter(|file| write.adds(file)).collect(), target).await
}

pub(super) async fn delete_files(write: &Write, files: Vec<Path>, target: &Target) -> Result<()> {
    target.delete(files.clone()).await?;
    files.iter().filter_map(Path::parent).for_each(|folder| target.prune(&folder, &write.folder));
    Ok(())
}

pub(super) async fn unmark(write: &Write, target: &Target) -> Result<()> {
    target.delete([write.marker()]).await?;
    target.delete([write.verdict_file()]).await
}
