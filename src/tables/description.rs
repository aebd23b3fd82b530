//! A table at one moment, as a plain value.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use async_trait::async_trait;
use chrono::DateTime;
use datafusion::arrow::datatypes::{Fields, Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::internal_err;
use datafusion::error::Result;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::object_store::path::Path;
use datafusion::object_store::{ObjectMeta, ObjectStore};
use serde::{Deserialize, Serialize};

use super::file_type::Kind;
use super::parquet::{Mapping, Seal};
use super::text::{Layout, TextFile};

/// The files of a table at one moment, with their partition values, schema and text layout.
///
/// It comes from [`Table::describe`](super::Table::describe), holds no credentials, and can be
/// serialized. Any process that reaches the same files can read them through
/// [`Table::described`](super::Table::described). Its serialized form is for one version of this
/// crate, and is not to be stored.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Description {
    /// As the user wrote it.
    pub(super) path: String,
    pub(super) kind: Kind,
    pub(super) schema: SchemaRef,
    /// The names of the columns that are constant in each file, and are not read from it.
    pub(super) keys: Vec<String>,
    /// The columns whose type was guessed, and could be another for other files.
    pub(super) guessed: Vec<String>,
    /// How Parquet files label the columns, if not by their names.
    pub(super) mapping: Option<Mapping>,
    /// For a Delta table.
    pub(super) version: Option<u64>,
    /// The absolute path of a table that has one, and for Delta the table's id.
    pub(super) root: Option<String>,
    pub(super) id: Option<String>,
    /// In the order in which they are read.
    pub(super) files: Vec<DataFile>,
}

impl Description {
    /// The table's columns.
    pub fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    /// The columns that are read from the files.
    pub(super) fn stored(&self) -> Schema {
        let fields = self.schema.fields().iter();
        Schema::new(fields.filter(|it| !self.keys.contains(it.name())).cloned().collect::<Fields>())
    }

    pub(super) fn key_fields(&self) -> Result<Fields> {
        let field = |key: &String| Ok(self.schema.field_with_name(key)?.clone());
        self.keys.iter().map(field).collect()
    }

    /// The same table with only these files.
    pub(super) fn with_files(&self, files: Vec<DataFile>) -> Self {
        let Self { path, kind, schema, keys, guessed, mapping, version, root, id, files: _ } = self;
        let (path, keys, mapping) = (path.clone(), keys.clone(), mapping.clone());
        let (schema, guessed) = (Arc::clone(schema), guessed.clone());
        Self {
            path,
            kind: *kind,
            schema,
            keys,
            guessed,
            mapping,
            version: *version,
            root: root.clone(),
            id: id.clone(),
            files,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct DataFile {
    /// Its path from the table's folder, or nothing if the user named the file itself.
    pub(super) name: String,
    /// Such as `s3://bucket/`.
    store: String,
    location: String,
    pub(super) size: u64,
    /// In microseconds since 1970.
    pub(super) modified: i64,
    /// For a Delta file, what tells its deletion vector from any other.
    pub(super) e_tag: Option<String>,
    /// The text of its value for each of the table's keys.
    pub(super) keys: Vec<Option<String>>,
    /// If only the row groups that start in these bytes are meant.
    pub(super) range: Option<Range<i64>>,
    /// For CSV and JSON.
    pub(super) layout: Option<Layout>,
    /// The least and greatest values of its columns, as a Delta log gives them.
    pub(super) bounds: Option<String>,
    /// For a file of a materialized view.
    pub(super) seal: Option<Arc<Seal>>,
    /// A description that has one is never handed out.
    #[serde(skip)]
    pub(super) deleted: Option<Arc<dyn DeletionVector>>,
}

impl DataFile {
    pub(super) fn new(store: &ObjectStoreUrl, object: &ObjectMeta, name: String) -> Self {
        Self {
            name,
            store: store.to_string(),
            location: object.location.to_string(),
            size: object.size,
            modified: object.last_modified.timestamp_micros(),
            e_tag: object.e_tag.clone(),
            keys: Vec::new(),
            range: None,
            layout: None,
            bounds: None,
            seal: None,
            deleted: None,
        }
    }

    pub(super) fn object(&self) -> Result<ObjectMeta> {
        Ok(ObjectMeta {
            location: Path::parse(&self.location)?,
            last_modified: DateTime::from_timestamp_micros(self.modified).unwrap_or_default(),
            size: self.size,
            e_tag: self.e_tag.clone(),
            version: None,
        })
    }

    pub(super) fn store_url(&self) -> Result<ObjectStoreUrl> {
        ObjectStoreUrl::parse(&self.store)
    }

    pub(super) fn store(&self, state: &dyn Session) -> Result<Arc<dyn ObjectStore>> {
        state.runtime_env().object_store(self.store_url()?)
    }

    /// `table` is what messages call the table that it is in.
    pub(super) fn text(&self, table: &str, state: &dyn Session) -> Result<TextFile> {
        let Some(layout) = self.layout.clone() else {
            return internal_err!("{} was not opened as text", self.location);
        };
        Ok(TextFile::new(table, &self.name, self.store(state)?, self.object()?.location, layout))
    }

    /// Equal for two files only if they are the same one, unchanged.
    pub(super) fn identity(&self) -> Identity {
        (format!("{}{}", self.store, self.location), self.size, self.modified, self.e_tag.clone())
    }
}

pub(super) type Identity = (String, u64, i64, Option<String>);

/// The rows of a file that its table no longer has.
#[async_trait]
pub(super) trait DeletionVector: Debug + Send + Sync {
    /// Their positions in the file, in order.
    async fn rows(&self) -> Result<Vec<u64>>;
}
