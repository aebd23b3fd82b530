//! One schema for files whose writers chose different Arrow encodings for a column.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Fields};
use datafusion::common::exec_datafusion_err;
use datafusion::error::Result;
use datafusion::parquet::basic::Type;

use super::collations;
use super::file::ParquetFile;
use crate::input::collation::collation_of;
use crate::input::lists::item;
use crate::input::value_type;
use crate::spark::names::check_distinct;

/// While files are merged, this marks a column whose timestamps are INT96. Those do not say
/// whether they have a zone, and so go with either kind.
const INT96: &str = "int96";

/// Whether ours, and theirs, is in a column that has that mark.
type InInt96 = [bool; 2];

/// Every column of any file, named in lower case, with its collation and no other metadata.
pub(in crate::tables) fn common_fields(files: &[Arc<ParquetFile>]) -> Result<Fields> {
    let mut common: Option<Fields> = None;
    for file in files {
        let theirs = file_fields(file);
        check_distinct(theirs.iter().map(|field| field.name()))?;
        let merged =
            common.map_or(Ok(theirs.clone()), |ours| merge_fields(&ours, &theirs, [false; 2]));
        common = Some(merged.map_err(|conflict| {
            exec_datafusion_err!(
                "{conflict} in {}. Declare its type in CREATE EXTERNAL TABLE, or read the files apart \
                 and CAST or COLLATE the column to one type.",
                file.name()
            )
        })?);
    }
    let finished = |field: &FieldRef| {
        let named = field.as_ref().clone().with_name(field.name().to_lowercase());
        if is_int96(field) { named.with_metadata(HashMap::<String, String>::new()) } else { named }
    };
    Ok(common.iter().flatten().map(finished).collect())
}

/// Whether two files that have a column in these forms can be one table.
pub(in crate::tables) fn can_merge(ours: &FieldRef, theirs: &FieldRef) -> bool {
    merge(ours, theirs, [false; 2]).is_ok()
}

/// A file's columns, as [`can_merge`] takes them.
pub(in crate::tables) fn file_fields(file: &ParquetFile) -> Fields {
    let leaves = file.footer.file_metadata().schema_descr().columns().iter();
    let leaves = leaves.filter(|leaf| leaf.physical_type() == Type::INT96);
    let names: HashSet<_> = leaves.filter_map(|leaf| leaf.path().parts().first()).collect();
    let mark = |field: &FieldRef| match names.contains(field.name()) {
        true => {
            let metadata = HashMap::from([(INT96.to_owned(), String::new())]);
            Arc::new(field.as_ref().clone().with_metadata(metadata))
        }
        false => Arc::clone(field),
    };
    collations::marked_fields(file).iter().map(mark).collect()
}

fn is_int96(field: &Field) -> bool {
    field.metadata().contains_key(INT96)
}

/// A field that only one side has is NULL on the other.
fn merge_fields(ours: &Fields, theirs: &Fields, int96: InInt96) -> Result<Fields, String> {
    let alone = |field: &FieldRef| Arc::new(field.as_ref().clone().with_nullable(true));
    let known = ours.iter().map(|field| match find(theirs, field) {
        Some(other) => merge(field, other, int96),
        None => Ok(alone(field)),
    });
    let new = theirs.iter().filter(|field| find(ours, field).is_none());
    known.chain(new.map(|field| Ok(alone(field)))).collect()
}

/// The field of the same name, in any letter case.
pub(in crate::tables) fn find<'a>(fields: &'a Fields, field: &Field) -> Option<&'a FieldRef> {
    let alike = || fields.iter().find(|it| it.name().to_lowercase() == field.name().to_lowercase());
    fields.find(field.name()).map(|(_, same)| same).or_else(alike)
}

fn merge(ours: &FieldRef, theirs: &FieldRef, int96: InInt96) -> Result<FieldRef, String> {
    use DataType::*;
    let int96 = [int96[0] || is_int96(ours), int96[1] || is_int96(theirs)];
    let conflict = || {
        let describe = |field: &Field| match collation_of(field) {
            Some(collation) => format!("{} COLLATE {collation}", field.data_type()),
            None => field.data_type().to_string(),
        };
        let (name, ours, theirs) = (ours.name(), describe(ours), describe(theirs));
        format!("the column {name} is {ours} in earlier files, but {theirs}")
    };
    let data_type = match (value_type(ours.data_type()), value_type(theirs.data_type())) {
        (Null, _) => return Ok(Arc::new(theirs.as_ref().clone().with_nullable(true))),
        (_, Null) => return Ok(Arc::new(ours.as_ref().clone().with_nullable(true))),
        _ if collation_of(ours) != collation_of(theirs) => return Err(conflict()),
        _ if ours.data_type() == theirs.data_type() => ours.data_type().clone(),
        (a, b) if a.is_string() && b.is_string() => Utf8View,
        (a, b) if a.is_binary() && b.is_binary() => BinaryView,
        (a, b) if a == b => a.clone(),
        (Struct(a), Struct(b)) => Struct(merge_fields(a, b, int96)?),
        (Map(a, _), Map(b, _)) => Map(merge(a, b, int96)?, false),
        (Date32 | Date64, Date32 | Date64) => Date32,
        // A unit is an encoding, and so is the zone that an instant is shown in.
        (Timestamp(a, zone), Timestamp(b, other)) if zone.is_some() == other.is_some() => {
            Timestamp(*a.max(b), zone.clone())
        }
        (Timestamp(a, zone), Timestamp(b, other)) if int96.contains(&true) => {
            // A cast to any other zone would take INT96 for local time.
            let kept = if int96[1] { zone } else { other };
            Timestamp(*a.max(b), kept.as_ref().map(|_| "UTC".into()))
        }
        (Duration(a), Duration(b)) => Duration(*a.max(b)),
        (a, b) => match (item(a).zip(item(b)), digits(a).zip(digits(b))) {
            (Some((a, b)), _) => List(merge(a, b, int96)?),
            (_, Some((a @ (precision @ ..=38, scale), b))) if a == b => {
                Decimal128(precision, scale)
            }
            _ => return Err(conflict()),
        },
    };
    let nullable = ours.is_nullable() || theirs.is_nullable();
    let metadata = if is_int96(ours) { theirs.metadata() } else { ours.metadata() };
    let merged = ours.as_ref().clone().with_metadata(metadata.clone());
    Ok(Arc::new(merged.with_data_type(data_type).with_nullable(nullable)))
}

fn digits(decimal: &DataType) -> Option<(u8, i8)> {
    use DataType::*;
    match *decimal {
        Decimal32(p, s) | Decimal64(p, s) | Decimal128(p, s) | Decimal256(p, s) => Some((p, s)),
        _ => None,
    }
}
