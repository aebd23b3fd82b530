//! A text file that can be read any number of times, decompressed and as UTF-8.

use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;

use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use datafusion::error::{DataFusionError, Result};
use datafusion::object_store::ObjectStore;
use datafusion::object_store::path::Path;
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::download::{Download, Interest};
use super::layout::Layout;
use crate::tables::error::within;

const BUFFER: usize = 1 << 16;

#[derive(Clone, Debug)]
pub(in crate::tables) struct TextFile {
    /// The file or folder as the user wrote it.
    table_path: String,
    /// The path from that folder, or nothing.
    inner_path: String,
    store: Arc<dyn ObjectStore>,
    location: Path,
    pub(super) layout: Layout,
    pub(super) interest: Interest,
}

impl TextFile {
    pub(in crate::tables) fn new(
        table_path: &str,
        inner_path: &str,
        store: Arc<dyn ObjectStore>,
        location: Path,
        layout: Layout,
    ) -> Self {
        let (table_path, inner_path) = (table_path.to_owned(), inner_path.to_owned());
        Self { table_path, inner_path, store, location, layout, interest: Interest::default() }
    }

    /// The text from its start, without a byte-order mark. Reading it blocks.
    pub(super) fn open(&self) -> Result<Box<dyn BufRead>> {
        let mut decoder = DecodeReaderBytesBuilder::new();
        match Encoding::for_label(self.layout.encoding.as_bytes()).filter(|it| *it != UTF_8) {
            Some(encoding) => decoder.encoding(Some(encoding)),
            None => decoder.utf8_passthru(true).strip_bom(true),
        };
        Ok(Box::new(BufReader::with_capacity(BUFFER, decoder.build(self.bytes()?))))
    }

    pub(super) fn bytes(&self) -> Result<Box<dyn Read + Send>> {
        let (store, location) = (Arc::clone(&self.store), self.location.clone());
        let compression: FileCompressionType = self.layout.compression.parse()?;
        compression.convert_read(Download::start(store, location, self.interest.clone()))
    }

    /// What messages call the file.
    pub(super) fn name(&self) -> String {
        if self.inner_path.is_empty() {
            self.table_path.clone()
        } else {
            format!("{} in {}", self.inner_path, self.table_path)
        }
    }

    /// Says which file of a folder an error is about.
    pub(super) fn blame(&self, error: DataFusionError) -> DataFusionError {
        if self.inner_path.is_empty() { error } else { within(&self.inner_path, &error) }
    }
}
