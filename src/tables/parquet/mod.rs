//! Parquet files as Spark and other writers leave them.

pub(super) mod collations;

mod blame;
mod calendar;
mod file;
mod floats;
mod names;
mod scan;
mod schema;
mod seal;
mod structs;

pub(super) use file::ParquetFile;
pub(super) use names::Mapping;
pub(super) use scan::{prepare, scan};
pub(super) use schema::{can_merge, common_fields, file_fields, find};
pub(crate) use seal::Seal;
