//! What the user has said of a table: a path alone, or all that `CREATE EXTERNAL TABLE` can hold.

use std::collections::HashMap;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::datasource::file_format::file_compression_type::FileCompressionType;

use super::file_type::Kind;
use super::text::TextOptions;
use super::versions::AsOf;

/// Whatever is not given is learned from the files.
#[derive(Clone, Debug, Default)]
pub(super) struct Declaration {
    /// Files, folders or patterns. There is at least one.
    pub(super) paths: Vec<String>,
    pub(super) kind: Option<Kind>,
    pub(super) compression: Option<FileCompressionType>,
    pub(super) schema: Option<SchemaRef>,
    /// The columns that folders' names give.
    pub(super) keys: Vec<String>,
    pub(super) text: TextOptions,
    /// The `OPTIONS` as they were written, for `INSERT`.
    pub(super) options: HashMap<String, String>,
    /// For a Delta table, if not the latest version is meant.
    pub(super) as_of: Option<AsOf>,
    /// The statement that made it.
    pub(super) definition: Option<String>,
}

impl Declaration {
    pub(super) fn of_path(path: &str) -> Self {
        Self { paths: vec![path.to_owned()], ..Self::default() }
    }

    /// What messages call the table.
    pub(super) fn name(&self) -> String {
        self.paths.join(", ")
    }
}
