//! Which of a view's segments still count, and their files.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::internal_err;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::object_store::ObjectMeta;
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::basic::Compression;
use datafusion::parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::definition::Definition;
use super::manifest::{Manifest, Segment, Source, StoredFile};
use super::store::Store;
use crate::tables::Table;
use crate::tables::table::files::{File, Seal};

pub(super) fn source(file: &File) -> Source {
    let (name, tag) = (file.name.to_owned(), file.tag.map(str::to_owned));
    Source { name, size: file.size, modified: file.modified, tag }
}

/// For each of the table's `files`, the position of the segment that stands for it. A segment counts
/// only while all of its sources are there, unchanged.
pub(super) fn coverage(segments: &[Segment], files: &[File]) -> Vec<Option<usize>> {
    let positions: HashMap<_, _> =
        files.iter().enumerate().map(|(at, file)| (file.name, at)).collect();
    let mut covering = vec![None; files.len()];
    for (number, segment) in segments.iter().enumerate() {
        let find = |Source { name, size, modified, tag }: &Source| {
            positions.get(name.as_str()).copied().filter(|&at| {
                let file = &files[at];
                (file.size, file.modified, file.tag) == (*size, *modified, tag.as_deref())
                    && file.partition == segment.partition
                    && covering[at].is_none()
            })
        };
        let found: Option<Vec<_>> = segment.sources.iter().map(find).collect();
        found.into_iter().flatten().for_each(|at| covering[at] = Some(number));
    }
    covering
}

/// All of a view's files, in the order of its manifest.
pub(super) fn table(
    name: &str,
    manifest: &Manifest,
    view: &Definition,
    store: &Store,
    state: &SessionState,
) -> Result<Table> {
    let (folder, mut files) = (store.segments(name), Vec::new());
    for segment in &manifest.segments {
        if segment.partition.len() != view.partition_columns.len() {
            return internal_err!("a segment has other partition columns than its table");
        }
        for file in &segment.files {
            let (location, size) = (folder.clone().join(file.name.as_str()), file.size());
            let object = ObjectMeta {
                location,
                size,
                last_modified: Default::default(),
                e_tag: None,
                version: None,
            };
            files.push((object, segment.partition.clone(), Seal { pieces: file.pieces.clone() }));
        }
    }
    Table::sealed(
        &store.0.url,
        (Arc::clone(&view.schema), view.partition_columns.clone()),
        files,
        state,
    )
}

/// A file of one row group, in the making. Sketches do not compress, and are read in place.
pub(super) struct Writer(ArrowWriter<Vec<u8>>);

impl Writer {
    /// The first `keys` columns get a dictionary and statistics.
    pub(super) fn new(schema: SchemaRef, keys: usize) -> Result<Self> {
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::UNCOMPRESSED)
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_offset_index_disabled(true)
            .set_max_row_group_row_count(None);
        for key in &schema.fields()[..keys] {
            properties = properties
                .set_column_dictionary_enabled(key.name().as_str().into(), true)
                .set_column_statistics_enabled(
                    key.name().as_str().into(),
                    EnabledStatistics::Chunk,
                );
        }
        Ok(Self(ArrowWriter::try_new(Vec::new(), schema, Some(properties.build()))?))
    }

    /// Returns the size that it has reached.
    pub(super) fn write(&mut self, rows: &RecordBatch) -> Result<usize> {
        self.0.write(rows)?;
        Ok(self.0.in_progress_size())
    }

    pub(super) fn finish(mut self, name: String) -> Result<(StoredFile, Vec<u8>)> {
        let footer = self.0.finish()?;
        let bytes = std::mem::take(self.0.inner_mut());
        let columns = footer.row_groups().iter().flat_map(|group| group.columns());
        let mut rest = &bytes[StoredFile::START as usize..];
        let chunks = columns.filter_map(|column| rest.split_off(..column.byte_range().1 as usize));
        let mut pieces: Vec<_> = chunks.map(StoredFile::piece).collect();
        pieces.push(StoredFile::piece(rest));
        let rows = footer.file_metadata().num_rows() as u64;
        Ok((StoredFile { name, rows, pieces }, bytes))
    }
}
