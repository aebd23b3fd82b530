//! Checksums for a Parquet file of one row group that we wrote. The writer gives its pages none.

use datafusion::parquet::errors::{ParquetError, Result};
use datafusion::parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

/// The footer's length and the magic number follow the footer.
const TAIL: usize = 8;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Seal {
    /// The length and the XXH3 hash of each column chunk, and last of the rest of the file. They lie
    /// end to end, after the four bytes of the magic number.
    pub(crate) pieces: Vec<(u64, u64)>,
}

impl Seal {
    pub(in crate::tables) fn footer_length(&self) -> u64 {
        self.pieces.last().map_or(0, |(length, _)| *length)
    }

    pub(in crate::tables) fn open_footer(&self, bytes: &[u8]) -> Result<ParquetMetaData> {
        self.check(self.pieces.len().saturating_sub(1), bytes)?;
        ParquetMetaDataReader::decode_metadata(&bytes[..bytes.len().saturating_sub(TAIL)])
    }

    /// `bytes` were read from `start`, and must be a whole column chunk.
    pub(super) fn check_column(
        &self,
        footer: &ParquetMetaData,
        start: u64,
        bytes: &[u8],
    ) -> Result<()> {
        let mut columns = footer.row_groups().iter().flat_map(|group| group.columns());
        self.check(columns.position(|it| it.byte_range().0 == start).unwrap_or(usize::MAX), bytes)
    }

    fn check(&self, index: usize, bytes: &[u8]) -> Result<()> {
        match self.pieces.get(index) == Some(&(bytes.len() as u64, XxHash3_64::oneshot(bytes))) {
            true => Ok(()),
            false => Err(ParquetError::General("it does not match its checksum".to_owned())),
        }
    }
}
