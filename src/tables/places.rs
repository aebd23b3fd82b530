//! From a path that the user wrote to a URL. In every store a name means what it says, as on disk:
//! `%`, `#` and spaces are ordinary characters.

use std::path::PathBuf;
use std::sync::Arc;

use datafusion::common::{exec_datafusion_err, exec_err};
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::object_store::path::Path;
use datafusion::object_store::{ObjectStore, ObjectStoreExt};
use futures::StreamExt;
use glob::Pattern;

const WILDCARDS: [char; 3] = ['*', '?', '['];

/// The URL of a file, a folder, or a folder with a pattern.
pub fn parse(path: &str) -> Result<ListingTableUrl> {
    let Some((store, key)) = split_store(path) else { return ListingTableUrl::parse(path) };
    let Some(wildcard) = key.find(WILDCARDS) else { return in_store(store, key) };
    let (folder, pattern) = key.split_at(key[..wildcard].rfind('/').map_or(0, |slash| slash + 1));
    let pattern = Pattern::new(pattern).map_err(|error| exec_datafusion_err!("{error}"))?;
    ListingTableUrl::try_new(in_store(store, folder)?.get_url().clone(), Some(pattern))
}

/// The URL to read, and its store. `export [1].csv` is a name, not a pattern, if it exists.
pub(super) async fn locate(
    path: &str,
    runtime: &RuntimeEnv,
) -> Result<(ListingTableUrl, Arc<dyn ObjectStore>)> {
    let root = split_store(path).map_or("file:///", |(store, _)| store);
    let store = runtime.object_store(in_store(root, "")?)?;
    let name = if path.contains(WILDCARDS) { as_name(path, &*store).await } else { None };
    Ok((name.map_or_else(|| parse(path), Ok)?, store))
}

async fn as_name(path: &str, store: &dyn ObjectStore) -> Option<ListingTableUrl> {
    let Some((root, key)) = split_store(path) else {
        let local = std::path::Path::new(path);
        let root = ListingTableUrl::parse("file:///").ok()?;
        return url_at(&root, &Path::from_filesystem_path(local).ok()?, local.is_dir()).ok();
    };
    let url = in_store(root, key).ok()?;
    let is_folder = store.list(Some(url.prefix())).next().await.transpose().ok()?.is_some();
    (is_folder || store.head(url.prefix()).await.is_ok()).then_some(url)
}

/// The URL of `path` in the same store as `base`, with no character taken for a wildcard.
pub fn url_at(base: &ListingTableUrl, path: &Path, folder: bool) -> Result<ListingTableUrl> {
    let mut url = base.get_url().clone();
    if let Ok(mut segments) = url.path_segments_mut() {
        segments.clear().extend(path.parts());
        if folder {
            segments.push("");
        }
    }
    ListingTableUrl::try_new(url, None)
}

/// What a message calls `path` in the same store as `base`.
pub(super) fn describe(base: &ListingTableUrl, path: &Path) -> String {
    format!("{}{path}", base.object_store().as_str().trim_start_matches("file://"))
}

/// A path that means the same from any working directory.
pub(super) fn absolute(url: &ListingTableUrl) -> String {
    let pattern = url.get_glob().as_ref().map(|pattern| format!("/{pattern}"));
    describe(url, url.prefix()) + &pattern.unwrap_or_default()
}

/// `s3://bucket` and what follows its slash.
fn split_store(path: &str) -> Option<(&str, &str)> {
    let (scheme, rest) = path.split_once("://")?;
    let key = rest.split_once('/').map_or("", |(_, key)| key);
    let is_store = scheme != "file" && scheme.chars().all(|c| c.is_ascii_alphanumeric());
    is_store.then_some((&path[..path.len() - key.len()], key))
}

fn in_store(store: &str, key: &str) -> Result<ListingTableUrl> {
    if store.contains(['*', '?', '#', '@']) {
        return exec_err!("a bucket's name can hold no pattern, user or password");
    }
    let is_folder = key.is_empty() || key.ends_with('/');
    url_at(&ListingTableUrl::parse(store)?, &Path::parse(key)?, is_folder)
}

/// Where `path` is on the disk, if `base` is.
pub(super) fn local(base: &ListingTableUrl, path: &Path) -> Option<PathBuf> {
    let url = url_at(base, path, false).ok().filter(|url| url.scheme() == "file")?;
    url.get_url().to_file_path().ok()
}
