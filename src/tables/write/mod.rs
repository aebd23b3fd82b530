//! `COPY` and `INSERT`, whose output appears only when it is complete.
//!
//! A statement's [`request`] says what becomes of the rows that are there. Its output goes to a
//! hidden folder ([`staging`]), and from there to a file, a [`folder`] or a [`delta`] table.

pub(super) mod lines;
pub(crate) mod moves;
pub(super) mod null_keys;
pub(super) mod request;

pub(super) mod types;

mod copy;
mod csv;
#[cfg_attr(not(feature = "delta"), path = "no_delta.rs")]
mod delta;
mod folder;
mod folder_columns;
mod folder_names;
mod guessed_keys;
mod insert;
mod json;
mod old_files;
mod readable;
mod settle;
mod staging;

pub(crate) use copy::choose_format;
pub(crate) use insert::take_partition;
pub(crate) use json::json_rows;
pub(crate) use request::Fixed;
pub(crate) use staging::Staged;
