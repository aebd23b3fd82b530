//! A file whose footer has been read.

use std::sync::Arc;

use datafusion::arrow::datatypes::{Schema, TimeUnit};
use datafusion::catalog::Session;
use datafusion::config::TableParquetOptions;
use datafusion::datasource::file_format::parquet::{
    Int96Coercer, transform_binary_to_string, transform_schema_to_view,
};
use datafusion::datasource::physical_plan::parquet::metadata::DFParquetMetadata;
use datafusion::error::Result;
use datafusion::object_store::{self, ObjectMeta, ObjectStore, ObjectStoreExt};
use datafusion::parquet::arrow::parquet_to_arrow_schema;
use datafusion::parquet::file::metadata::{
    PageIndexPolicy, ParquetMetaData, ParquetMetaDataReader,
};

use super::blame::in_file;
use super::seal::Seal;

#[derive(Clone, Debug)]
pub(in crate::tables) struct ParquetFile {
    pub(super) object: ObjectMeta,
    pub(super) store: Arc<dyn ObjectStore>,
    pub(super) footer: Arc<ParquetMetaData>,
    /// As DataFusion would read the file alone.
    pub(super) schema: Arc<Schema>,
    pub(super) seal: Option<Arc<Seal>>,
}

impl ParquetFile {
    pub(in crate::tables) async fn open(
        store: Arc<dyn ObjectStore>,
        object: ObjectMeta,
        seal: Option<Arc<Seal>>,
        state: &dyn Session,
    ) -> Result<Self> {
        let options = options(state);
        let opening = async {
            let footer = match &seal {
                Some(seal) => {
                    let end = object.size.saturating_sub(seal.footer_length())..object.size;
                    Arc::new(seal.open_footer(&store.get_range(&object.location, end).await?)?)
                }
                None => {
                    DFParquetMetadata::new(&*store, &object)
                        .with_metadata_size_hint(options.global.metadata_size_hint)
                        .with_page_index_policy(Some(PageIndexPolicy::Skip))
                        .fetch_metadata()
                        .await?
                }
            };
            Ok((Arc::new(schema(&footer, &options)?), footer))
        };
        let (schema, footer) = opening.await.map_err(|error| in_file(name_of(&object), &error))?;
        Ok(Self { object, store, footer, schema, seal })
    }

    /// Fetches no byte before the footer. There is none if the file is damaged, or is no Parquet.
    pub(in crate::tables) async fn peek(
        store: Arc<dyn ObjectStore>,
        object: ObjectMeta,
        state: &dyn Session,
    ) -> Result<Option<Self>> {
        let failed = |error: object_store::Error| in_file(name_of(&object), &error.into());
        let Some(end) = object.size.checked_sub(8) else { return Ok(None) };
        let tail = store.get_range(&object.location, end..object.size).await.map_err(failed)?;
        let [a, b, c, d, b'P', b'A', b'R', b'1'] = tail[..] else { return Ok(None) };
        let length = u64::from(u32::from_le_bytes([a, b, c, d]));
        let Some(start) = end.checked_sub(length).filter(|_| length > 0) else { return Ok(None) };
        let bytes = store.get_range(&object.location, start..end).await.map_err(failed)?;
        let Ok(footer) = ParquetMetaDataReader::decode_metadata(&bytes) else { return Ok(None) };
        let Ok(schema) = schema(&footer, &options(state)) else { return Ok(None) };
        let (footer, schema) = (Arc::new(footer), Arc::new(schema));
        Ok(Some(Self { object, store, footer, schema, seal: None }))
    }

    pub(super) fn name(&self) -> &str {
        name_of(&self.object)
    }

    /// What the writer noted under a key. A key without a value gives the empty string.
    pub(super) fn note(&self, key: &str) -> Option<&str> {
        let notes = self.footer.file_metadata().key_value_metadata()?;
        Some(notes.iter().find(|note| note.key == key)?.value.as_deref().unwrap_or_default())
    }
}

/// The session's settings for Parquet.
pub(super) fn options(state: &dyn Session) -> TableParquetOptions {
    let mut options = state.default_table_options().parquet;
    // Spark's INT96 timestamps are microseconds. As nanoseconds they would wrap around outside
    // the years 1677 to 2262.
    let unit = &mut options.global.coerce_int96;
    *unit = unit.take().or("us".parse().ok());
    options
}

fn schema(footer: &ParquetMetaData, options: &TableParquetOptions) -> Result<Schema> {
    let (file, options) = (footer.file_metadata(), &options.global);
    let unit = match options.coerce_int96.as_ref().map(ToString::to_string).as_deref() {
        Some("s") => TimeUnit::Second,
        Some("ms") => TimeUnit::Millisecond,
        Some("ns") => TimeUnit::Nanosecond,
        _ => TimeUnit::Microsecond,
    };
    let mut schema = parquet_to_arrow_schema(file.schema_descr(), file.key_value_metadata())?;
    let zone = options.coerce_int96_tz.as_ref().map(|zone| Arc::from(zone.as_str()));
    let coercer = Int96Coercer::new(file.schema_descr(), &schema, &unit).with_timezone(zone);
    schema = coercer.coerce().unwrap_or(schema);
    if options.binary_as_string {
        schema = transform_binary_to_string(&schema);
    }
    Ok(if options.schema_force_view_types { transform_schema_to_view(&schema) } else { schema })
}

fn name_of(object: &ObjectMeta) -> &str {
    object.location.filename().unwrap_or_default()
}
