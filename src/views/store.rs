//! The folder that holds the views.
//!
//! A view changes when its next numbered manifest is created, which only one writer can do. Each
//! of its files has in its name the number that it was written for. So once that number is taken,
//! a file that no manifest lists can never be listed, and is deleted.

use std::collections::{BTreeMap, HashSet};

use datafusion::catalog::Session;
use datafusion::common::{exec_datafusion_err, plan_err};
use datafusion::error::Result;
use datafusion::object_store::path::Path;
use datafusion::object_store::{self, ObjectMeta, ObjectStoreExt, PutMode};
use percent_encoding::percent_decode_str;

use super::manifest::{Manifest, Unreadable};
use crate::tables::places;
use crate::tables::write::moves::Target;

/// Readers pass over a name that starts with `_`, so a table's own folder can hold its views.
const MANIFESTS: &str = "_manifests";
const SEGMENTS: &str = "_segments";

/// In bytes. A file's name can hold three times as many, and more.
const LONGEST_NAME: usize = 64;

/// The manifests of one view, by their numbers.
pub(super) type History = BTreeMap<u64, ObjectMeta>;

pub(super) struct Store(pub(super) Target);

impl Store {
    pub(super) fn open(folder: &str, state: &dyn Session) -> Result<Self> {
        let url = places::parse(folder)?;
        if url.get_glob().is_some() {
            return plan_err!(
                "the folder of the views, {folder}, cannot have *, ? or [ in its name"
            );
        }
        Ok(Self(Target { store: state.runtime_env().object_store(&url)?, url }))
    }

    /// Every view, in one request.
    pub(super) async fn list(&self) -> Result<BTreeMap<String, History>> {
        let (folder, mut views) =
            (self.0.path().clone().join(MANIFESTS), BTreeMap::<_, History>::new());
        for file in self.0.store.list_with_delimiter(Some(&folder)).await?.objects {
            let stem = file.location.filename().and_then(|name| name.strip_suffix(".json"));
            let Some((name, number)) = stem.and_then(|stem| stem.split_once('.')) else { continue };
            let view = percent_decode_str(&name.replace('-', "%")).decode_utf8_lossy().into_owned();
            if let Some(number) = number.parse().ok().filter(|_| escaped(&view) == name) {
                views.entry(view).or_default().insert(number, file);
            }
        }
        Ok(views)
    }

    pub(super) async fn history(&self, view: &str) -> Result<History> {
        Ok(self.list().await?.remove(view).unwrap_or_default())
    }

    /// There is none if it has been deleted since it was listed.
    pub(super) async fn read(
        &self,
        file: &ObjectMeta,
    ) -> Result<Option<Result<Manifest, Unreadable>>> {
        Ok(self.bytes(&file.location).await?.map(|bytes| Manifest::parse(&bytes)))
    }

    pub(super) async fn bytes(&self, path: &Path) -> Result<Option<bytes::Bytes>> {
        match self.0.store.get(path).await {
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            found => Ok(Some(found?.bytes().await?)),
        }
    }

    pub(super) fn segments(&self, view: &str) -> Path {
        self.0.path().clone().join(SEGMENTS).join(escaped(view))
    }

    /// Makes `manifest` the one after `before`. Says whether it is, or another writer came first.
    pub(super) async fn commit(
        &self,
        view: &str,
        before: &History,
        manifest: &Manifest,
    ) -> Result<bool> {
        let name = format!("{}.{:020}.json", escaped(view), next_number(before));
        let path = self.0.path().clone().join(MANIFESTS).join(name);
        let bytes = manifest.to_bytes().map_err(|error| exec_datafusion_err!("{error}"))?;
        if let Err(error) =
            self.0.store.put_opts(&path, bytes.clone().into(), PutMode::Create.into()).await
        {
            // The answer may have been lost, and not the request.
            match self.bytes(&path).await? {
                Some(found) if found == bytes => {}
                Some(_) => return Ok(false),
                None => return Err(error.into()),
            }
        }
        // A number is also free once the view has been dropped, or has moved on by two.
        let (now, last) = (self.history(view).await?, before.last_key_value());
        let follows = last.map_or(now.len() == 1, |(number, file)| now.get(number) == Some(file));
        if !follows {
            self.0.delete([path]).await?;
        }
        Ok(follows)
    }

    /// Deletes all but the last `kept` manifests, and the files that none of those lists.
    pub(super) async fn sweep(&self, view: &str, kept: usize) -> Result<()> {
        let (files, history) =
            (self.0.list(&self.segments(view)).await?, self.history(view).await?);
        let (mut needed, next) = (HashSet::new(), next_number(&history));
        for file in history.values().rev().take(kept) {
            match self.read(file).await? {
                Some(Ok(manifest)) => needed.extend(manifest.files().map(|file| file.name.clone())),
                Some(Err(Unreadable::Damaged)) => {}
                None | Some(Err(Unreadable::Newer(_))) => return Ok(()),
            }
        }
        // The oldest go first, or a kill could bring one back.
        for file in history.values().take(history.len().saturating_sub(kept)) {
            self.0.delete([file.location.clone()]).await?;
        }
        let is_garbage = |name: &str| {
            number_of(view, name).is_some_and(|number| kept == 0 || number < next)
                && !needed.contains(name)
        };
        let files = files.into_iter().map(|file| file.location);
        self.0.delete(files.filter(|path| path.filename().is_some_and(is_garbage))).await?;
        if kept == 0 {
            self.0.prune(&self.segments(view), self.0.path());
            self.0.prune(&self.0.path().clone().join(MANIFESTS), self.0.path());
        }
        Ok(())
    }
}

pub(super) fn next_number(history: &History) -> u64 {
    history.keys().next_back().map_or(1, |last| last.saturating_add(1))
}

/// The start of the names of the files that one attempt writes. An error that names such a file
/// names its view too.
pub(super) fn file_prefix(view: &str, number: u64) -> String {
    format!("view-{}.{number}.{:08x}", escaped(view), fastrand::u32(..))
}

fn number_of(view: &str, file: &str) -> Option<u64> {
    file.strip_prefix(&format!("view-{}.", escaped(view)))?.split_once('.')?.0.parse().ok()
}

pub(super) fn check_name(view: &str) -> Result<()> {
    match view.len() {
        1..=LONGEST_NAME => Ok(()),
        length => {
            plan_err!("a materialized view's name has from 1 to {LONGEST_NAME} bytes, not {length}")
        }
    }
}

/// The same on every file system, and never a path: any other byte is `-` and two digits.
fn escaped(view: &str) -> String {
    let spell = |byte: u8| match byte {
        b'a'..=b'z' | b'0'..=b'9' | b'_' => char::from(byte).to_string(),
        _ => format!("-{byte:02x}"),
    };
    view.bytes().map(spell).collect()
}
