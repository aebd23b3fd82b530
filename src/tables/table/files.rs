//! A table file by file, for a materialized view, which keeps results for some of them.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::logical_expr::Expr;
use datafusion::object_store::ObjectMeta;
use serde_json::json;

use super::Table;
use crate::input::collation::collation_of;
use crate::tables::description::{DataFile, Description};
use crate::tables::file_type::Kind;
use crate::tables::footers::Footers;
pub(crate) use crate::tables::parquet::Seal;

/// One of a table's files.
#[derive(Clone, Copy)]
pub(crate) struct File<'a> {
    /// Its path from the table's folder.
    pub(crate) name: &'a str,
    pub(crate) size: u64,
    pub(crate) modified: i64,
    pub(crate) tag: Option<&'a str>,
    /// The text of its value for each partition column.
    pub(crate) partition: &'a [Option<String>],
}

impl Table {
    /// Its absolute path, if it is one place of Parquet files.
    pub(crate) fn root(&self) -> Option<&str> {
        let table = self.description();
        table.root.as_deref().filter(|_| table.kind == Kind::Parquet)
    }

    pub(crate) fn keys(&self) -> &[String] {
        &self.description().keys
    }

    pub(crate) fn files(&self) -> Vec<File<'_>> {
        let files = self.description().files.iter().map(|file| File {
            name: &file.name,
            size: file.size,
            modified: file.modified,
            tag: file.e_tag.as_deref(),
            partition: &file.keys,
        });
        files.collect()
    }

    /// All that decides a column's values, besides the bytes of the files.
    pub(crate) fn reading(&self, column: &str) -> Result<String> {
        let table = self.description();
        let field = table.schema.field_with_name(column)?;
        let collation = collation_of(field);
        let label =
            table.mapping.as_ref().and_then(|it| it.labelled.find(column)).map(|it| labels(it.1));
        let key = table.keys.iter().position(|key| key == column);
        Ok(json!([column, field.data_type().to_string(), collation, key, label, table.id])
            .to_string())
    }

    /// The positions of the files that may have rows which pass the filters.
    pub(crate) fn choose(&self, filters: &[Expr], state: &dyn Session) -> Result<Vec<usize>> {
        self.snapshot.choose(self.only.as_deref(), filters, state)
    }

    /// The table of just the files at these positions.
    pub(crate) fn only(&self, positions: Vec<usize>) -> Self {
        Self {
            snapshot: Arc::clone(&self.snapshot),
            source: None,
            is_pinned: true,
            only: Some(positions),
        }
    }

    /// The files of these groups, with a last column `name` that has the number of their group.
    pub(crate) fn grouped(
        &self,
        groups: &[Vec<usize>],
        name: &str,
        state: &dyn Session,
    ) -> Result<Self> {
        let all = self.description();
        let numbered = groups.iter().enumerate().flat_map(|(number, group)| {
            group.iter().map(move |&position| {
                let mut file = all.files[position].clone();
                file.keys.push(Some(number.to_string()));
                file
            })
        });
        let mut table = Description { root: None, ..all.with_files(numbered.collect()) };
        let number = Arc::new(Field::new(name, DataType::Int32, true));
        table.schema = Arc::new(Schema::new([&all.schema.fields()[..], &[number]].concat()));
        table.keys.push(name.to_owned());
        Self::of(table, self.snapshot.footers(), state)
    }

    /// Parquet files in the store of `url`, which are checked as they are read. Each has a text for
    /// each of the `keys`.
    pub(crate) fn sealed(
        url: &ListingTableUrl,
        (schema, keys): (SchemaRef, Vec<String>),
        files: Vec<(ObjectMeta, Vec<Option<String>>, Seal)>,
        state: &dyn Session,
    ) -> Result<Self> {
        let file = |(object, keys, seal): (ObjectMeta, _, _)| {
            let mut file = DataFile::new(&url.object_store(), &object, object.location.to_string());
            (file.keys, file.seal) = (keys, Some(Arc::new(seal)));
            file
        };
        let table = Description {
            path: url.to_string(),
            kind: Kind::Parquet,
            schema,
            keys,
            guessed: Vec::new(),
            mapping: None,
            version: None,
            root: None,
            id: None,
            files: files.into_iter().map(file).collect(),
        };
        Self::of(table, Footers::default(), state)
    }
}

/// The names and numbers under which files have a column and its parts.
fn labels(field: &Field) -> serde_json::Value {
    let parts = match field.data_type() {
        DataType::Struct(parts) => parts.iter().map(|part| labels(part)).collect(),
        DataType::List(part) | DataType::Map(part, _) => vec![labels(part)],
        _ => Vec::new(),
    };
    let label = |name| field.metadata().get(&format!("delta.columnMapping.{name}"));
    json!([label("physicalName"), label("id"), parts])
}
