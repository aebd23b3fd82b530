//! A write is refused if what it leaves could not be read back.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{GetExt, plan_err};
use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use datafusion::error::Result;
use datafusion::logical_expr::dml::CopyTo;

use crate::spark::names::check_distinct;
use crate::tables::file_type::{FileType, Kind};

/// A join can give two columns one name, and `named_struct` two fields.
pub(super) fn check_columns(copy: &CopyTo) -> Result<()> {
    let schema = copy.input.schema().inner();
    check_distinct(schema.fields().iter().map(|field| field.name()))?;
    schema.flattened_fields().iter().try_for_each(|field| match field.data_type() {
        DataType::Struct(parts) => check_distinct(parts.iter().map(|part| part.name())),
        _ => Ok(()),
    })
}

/// A reader goes by a file's ending. Where that says nothing, it can tell the format from the first
/// bytes, unless they are compressed.
pub(super) fn check_ending(copy: &CopyTo, kind: Kind) -> Result<()> {
    let is_text = !matches!(kind, Kind::Parquet | Kind::Arrow);
    let option = copy.options.get("format.compression").filter(|_| is_text);
    let compression: FileCompressionType =
        option.map_or(Ok(FileCompressionType::UNCOMPRESSED), |name| name.parse())?;
    let named = FileType::from_name(&copy.output_url).unwrap_or(FileType::plain(kind));
    if named.kind.is_like(kind) && named.compression == compression {
        return Ok(());
    }
    plan_err!(
        "its name does not say how it is stored, so it could not be read back. End it with .{}{}.",
        kind.stored_as().to_ascii_lowercase(),
        compression.get_ext()
    )
}
