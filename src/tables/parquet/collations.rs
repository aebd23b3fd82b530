//! Spark stores a collated column as plain strings, and names the collation in its own schema, in
//! the footer. Each field of a struct there has a map such as `{"tags.element": "icu.de_CI"}`.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef, Fields};
use serde_json::Value;

use super::file::ParquetFile;
use crate::input::collation::COLLATION_KEY;

const SPARK_SCHEMA: &str = "org.apache.spark.sql.parquet.row.metadata";
const COLLATIONS: &str = "__COLLATIONS";

/// The file's columns, with their collations as their only metadata.
pub(super) fn marked_fields(file: &ParquetFile) -> Fields {
    marked(file.schema.fields(), file.note(SPARK_SCHEMA).unwrap_or_default())
}

/// The same for any columns, given Spark's schema for them. A Delta table's log has one too.
pub fn marked(fields: &Fields, spark_schema: &str) -> Fields {
    let spark = Some(spark_schema).filter(|schema| schema.contains(COLLATIONS));
    let spark = spark.and_then(|schema| serde_json::from_str(schema).ok());
    mark_struct(fields, &spark.unwrap_or_default())
}

fn mark_struct(fields: &Fields, spark: &Value) -> Fields {
    let mark_field = |field: &FieldRef| {
        let mut known = spark["fields"].as_array().into_iter().flatten();
        let theirs = known.find(|it| it["name"] == **field.name()).unwrap_or(&Value::Null);
        mark(field, &theirs["type"], &theirs["metadata"][COLLATIONS], field.name())
    };
    fields.iter().map(mark_field).collect()
}

fn mark(field: &FieldRef, spark: &Value, collations: &Value, path: &str) -> FieldRef {
    let inner = |field: &FieldRef, part: &str| {
        mark(field, &spark[format!("{part}Type")], collations, &format!("{path}.{part}"))
    };
    let data_type = match field.data_type() {
        DataType::Struct(fields) => DataType::Struct(mark_struct(fields, spark)),
        DataType::List(item) => DataType::List(inner(item, "element")),
        DataType::Map(entry, sorted) => {
            let DataType::Struct(pair) = entry.data_type() else { return Arc::clone(field) };
            let pair = pair.iter().zip(["key", "value"]).map(|(field, part)| inner(field, part));
            let entry = entry.as_ref().clone().with_data_type(DataType::Struct(pair.collect()));
            DataType::Map(Arc::new(entry), *sorted)
        }
        other => other.clone(),
    };
    // The name follows that of its provider, and may have a version: `icu.UNICODE_CI.75.1`.
    let name = collations[path].as_str().and_then(|id| id.split('.').take(2).last());
    // A file that `COPY` wrote has our own mark.
    let name = name.or(field.metadata().get(COLLATION_KEY).map(String::as_str));
    let metadata = HashMap::from_iter(name.map(|name| (COLLATION_KEY.into(), name.into())));
    Arc::new(field.as_ref().clone().with_data_type(data_type).with_metadata(metadata))
}
