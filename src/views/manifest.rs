//! The file that says what a view is, and which of its table's files it stands for.
//!
//! It is a line of JSON, and then a line with the XXH3 hash of that in hexadecimal. This file needs
//! no DataFusion, so that it can be fuzzed.

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

const FORMAT_VERSION: u64 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Manifest {
    /// The query that defines the view.
    pub(super) sql: String,
    /// The absolute path of its table.
    pub(super) table: String,
    pub(super) meaning: Meaning,
    pub(super) segments: Vec<Segment>,
}

/// What the stored rows were computed as. They serve only where the query means the same again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Meaning {
    pub(super) spark: bool,
    /// Absent if the query cannot depend on it, and empty if the session had none.
    pub(super) time_zone: Option<String>,
    /// How each column of the table that it uses was read.
    pub(super) reads: Vec<String>,
    /// The conditions of its `WHERE`.
    pub(super) filters: Vec<String>,
    /// The expression and the type of each stored column. The files call them `c0`, `c1` and so on.
    pub(super) columns: Vec<(String, String)>,
}

/// The view's rows for some files of one partition of the table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Segment {
    pub(super) partition: Vec<Option<String>>,
    pub(super) sources: Vec<Source>,
    pub(super) files: Vec<StoredFile>,
}

/// A file of the table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Source {
    pub(super) name: String,
    pub(super) size: u64,
    /// In microseconds since 1970.
    pub(super) modified: i64,
    /// Its e-tag, or for Delta its deletion vector.
    pub(super) tag: Option<String>,
}

/// A Parquet file of the view.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct StoredFile {
    pub(super) name: String,
    pub(super) rows: u64,
    /// The length and the XXH3 hash of each column chunk, and last of the rest of the file.
    pub(super) pieces: Vec<(u64, u64)>,
}

impl StoredFile {
    /// The magic number comes before the pieces.
    pub(super) const START: u64 = 4;

    pub(super) fn size(&self) -> u64 {
        self.pieces.iter().fold(Self::START, |size, (length, _)| size.saturating_add(*length))
    }

    pub(super) fn piece(bytes: &[u8]) -> (u64, u64) {
        (bytes.len() as u64, XxHash3_64::oneshot(bytes))
    }

    pub(super) fn matches(&self, bytes: &[u8]) -> bool {
        let mut rest = bytes.get(Self::START as usize..).unwrap_or_default();
        let is_next = |piece: &(u64, u64)| {
            rest.split_off(..piece.0 as usize).is_some_and(|bytes| Self::piece(bytes) == *piece)
        };
        self.size() == bytes.len() as u64 && self.pieces.iter().all(is_next)
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(super) enum Unreadable {
    #[error("it has the format version {0}, which needs a later release")]
    Newer(u64),
    #[error("its manifest is damaged. Create it again with CREATE OR REPLACE, or drop it")]
    Damaged,
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    format_version: u64,
    view: T,
}

impl Manifest {
    pub(super) fn to_bytes(&self) -> serde_json::Result<Vec<u8>> {
        serde_json::to_vec(&Envelope { format_version: FORMAT_VERSION, view: self }).map(with_hash)
    }

    pub(super) fn parse(bytes: &[u8]) -> Result<Self, Unreadable> {
        let line = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let read = serde_json::from_slice::<Envelope<Self>>(line).ok();
        if let Some(Envelope { format_version: FORMAT_VERSION, view }) = read {
            let is_whole = with_hash(line.to_vec()) == bytes && view.is_consistent();
            return if is_whole { Ok(view) } else { Err(Unreadable::Damaged) };
        }
        match serde_json::from_slice::<serde_json::Value>(line)
            .map(|it| it["format_version"].as_u64())
        {
            Ok(Some(version)) if version > FORMAT_VERSION => Err(Unreadable::Newer(version)),
            _ => Err(Unreadable::Damaged),
        }
    }

    /// No name leads out of the view's folder, and each file has every column.
    fn is_consistent(&self) -> bool {
        self.files().all(|file| {
            let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
            file.name.ends_with(".parquet")
                && file.name.bytes().all(is_plain)
                && file.pieces.len() == self.meaning.columns.len() + 1
        })
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &StoredFile> {
        self.segments.iter().flat_map(|segment| &segment.files)
    }
}

pub(super) fn with_hash(mut line: Vec<u8>) -> Vec<u8> {
    line.extend(format!("\n{:016x}\n", XxHash3_64::oneshot(&line)).bytes());
    line
}
