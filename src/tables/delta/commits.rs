//! The versions that a Delta log has, and their times.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use datafusion::common::exec_err;
use datafusion::error::Result;
use datafusion::object_store::path::Path;
use datafusion::object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};
use serde_json::Value;

use crate::tables::versions::AsOf;

#[derive(Default)]
pub(in crate::tables) struct Commits {
    files: BTreeMap<u64, ObjectMeta>,
    last_checkpoint: Option<u64>,
}

impl Commits {
    /// The library passes over a commit of zero bytes, as a writer that died can leave, and so would
    /// read a version that never was. Such a log is refused.
    pub(in crate::tables) async fn list(table: &Path, store: &dyn ObjectStore) -> Result<Self> {
        let (log, mut commits) = (table.clone().join("_delta_log"), Self::default());
        for file in store.list_with_delimiter(Some(&log)).await?.objects {
            let name = file.location.filename().and_then(|name| name.split_once('.'));
            match name.and_then(|(version, ending)| Some((version.parse().ok()?, ending))) {
                Some((version, "json")) => drop(commits.files.insert(version, file)),
                Some((version, ending)) if ending.starts_with("checkpoint") && file.size > 0 => {
                    commits.last_checkpoint = commits.last_checkpoint.max(Some(version));
                }
                _ => {}
            }
        }
        commits.check(commits.last_checkpoint.map_or(0, |version| version + 1)..=u64::MAX)?;
        Ok(commits)
    }

    fn check(&self, versions: std::ops::RangeInclusive<u64>) -> Result<()> {
        match self.files.range(versions).find(|(_, file)| file.size == 0) {
            Some((version, _)) => exec_err!(
                "its Delta log has the commit {version:020}.json, which is empty. Restore that \
                 file, or delete it if it is the last."
            ),
            None => Ok(()),
        }
    }

    pub(in crate::tables) fn is_empty(&self) -> bool {
        self.latest().is_none()
    }

    fn latest(&self) -> Option<u64> {
        self.files.keys().next_back().copied().max(self.last_checkpoint)
    }

    pub(super) async fn version(
        &self,
        as_of: Option<AsOf>,
        store: &dyn ObjectStore,
    ) -> Result<u64> {
        let Some(latest) = self.latest() else {
            return exec_err!(
                "its Delta log is empty, so which of its files are in the table is not known. If its \
                 first write did not finish, run that again. Otherwise restore _delta_log, or \
                 remove it if this is a plain folder."
            );
        };
        let version = match as_of {
            None => latest,
            Some(AsOf::Version(version)) if version <= latest => version,
            Some(AsOf::Version(version)) => {
                return exec_err!("it has no version {version}. The latest is {latest}.");
            }
            Some(AsOf::Time(time)) => self.at(time, store).await?,
        };
        if Some(version) < self.last_checkpoint {
            self.check(0..=version)?;
        }
        Ok(version)
    }

    /// The last version that is no later than `time`.
    async fn at(&self, time: DateTime<Utc>, store: &dyn ObjectStore) -> Result<u64> {
        let commits = Vec::from_iter(&self.files);
        let (mut low, mut high) = (0, commits.len());
        while low < high {
            let middle = (low + high) / 2;
            match time_of(commits[middle].1, store).await? <= time {
                true => low = middle + 1,
                false => high = middle,
            }
        }
        match (low.checked_sub(1), commits.first()) {
            (Some(found), _) => Ok(*commits[found].0),
            (_, Some((_, first))) => {
                let first = time_of(first, store).await?;
                exec_err!("it has no version as of {time}. The earliest in its log is of {first}.")
            }
            _ => exec_err!("its Delta log has only a checkpoint, so it has no times"),
        }
    }
}

/// As in Spark, that of the file, unless the table records times in its commits.
async fn time_of(commit: &ObjectMeta, store: &dyn ObjectStore) -> Result<DateTime<Utc>> {
    let text = store.get(&commit.location).await?.bytes().await?;
    let first = serde_json::Deserializer::from_slice(&text).into_iter::<Value>().next();
    let recorded = first.and_then(|it| it.ok()?["commitInfo"]["inCommitTimestamp"].as_i64());
    let millis = recorded.unwrap_or(commit.last_modified.timestamp_millis());
    Ok(DateTime::from_timestamp_millis(millis).unwrap_or_default())
}
