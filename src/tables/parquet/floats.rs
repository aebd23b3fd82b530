//! Parquet's minimum and maximum leave out NaN, but DataFusion trusts them
//! (<https://github.com/apache/datafusion/issues/15812>). It takes a column whose two are equal for
//! a constant, answers `max` from them, and skips the rows that they rule out. So a scan is given a
//! footer without those of floats.

use std::sync::Arc;

use datafusion::error::Result;
use datafusion::parquet::basic::{LogicalType, Type};
use datafusion::parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use datafusion::parquet::schema::types::ColumnDescriptor;

pub(super) fn without_bounds(footer: Arc<ParquetMetaData>) -> Result<Arc<ParquetMetaData>> {
    if !footer.file_metadata().schema_descr().columns().iter().any(|column| is_float(column)) {
        return Ok(footer);
    }
    let mut groups = footer.row_groups().to_vec();
    let chunks = groups.iter_mut().flat_map(|group| group.columns_mut());
    for chunk in chunks.filter(|chunk| is_float(chunk.column_descr())) {
        // A Bloom filter tells 0.0 from -0.0, and one NaN from another.
        *chunk = ColumnChunkMetaData::into_builder(chunk.clone())
            .clear_statistics()
            .set_column_index_offset(None)
            .set_column_index_length(None)
            .set_bloom_filter_offset(None)
            .build()?;
    }
    Ok(Arc::new(ParquetMetaData::new(footer.file_metadata().clone(), groups)))
}

fn is_float(column: &ColumnDescriptor) -> bool {
    matches!(column.physical_type(), Type::FLOAT | Type::DOUBLE)
        || column.logical_type_ref() == Some(&LogicalType::Float16)
}
