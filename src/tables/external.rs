//! `CREATE EXTERNAL TABLE`, which opens a table as its path alone would, but for what it declares.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::Schema;
use datafusion::catalog::{Session, TableProvider, TableProviderFactory};
use datafusion::common::{not_impl_err, plan_datafusion_err, plan_err};
use datafusion::config::ConfigFileType;
use datafusion::error::Result;
use datafusion::logical_expr::CreateExternalTable;
use encoding_rs::Encoding;

use super::declaration::Declaration;
use super::file_type::Kind;
use super::table::Table;
use super::text::TextOptions;

pub(super) const FORMATS: [&str; 6] = ["ARROW", "CSV", "DELTA", "JSON", "NDJSON", "PARQUET"];

/// Opens a [`Table`] for `CREATE EXTERNAL TABLE`. [`install`](super::install) registers it.
#[derive(Debug)]
pub struct TableFactory;

#[async_trait]
impl TableProviderFactory for TableFactory {
    async fn create(
        &self,
        state: &dyn Session,
        command: &CreateExternalTable,
    ) -> Result<Arc<dyn TableProvider>> {
        Ok(Arc::new(Table::declared(declaration(command, state)?, state).await?))
    }
}

fn declaration(command: &CreateExternalTable, state: &dyn Session) -> Result<Declaration> {
    if command.unbounded {
        return not_impl_err!("an UNBOUNDED table cannot be read. Save its rows to a file.");
    }
    let (kind, option_set) = match command.file_type.to_ascii_uppercase().as_str() {
        "CSV" => (Some(Kind::Csv), ConfigFileType::CSV),
        "JSON" | "NDJSON" => (Some(Kind::Json), ConfigFileType::JSON),
        "PARQUET" => (Some(Kind::Parquet), ConfigFileType::PARQUET),
        "ARROW" => (Some(Kind::Arrow), ConfigFileType::PARQUET),
        // Its log says so.
        _ => (None, ConfigFileType::PARQUET),
    };
    let mut options = command.options.clone();
    let encoding = options.remove("format.encoding").map(|label| {
        let encoding = Encoding::for_label_no_replacement(label.as_bytes());
        encoding.ok_or_else(|| plan_datafusion_err!("there is no encoding '{label}'"))
    });
    let mut parsed = state.default_table_options();
    parsed.set_config_format(option_set);
    parsed.alter_with_string_hash_map(&options)?;

    let (csv, has) = (parsed.csv, |name| options.contains_key(&format!("format.{name}")));
    if csv.null_regex.is_some() || csv.terminator.is_some_and(|end| !b"\r\n".contains(&end)) {
        return not_impl_err!(
            "CSV is read with neither a null_regex nor a terminator. Give a null_value, and end \
             each row with a line break."
        );
    }
    let text = TextOptions {
        encoding: encoding.transpose()?,
        has_header: csv.has_header.unwrap_or(state.config_options().catalog.has_header),
        separator: has("delimiter").then_some(csv.delimiter),
        quote: csv.quote,
        escape: csv.escape,
        comment: csv.comment,
        null: csv.null_value,
        has_short_rows: csv.truncated_rows.unwrap_or_default(),
    };
    let compression =
        if kind == Some(Kind::Csv) { csv.compression } else { parsed.json.compression };

    Ok(Declaration {
        paths: command.locations.clone(),
        kind,
        compression: has("compression").then_some(compression.into()),
        schema: schema(command)?.map(Arc::new),
        keys: command.table_partition_cols.clone(),
        text,
        options,
        as_of: None,
        definition: command.definition.clone(),
    })
}

/// As in Hive, the partition columns come last.
fn schema(command: &CreateExternalTable) -> Result<Option<Schema>> {
    let (declared, keys) = (command.schema.fields(), &command.table_partition_cols);
    if declared.is_empty() {
        return Ok(None);
    }
    let mut fields = declared.to_vec();
    fields.retain(|field| !keys.iter().any(|key| key.eq_ignore_ascii_case(field.name())));
    for key in keys {
        match declared.iter().find(|field| key.eq_ignore_ascii_case(field.name())) {
            Some(field) => fields.push(Arc::clone(field)),
            None => return plan_err!("the partition column {key} is not among those declared"),
        }
    }
    Ok(Some(Schema::new(fields)))
}
