//! Under Spark's semantics, a TIMESTAMP that is written with no offset is in the session's zone.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, StringArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::error::Result;

use super::description::Description;
use crate::spark::semantics::cast_in_zone;

pub(super) fn is_instant(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Timestamp(_, Some(_)))
}

/// Gives each such partition value its offset, so that it means the same in any process.
pub(super) fn settle_keys(description: &mut Description, zone: &str) -> Result<()> {
    let keys = description.key_fields()?;
    for (index, key) in keys.iter().enumerate().filter(|(_, key)| is_instant(key.data_type())) {
        let texts = description.files.iter().map(|file| file.keys[index].as_deref());
        let texts: ArrayRef = Arc::new(texts.collect::<StringArray>());
        let texts = cast(&cast_in_zone(&texts, key.data_type(), zone)?, &DataType::Utf8)?;
        for (file, text) in description.files.iter_mut().zip(texts.as_string::<i32>().iter()) {
            file.keys[index] = text.map(str::to_owned);
        }
    }
    Ok(())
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
