//! From Arrow arrays to the entries of a sketch, and to the bytes of stored sketches. A value gives the same
//! result in every encoding.

pub(crate) mod bytes;
pub(crate) mod collation;
pub(crate) mod integers;
pub(crate) mod lists;
pub(crate) mod text;

mod composite;
mod dictionary;
mod hasher;
mod numbers;
mod repeats;
mod schemes;

use datafusion::arrow::datatypes::DataType;

#[cfg(feature = "session")]
pub(crate) use composite::row_hash;
pub(crate) use composite::{MAX_DEPTH, is_too_deep};
pub(crate) use hasher::Hasher;
pub(crate) use schemes::ArrayScheme;

/// The type of an array's values, whatever its encoding.
pub(crate) fn value_type(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, values) => value_type(values),
        DataType::RunEndEncoded(_, values) => value_type(values.data_type()),
        other => other,
    }
}
