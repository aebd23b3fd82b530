//! Hive-style partitions: folders such as `year=2024/month=5` give their files extra columns.

use datafusion::arrow::compute::kernels::cast_utils::parse_decimal;
use datafusion::arrow::datatypes::{DataType, Decimal128Type, Field};
use datafusion::common::{ScalarValue, exec_datafusion_err, exec_err};
use datafusion::error::Result;
use percent_encoding::percent_decode_str;

use super::description::DataFile;
use super::text::{Shape, Shapes};
use crate::spark::folder_types;

/// How Hive and Spark spell NULL in a folder's name.
pub(super) const NULL_FOLDER: &str = "__HIVE_DEFAULT_PARTITION__";

/// Gives each file the values in the names of its folders, and returns the names of the keys, as
/// the first folders spell them.
pub(super) fn read_keys(files: &mut [DataFile]) -> Result<Vec<String>> {
    let first = files.iter().map(|file| folders(&file.name)).find(|all| !all.is_empty());
    let names: Vec<String> = first.into_iter().flatten().map(|(name, _)| name).collect();
    if names.is_empty() {
        return Ok(names);
    }
    for file in files {
        let folders = folders(&file.name);
        let is_alike = folders
            .iter()
            .map(|it| it.0.to_lowercase())
            .eq(names.iter().map(|it| it.to_lowercase()));
        if !is_alike || file.name.matches('/').count() != names.len() {
            let pattern = names.join("=.../");
            return exec_err!("{} is not directly in folders named {pattern}=...", file.name);
        }
        file.keys = texts(&file.name);
    }
    Ok(names)
}

/// The value in each of a file's folders, unless it is NULL, as an empty one is.
pub(super) fn texts(inner_path: &str) -> Vec<Option<String>> {
    let values = folders(inner_path).into_iter().map(|(_, value)| value);
    values.map(|value| (value != NULL_FOLDER && !value.is_empty()).then_some(value)).collect()
}

/// The name and value in each of a file's folders that has them.
pub(super) fn folders(inner_path: &str) -> Vec<(String, String)> {
    let decode = |text| {
        let decoded = percent_decode_str(text).decode_utf8();
        // Decoded with loss, two values could become one.
        decoded.map_or_else(|_| text.to_owned(), String::from)
    };
    let folders = inner_path.rsplit_once('/').map_or("", |split| split.0);
    let pairs = folders.split('/').filter_map(|name| name.split_once('='));
    pairs.map(|(name, value)| (decode(name), decode(value))).collect()
}

/// The column for the key at `index`, with a type that holds all of its values.
pub(super) fn field(name: &str, index: usize, files: &[DataFile], as_spark: bool) -> Field {
    let texts: Vec<&str> = files.iter().filter_map(|file| file.keys[index].as_deref()).collect();
    let data_type = if as_spark { folder_types::common_type(&texts) } else { exact_type(&texts) };
    Field::new(name.to_lowercase(), data_type, true)
}

/// BIGINT or DATE where the value prints as it was spelled, so that `01` and `1` stay apart.
fn exact_type(texts: &[&str]) -> DataType {
    let mut shapes = Shapes::default();
    texts.iter().for_each(|text| shapes.insert(Shape::of(text)));
    match shapes.data_type() {
        exact @ (DataType::Int64 | DataType::Date32) => exact,
        _ => DataType::Utf8,
    }
}

pub(super) fn parse(text: Option<&str>, key: &Field) -> Result<ScalarValue> {
    let Some(text) = text else { return ScalarValue::try_new_null(key.data_type()) };
    let value = match *key.data_type() {
        DataType::Float64 => folder_types::parse_double(text).map(ScalarValue::from),
        // A cast would not take `1e3`.
        DataType::Decimal128(digits, scale) => parse_decimal::<Decimal128Type>(text, digits, scale)
            .ok()
            .map(|value| ScalarValue::Decimal128(Some(value), digits, scale)),
        _ => None,
    };
    let value = value.or_else(|| ScalarValue::try_from_string(text.into(), key.data_type()).ok());
    value.ok_or_else(|| {
        let (name, data_type) = (key.name(), key.data_type());
        exec_datafusion_err!("the partition value '{text}' of {name} is no {data_type}")
    })
}

/// Whether the key at `index` has a number among its values, so that other folders could give it
/// another type.
pub(super) fn may_flip(index: usize, files: &[DataFile]) -> bool {
    let mut texts = files.iter().filter_map(|file| file.keys[index].as_deref());
    texts.any(|text| Shape::of(text).is_numeric())
}
