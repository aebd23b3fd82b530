//! Under Spark's semantics, a TIMESTAMP that is written with no offset is in the session's zone.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef};

pub(super) fn is_instant(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Timestamp(_, Some(_)))
}

/// The same field, with text in place of each instant.
pub(super) fn as_text(field: &FieldRef) -> FieldRef {
    let data_type = match field.data_type() {
        DataType::List(item) => DataType::List(as_text(item)),
        DataType::Map(entries, is_sorted) => DataType::Map(as_text(entries), *is_sorted),
        DataType::Struct(parts) => DataType::Struct(parts.iter().map(as_text).collect()),
        other if is_instant(other) => DataType::Utf8,
        other => other.clone(),
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}
