//! How a text file is laid out: what the user has said, and what reading it has shown.

use std::collections::HashMap;

use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use encoding_rs::{Encoding, UTF_8};
use serde::{Deserialize, Serialize};

/// What `CREATE EXTERNAL TABLE` can say. All but the encoding are for CSV.
#[derive(Clone, Debug)]
pub(in crate::tables) struct TextOptions {
    pub(in crate::tables) encoding: Option<&'static Encoding>,
    pub(in crate::tables) has_header: bool,
    pub(in crate::tables) separator: Option<u8>,
    pub(in crate::tables) quote: u8,
    pub(in crate::tables) escape: Option<u8>,
    pub(in crate::tables) comment: Option<u8>,
    pub(in crate::tables) null: Option<String>,
    pub(in crate::tables) has_short_rows: bool,
}

impl Default for TextOptions {
    fn default() -> Self {
        Self {
            encoding: None,
            has_header: true,
            separator: None,
            quote: b'"',
            escape: None,
            comment: None,
            null: None,
            has_short_rows: false,
        }
    }
}

/// All that is needed to read one file again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::tables) struct Layout {
    pub(super) compression: String,
    pub(super) encoding: String,
    /// JSON has none.
    pub(super) csv: Option<CsvLayout>,
    /// How JSON spells the table's columns, where that is not as the table does.
    pub(super) spellings: HashMap<String, String>,
    /// Under Spark's semantics, the zone of a timestamp that has no offset.
    pub(in crate::tables) zone: Option<String>,
}

impl Layout {
    /// That of a file which has not been read yet.
    pub(in crate::tables) fn new(compression: FileCompressionType) -> Self {
        let compression = compression.get_variant().to_string();
        Self {
            compression,
            encoding: UTF_8.name().to_owned(),
            csv: None,
            spellings: HashMap::new(),
            zone: None,
        }
    }

    /// How the file spells a column's name, if that is known.
    pub(in crate::tables) fn spelling(&self, column: &str) -> Option<&String> {
        let header = self.csv.iter().flat_map(|csv| csv.header.iter().flatten());
        header.chain(self.spellings.values()).find(|name| name.to_lowercase() == column)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct CsvLayout {
    pub(super) dialect: Dialect,
    /// The line that the header is on, or the first row if there is none.
    pub(super) first_line: u64,
    pub(super) header: Option<Vec<String>>,
    /// How many cells a row must have, how many may have values, and how many it may have.
    pub(super) fewest_cells: usize,
    pub(super) widest: usize,
    pub(super) most_cells: usize,
    /// Whether its quotes have [a meaning](super::quoting).
    pub(super) is_exact: bool,
    /// The text that stands for NULL, besides none.
    pub(super) null: Option<String>,
    /// Where each of the table's columns is in a row.
    pub(super) positions: HashMap<String, usize>,
}

/// The characters that have a meaning. All are ASCII, so that cells end between characters.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Dialect {
    pub(super) separator: u8,
    pub(super) quote: u8,
    /// Inside quotes, it takes the meaning from a quote or from itself.
    pub(super) escape: Option<u8>,
    /// A line that starts with it is skipped.
    pub(super) comment: Option<u8>,
}
