//! Spark 2, and later ones in `LEGACY` mode, count days before 15 October 1582 in the Julian
//! calendar, and give times before 1900 other zone offsets. Read as they are, such values are
//! shifted, so a column that really holds one is refused.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, make_array};
use datafusion::arrow::compute::{cast, min};
use datafusion::arrow::datatypes::{DataType, Int64Type, Schema, TimeUnit};
use datafusion::common::exec_err;
use datafusion::datasource::file_format::parquet::Int96Coercer;
use datafusion::datasource::physical_plan::ParquetFileReaderFactory;
use datafusion::datasource::physical_plan::parquet::DefaultParquetFileReaderFactory;
use datafusion::error::Result;
use datafusion::parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use datafusion::parquet::arrow::async_reader::AsyncFileReader;
use datafusion::parquet::arrow::{
    ParquetRecordBatchStreamBuilder, ProjectionMask, parquet_to_arrow_schema,
};
use datafusion::parquet::basic::{ConvertedType, LogicalType, Type};
use datafusion::parquet::file::metadata::ColumnChunkMetaData;
use datafusion::parquet::file::statistics::Statistics;
use futures::TryStreamExt;

use super::file::ParquetFile;

/// Days since 1970.
const FIRST_GREGORIAN_DAY: i64 = -141_427;
const FIRST_DAY_OF_1900: i64 = -25_567;
const SECONDS_PER_DAY: i64 = 86_400;

/// Checks the columns of the file that `used` names.
pub(super) async fn refuse_shifted(file: &ParquetFile, used: &Schema) -> Result<()> {
    let Some(legacy) = Legacy::of(file) else { return Ok(()) };
    let columns = file.footer.file_metadata().schema_descr();
    let chunks = file.footer.row_groups().iter().flat_map(|it| it.columns().iter().enumerate());
    let suspects = chunks.filter(|(_, chunk)| legacy.may_shift(chunk));
    let mut roots: Vec<_> = suspects.map(|(leaf, _)| columns.get_column_root_idx(leaf)).collect();
    roots.retain(|&root| {
        used.fields().find(columns.root_schema().get_fields()[root].name()).is_some()
    });
    if roots.is_empty() {
        return Ok(());
    }

    // INT96 has no statistics, and as nanoseconds its old values would wrap around.
    let schema = parquet_to_arrow_schema(columns, None)?;
    let schema =
        Int96Coercer::new(columns, &schema, &TimeUnit::Microsecond).coerce().unwrap_or(schema);
    let options = ArrowReaderOptions::new().with_schema(Arc::new(schema));
    let footer = ArrowReaderMetadata::try_new(Arc::clone(&file.footer), options)?;
    let reader = DefaultParquetFileReaderFactory::new(Arc::clone(&file.store));
    let reader: Box<dyn AsyncFileReader> =
        reader.create_reader(0, file.object.clone().into(), None, &Default::default())?;
    let mut batches = ParquetRecordBatchStreamBuilder::new_with_metadata(reader, footer)
        .with_projection(ProjectionMask::roots(columns, roots))
        .build()?;
    while let Some(batch) = batches.try_next().await? {
        for (field, values) in batch.schema().fields().iter().zip(batch.columns()) {
            if legacy.shifts(values)? {
                return exec_err!(
                    "{} is in Spark's legacy calendar, and its column {} has a date before \
                     1582-10-15 or a time before 1900, which would be read shifted. Have Spark \
                     rewrite it with spark.sql.parquet.datetimeRebaseModeInWrite and \
                     int96RebaseModeInWrite set to CORRECTED.",
                    file.name(),
                    field.name()
                );
            }
        }
    }
    Ok(())
}

/// Which of a file's types are in the legacy calendar.
struct Legacy {
    int96: bool,
    others: bool,
    /// The first day on which its timestamps need no shift.
    first_exact_day: i64,
}

impl Legacy {
    fn of(file: &ParquetFile) -> Option<Self> {
        // Spark notes its version from 2.4 on, and has always noted its schema.
        let version = file.note("org.apache.spark.version");
        let version =
            version.or(file.note("org.apache.spark.sql.parquet.row.metadata").and(Some("2")))?;
        let version: Vec<u32> = version.split('.').map_while(|part| part.parse().ok()).collect();
        let int96 = version < vec![3, 1] || file.note("org.apache.spark.legacyINT96").is_some();
        let others = version < vec![3] || file.note("org.apache.spark.legacyDateTime").is_some();
        let first_exact_day = match file.note("org.apache.spark.timeZone") {
            Some("UTC" | "Etc/UTC" | "GMT" | "Z" | "+00:00") => FIRST_GREGORIAN_DAY,
            _ => FIRST_DAY_OF_1900,
        };
        (int96 || others).then_some(Self { int96, others, first_exact_day })
    }

    /// Whether a chunk has such a type, and no statistics that clear it.
    fn may_shift(&self, chunk: &ColumnChunkMetaData) -> bool {
        let column = chunk.column_descr();
        let first_second = self.first_exact_day * SECONDS_PER_DAY;
        let is_local = matches!(column.logical_type_ref(), Some(LogicalType::Timestamp(it)) if !it.is_adjusted_to_u_t_c);
        let first_exact = match column.converted_type() {
            _ if column.physical_type() == Type::INT96 => return self.int96,
            _ if is_local || !self.others => return false,
            ConvertedType::DATE => FIRST_GREGORIAN_DAY,
            ConvertedType::TIMESTAMP_MILLIS => first_second * 1000,
            ConvertedType::TIMESTAMP_MICROS => first_second * 1_000_000,
            _ => return false,
        };
        let least = match chunk.statistics() {
            Some(Statistics::Int32(values)) => values.min_opt().map(|&least| least.into()),
            Some(Statistics::Int64(values)) => values.min_opt().copied(),
            _ => None,
        };
        least.is_none_or(|least| least < first_exact)
    }

    fn shifts(&self, values: &ArrayRef) -> Result<bool> {
        let first_second = self.first_exact_day * SECONDS_PER_DAY;
        let first_exact = match values.data_type() {
            DataType::Date32 if self.others => FIRST_GREGORIAN_DAY,
            DataType::Timestamp(TimeUnit::Millisecond, _) => first_second * 1000,
            DataType::Timestamp(TimeUnit::Microsecond, _) => first_second * 1_000_000,
            _ => {
                let data = values.to_data();
                let mut children = data.child_data().iter().cloned().map(make_array);
                return children.try_fold(false, |any, child| Ok(any || self.shifts(&child)?));
            }
        };
        let least = min(cast(values, &DataType::Int64)?.as_primitive::<Int64Type>());
        Ok(least.is_some_and(|least| least < first_exact))
    }
}
