//! `SHOW MATERIALIZED VIEWS`.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray, UInt64Array};
use datafusion::error::Result;
use datafusion::execution::SessionState;

use super::catalog::{Catalog, View, table_of};
use super::manifest::StoredFile;
use super::query::Query;
use super::segments::coverage;
use super::store::Store;
use crate::tables::plain_message;

/// How much of its table a view covers.
struct Covered {
    files: u64,
    of_files: u64,
    /// By their sizes, from 0 to 1.
    share: f64,
}

pub(super) async fn show(catalog: &Catalog, state: &SessionState) -> Result<RecordBatch> {
    let store = catalog.store(state)?;
    let (views, mut covered) = (catalog.views(&store).await?, Vec::new());
    for view in &views {
        covered.push(measure(view, &store, state).await);
    }
    let manifests = || views.iter().map(|view| view.manifest.as_ref().ok());
    let total = |of: fn(&StoredFile) -> u64| -> ArrayRef {
        let totals = manifests().map(|it| Some(it?.files().map(of).fold(0, u64::saturating_add)));
        Arc::new(totals.collect::<UInt64Array>())
    };
    let known = || covered.iter().map(|it| it.as_ref().ok());
    let status = |it: &Result<Covered>| match it {
        Ok(covered) if covered.files == covered.of_files => "fresh".to_owned(),
        Ok(_) => "stale".to_owned(),
        Err(error) => format!("unused: {}", plain_message(error)),
    };
    let columns: [(_, ArrayRef); 9] = [
        ("name", Arc::new(StringArray::from_iter_values(views.iter().map(|view| &view.name)))),
        ("table", Arc::new(manifests().map(|it| Some(&it?.table)).collect::<StringArray>())),
        ("rows", total(|file| file.rows)),
        ("size_bytes", total(StoredFile::size)),
        ("files_covered", Arc::new(known().map(|it| Some(it?.files)).collect::<UInt64Array>())),
        ("table_files", Arc::new(known().map(|it| Some(it?.of_files)).collect::<UInt64Array>())),
        ("coverage", Arc::new(known().map(|it| Some(it?.share)).collect::<Float64Array>())),
        ("status", Arc::new(StringArray::from_iter_values(covered.iter().map(status)))),
        ("definition", Arc::new(manifests().map(|it| Some(&it?.sql)).collect::<StringArray>())),
    ];
    Ok(RecordBatch::try_from_iter(columns)?)
}

async fn measure(view: &View, store: &Store, state: &SessionState) -> Result<Covered> {
    let manifest = view.manifest()?;
    let table = table_of(&Query::parse(&manifest.sql, state)?, manifest, state).await?;
    view.bind(&table, store, state).await?;
    let (files, is_its_table) = (table.files(), table.root() == Some(&manifest.table));
    let covering = coverage(if is_its_table { &manifest.segments } else { &[] }, &files);
    let covered: Vec<_> =
        files.iter().zip(covering).filter_map(|(file, it)| it.and(Some(file.size))).collect();
    let size: u64 = files.iter().map(|file| file.size).sum();
    let share = if size == 0 { 1.0 } else { covered.iter().sum::<u64>() as f64 / size as f64 };
    Ok(Covered { files: covered.len() as u64, of_files: files.len() as u64, share })
}
