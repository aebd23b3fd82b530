//! CSV and JSON. The files are read through once, to learn their encoding, layout and types, and
//! are then streamed for each query.

mod csv;
mod download;
mod encoding;
mod file;
mod json;
mod layout;
mod lines;
mod quoting;
mod scan;
mod survey;
mod types;

use datafusion::arrow::array::RecordBatch;

pub(super) use file::TextFile;
pub(super) use layout::{Layout, TextOptions};
pub(crate) use quoting::needs_quotes;
pub(super) use quoting::would_be_misread;
pub(super) use scan::{Part, scan};
pub(super) use survey::{Survey, explain_missing, survey};
pub(super) use types::{Shape, Shapes};

type Batches<'a> = Box<dyn Iterator<Item = datafusion::error::Result<RecordBatch>> + 'a>;
