//! DataFusion finds a column in a file by its exact name, and reads NULLs where there is none. Files
//! spell names in any letter case, and under Delta's column mapping they have other names or only
//! numbers. So a scan is given a footer in which the columns have the table's names.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Fields, Schema};
use datafusion::common::exec_err;
use datafusion::error::Result;
use datafusion::parquet::arrow::{
    ARROW_SCHEMA_META_KEY, encode_arrow_schema, parquet_to_arrow_schema,
};
use datafusion::parquet::basic::ConvertedType;
use datafusion::parquet::file::metadata::{FileMetaData, KeyValue, ParquetMetaData};
use datafusion::parquet::schema::types::{SchemaDescriptor, Type, TypePtr};
use serde::{Deserialize, Serialize};

use crate::input::lists::item;
use crate::spark::names::check_distinct;

const PHYSICAL_NAME: &str = "delta.columnMapping.physicalName";
const ID: &str = "delta.columnMapping.id";

/// Delta's column mapping.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::tables) struct Mapping {
    pub(in crate::tables) by_id: bool,
    /// The table's columns, with their physical names and numbers in their metadata.
    pub(in crate::tables) labelled: Fields,
}

impl Mapping {
    pub(in crate::tables) fn physical_name(&self, column: &str) -> Option<&str> {
        Some(physical_name(self.labelled.find(column)?.1))
    }
}

fn physical_name(field: &Field) -> &str {
    field.metadata().get(PHYSICAL_NAME).unwrap_or(field.name())
}

/// The footer of the same file, had it been written with the names of `table`.
pub(super) fn renamed(
    footer: &Arc<ParquetMetaData>,
    table: &Fields,
    mapping: Option<&Mapping>,
) -> Result<Arc<ParquetMetaData>> {
    let file = footer.file_metadata();
    let table = mapping.map_or(table, |mapping| &mapping.labelled);
    let matcher =
        Matcher { is_mapped: mapping.is_some(), by_id: mapping.is_some_and(|it| it.by_id) };
    let root = file.schema();
    if matcher.by_id && !root.get_fields().iter().any(|column| column.get_basic_info().has_id()) {
        return exec_err!("it has no field ids, which the table's column mapping needs");
    }
    let columns = matcher.members(root.get_fields(), table)?;
    if columns == root.get_fields() {
        return Ok(Arc::clone(footer));
    }

    // Arrow's note of its own types must have the same names, or go.
    let mut notes = file.key_value_metadata().cloned().unwrap_or_default();
    let noted = parquet_to_arrow_schema(file.schema_descr(), Some(&notes))?;
    notes.retain(|note| note.key != ARROW_SCHEMA_META_KEY);
    let mut pairs = root.get_fields().iter().zip(&columns);
    if pairs.all(|(old, new)| old.is_primitive() || old.get_fields() == new.get_fields())
        && noted.fields().len() == columns.len()
    {
        let pairs = noted.fields().iter().zip(&columns);
        let fields: Fields =
            pairs.map(|(old, new)| old.as_ref().clone().with_name(new.name())).collect();
        let note = encode_arrow_schema(&Schema::new(fields));
        notes.push(KeyValue::new(ARROW_SCHEMA_META_KEY.to_owned(), note));
    }
    let root = Type::group_type_builder(root.name()).with_fields(columns).build()?;
    let file = FileMetaData::new(
        file.version(),
        file.num_rows(),
        file.created_by().map(str::to_owned),
        Some(notes),
        Arc::new(SchemaDescriptor::new(Arc::new(root))),
        file.column_orders().cloned(),
    );
    Ok(Arc::new(ParquetMetaData::new(file, footer.row_groups().to_vec())))
}

#[derive(Clone, Copy)]
struct Matcher {
    is_mapped: bool,
    by_id: bool,
}

impl Matcher {
    /// The columns of a file, or the fields of one of its structs, renamed.
    fn members(self, stored: &[TypePtr], wanted: &Fields) -> Result<Vec<TypePtr>> {
        let labels: Vec<_> = stored.iter().map(|member| self.label(member)).collect();
        let mut matches = vec![None; stored.len()];
        for field in wanted {
            let name = if self.is_mapped { physical_name(field) } else { field.name() };
            let label = match self.by_id {
                true => field.metadata().get(ID).cloned(),
                false => Some(name.to_lowercase()),
            };
            let alike = (0..stored.len()).filter(|&at| label.is_some() && labels[at] == label);
            let alike: Vec<_> = alike.collect();
            let exact = alike.iter().find(|&&at| stored[at].name() == name);
            if exact.is_none() {
                check_distinct(&Vec::from_iter(
                    alike.iter().map(|&at| stored[at].name().to_owned()),
                ))?;
            }
            if let Some(&at) = exact.or(alike.first()) {
                matches[at] = Some(field);
            }
        }
        let rename = |(member, field): (&TypePtr, Option<&Arc<Field>>)| match field {
            Some(field) => rebuilt(member, field.name(), self.parts(member, field.data_type())?),
            // A column that was dropped may have the name that another has now.
            None if wanted.find(member.name()).is_some() => {
                rebuilt(member, &format!("{} (dropped)", member.name()), None)
            }
            None => Ok(Arc::clone(member)),
        };
        stored.iter().zip(matches).map(rename).collect()
    }

    fn label(self, member: &Type) -> Option<String> {
        let info = member.get_basic_info();
        match self.by_id {
            true => info.has_id().then(|| info.id().to_string()),
            false => Some(info.name().to_lowercase()),
        }
    }

    /// The parts of a group, with the fields of each struct inside it renamed.
    fn parts(self, stored: &Type, wanted: &DataType) -> Result<Option<Vec<TypePtr>>> {
        if stored.is_primitive() {
            return Ok(None);
        }
        let inner = |part: &TypePtr, wanted: &DataType| {
            rebuilt(part, part.name(), self.parts(part, wanted)?)
        };
        let is_annotated = stored.get_basic_info().converted_type() != ConvertedType::NONE;
        Ok(match (wanted, item(wanted), stored.get_fields()) {
            (DataType::Struct(fields), _, members) => Some(self.members(members, fields)?),
            (DataType::Map(entry, _), _, [pair]) if pair.is_group() => {
                let DataType::Struct(sides) = entry.data_type() else { return Ok(None) };
                let sides = pair.get_fields().iter().zip(sides);
                let sides = sides.map(|(side, field)| inner(side, field.data_type()));
                Some(vec![rebuilt(pair, pair.name(), Some(sides.collect::<Result<_>>()?))?])
            }
            // A list has a repeated group around its element, but in older files that is the element.
            (_, Some(item), [repeated]) if is_annotated && repeated.is_group() => {
                let is_old = repeated.name() == "array" || repeated.name().ends_with("_tuple");
                Some(vec![match repeated.get_fields() {
                    [element] if !is_old => rebuilt(
                        repeated,
                        repeated.name(),
                        Some(vec![inner(element, item.data_type())?]),
                    )?,
                    _ => inner(repeated, item.data_type())?,
                }])
            }
            (_, Some(item), _) if !is_annotated => self.parts(stored, item.data_type())?,
            _ => None,
        })
    }
}

/// The same type with this name, and with these parts if they are given.
fn rebuilt(old: &TypePtr, name: &str, parts: Option<Vec<TypePtr>>) -> Result<TypePtr> {
    if old.name() == name && parts.as_ref().is_none_or(|parts| parts == old.get_fields()) {
        return Ok(Arc::clone(old));
    }
    let info = old.get_basic_info();
    let (id, logical) = (info.has_id().then(|| info.id()), info.logical_type_ref().cloned());
    let new = match &**old {
        &Type::PrimitiveType { physical_type, type_length, scale, precision, .. } => {
            Type::primitive_type_builder(name, physical_type)
                .with_length(type_length)
                .with_precision(precision)
                .with_scale(scale)
                .with_repetition(info.repetition())
                .with_converted_type(info.converted_type())
                .with_logical_type(logical)
                .with_id(id)
                .build()?
        }
        Type::GroupType { fields, .. } => Type::group_type_builder(name)
            .with_fields(parts.unwrap_or_else(|| fields.clone()))
            .with_repetition(info.repetition())
            .with_converted_type(info.converted_type())
            .with_logical_type(logical)
            .with_id(id)
            .build()?,
    };
    Ok(Arc::new(new))
}
