//! Stores the view's rows for the files that a query would have had to scan.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::Int32Type;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::ident;
use datafusion::object_store::{ObjectMeta, ObjectStoreExt};
use datafusion::physical_plan::execute_stream;
use futures::TryStreamExt;

use super::definition::Definition;
use super::manifest::Segment;
use super::segments::{Writer, coverage, source};
use super::store::{Store, file_prefix};
use crate::tables::Table;
use crate::tables::table::files::File;

/// A change to one file has its whole segment scanned again, so a large partition is cut up.
const MOST_SOURCES: usize = 256;
const MOST_SOURCE_BYTES: u64 = 4 << 30;

/// One query computes so many segments. It holds their rows until it has sorted them.
const SEGMENTS_AT_ONCE: usize = 1000;

/// A file is read by one thread, and written from memory.
const FILE_SIZE: usize = 16 << 20;
const ROWS_AT_ONCE: usize = 1024;

const NUMBER: &str = "hll_segment";

pub(super) struct Refresh<'a> {
    name: &'a str,
    store: &'a Store,
    prefix: String,
    /// The files that it has begun to write.
    written: Vec<String>,
}

impl<'a> Refresh<'a> {
    /// For the manifest that is to have this number.
    pub(super) fn new(name: &'a str, number: u64, store: &'a Store) -> Self {
        Self { name, store, prefix: file_prefix(name, number), written: Vec::new() }
    }

    /// The segments whose files are whole. In a store, where reading them all would cost too much,
    /// one is read only if it has changed since `manifest` was written.
    pub(super) async fn intact(
        &self,
        segments: Vec<Segment>,
        manifest: &ObjectMeta,
    ) -> Result<Vec<Segment>> {
        let found = self.store.0.list(&self.store.segments(self.name)).await?;
        let found: HashMap<_, _> = found.iter().map(|it| (it.location.filename(), it)).collect();
        let is_on_disk = self.store.0.on_disk(&manifest.location).is_some();
        let mut intact = Vec::new();
        'segments: for segment in segments {
            for file in &segment.files {
                let Some(object) = found.get(&Some(&file.name)).filter(|it| it.size == file.size())
                else {
                    continue 'segments;
                };
                if (is_on_disk || object.last_modified >= manifest.last_modified)
                    && !self
                        .store
                        .bytes(&object.location)
                        .await?
                        .is_some_and(|it| file.matches(&it))
                {
                    continue 'segments;
                }
            }
            intact.push(segment);
        }
        Ok(intact)
    }

    /// The `old` segments that still count, and new ones for the rest of the table.
    pub(super) async fn segments(
        &mut self,
        old: Vec<Segment>,
        view: &Definition,
        table: &Table,
        state: &SessionState,
    ) -> Result<Vec<Segment>> {
        let files = table.files();
        let covering = coverage(&old, &files);
        let kept: HashSet<_> = covering.iter().flatten().collect();
        let old = old.into_iter().enumerate().filter(|(number, _)| kept.contains(number));
        let mut segments: Vec<_> = old.map(|(_, segment)| segment).collect();
        for groups in groups(&files, &covering).chunks(SEGMENTS_AT_ONCE) {
            let empty = |group: &Vec<usize>| Segment {
                partition: files[group[0]].partition.to_vec(),
                sources: group.iter().map(|&at| source(&files[at])).collect(),
                files: Vec::new(),
            };
            let mut new: Vec<_> = groups.iter().map(empty).collect();
            self.fill(&mut new, view, table.grouped(groups, NUMBER, state)?, state).await?;
            segments.extend(new);
        }
        Ok(segments)
    }

    /// `table` has the number of each file's segment.
    async fn fill(
        &mut self,
        segments: &mut [Segment],
        view: &Definition,
        table: Table,
        state: &SessionState,
    ) -> Result<()> {
        let columns = view.stored_columns();
        let schema = Arc::new(view.schema.project(&columns)?);
        let query = view
            .compute(table, &columns, Some(NUMBER), state)?
            .sort([ident(NUMBER).sort(true, true)])?;
        let mut batches =
            execute_stream(state.create_physical_plan(&query.build()?).await?, state.task_ctx())?;

        let mut open: Option<(usize, Writer)> = None;
        while let Some(batch) = batches.try_next().await? {
            let (stored, numbers) = batch.columns().split_at(columns.len());
            let (rows, mut start) =
                (RecordBatch::try_new(Arc::clone(&schema), stored.to_vec())?, 0);
            let runs = numbers[0].as_primitive::<Int32Type>().values().chunk_by(PartialEq::eq);
            for run in runs.flat_map(|run| run.chunks(ROWS_AT_ONCE)) {
                let number = run[0] as usize;
                self.close(open.take_if(|(current, _)| *current != number), segments).await?;
                let (_, writer) = match &mut open {
                    Some(open) => open,
                    None => open.insert((
                        number,
                        Writer::new(Arc::clone(&schema), columns.len() - view.measures.len())?,
                    )),
                };
                if writer.write(&rows.slice(start, run.len()))? >= FILE_SIZE {
                    self.close(open.take(), segments).await?;
                }
                start += run.len();
            }
        }
        self.close(open, segments).await
    }

    async fn close(
        &mut self,
        open: Option<(usize, Writer)>,
        segments: &mut [Segment],
    ) -> Result<()> {
        let Some((number, writer)) = open else { return Ok(()) };
        let (file, bytes) =
            writer.finish(format!("{}.{}.parquet", self.prefix, self.written.len()))?;
        self.written.push(file.name.clone());
        let path = self.store.segments(self.name).join(file.name.as_str());
        self.store.0.store.put(&path, bytes.into()).await?;
        segments[number].files.push(file);
        Ok(())
    }

    /// For an attempt that no manifest lists. What it cannot delete, the next refresh does.
    pub(super) async fn discard(self) {
        let folder = self.store.segments(self.name);
        let files = self.written.into_iter().map(|name| folder.clone().join(name));
        drop(self.store.0.delete(files).await);
    }
}

/// The positions of the files that no segment covers, in a group for each new segment.
fn groups(files: &[File], covering: &[Option<usize>]) -> Vec<Vec<usize>> {
    let mut partitions = BTreeMap::<_, Vec<(Vec<usize>, u64)>>::new();
    for (position, file) in files.iter().enumerate().filter(|(at, _)| covering[*at].is_none()) {
        let groups = partitions.entry(file.partition).or_default();
        match groups.last_mut() {
            Some((group, size)) if group.len() < MOST_SOURCES && *size < MOST_SOURCE_BYTES => {
                group.push(position);
                *size += file.size;
            }
            _ => groups.push((vec![position], file.size)),
        }
    }
    partitions.into_values().flatten().map(|(group, _)| group).collect()
}
