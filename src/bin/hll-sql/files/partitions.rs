//! Hive-style partitions: folders such as `year=2024/month=5` give their files extra columns.

use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Schema};
use datafusion::common::{ScalarValue, exec_err};
use datafusion::datasource::listing::helpers::parse_partitions_for_path;
use datafusion::error::Result;
use datafusion::object_store::ObjectMeta;

use super::listing::Listing;
use super::types::{Shape, Shapes};

/// How Hive and Spark spell NULL in a folder's name.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

#[derive(Default)]
pub struct Partitions {
    pub fields: Vec<Field>,
    /// For each file of the listing, one value per field.
    values: Vec<Vec<String>>,
}

impl Partitions {
    pub fn of(listing: &Listing) -> Result<Self> {
        let mut all_keys = listing.files.iter().map(|file| keys(listing, file));
        let Some(names) = all_keys.find(|keys| !keys.is_empty()) else {
            return Ok(Self::default());
        };

        let mut values = Vec::new();
        for file in &listing.files {
            let inner_path = listing.inner_path(file);
            let expected = names.iter().map(String::as_str);
            // DataFusion would pass over a file at any other depth without a word.
            let parsed = parse_partitions_for_path(&listing.url, &file.location, expected)
                .filter(|_| inner_path.matches('/').count() == names.len());
            let Some(parsed) = parsed else {
                let pattern = names.join("=.../");
                return exec_err!("{inner_path} is not directly in folders named {pattern}=...");
            };
            values.push(parsed.into_iter().map(String::from).collect::<Vec<_>>());
        }

        let mut fields = Vec::new();
        for (index, name) in names.into_iter().enumerate() {
            let texts = values.iter().map(|row| row[index].as_str());
            fields.push(Field::new(name, data_type(texts), true));
        }
        Ok(Self { fields, values })
    }

    /// The columns to read from inside the files, some of which repeat the partition columns.
    pub fn stored_fields(&self, schema: &Schema) -> Vec<FieldRef> {
        let is_partition = |name: &str| {
            let mut partitions = self.fields.iter();
            partitions.any(|partition| partition.name().eq_ignore_ascii_case(name))
        };
        let fields = schema.fields().iter();
        fields.filter(|f| !is_partition(f.name())).cloned().collect()
    }

    /// The partition columns of the listing's file at `index`, by name.
    pub fn constants(&self, index: usize) -> Result<Vec<(String, ScalarValue)>> {
        let texts = self.values.get(index).into_iter().flatten();
        let mut constants = Vec::new();
        for (field, text) in self.fields.iter().zip(texts) {
            let value = match text.as_str() {
                NULL => ScalarValue::try_new_null(field.data_type())?,
                _ => ScalarValue::try_from_string(text.clone(), field.data_type())?,
            };
            constants.push((field.name().clone(), value));
        }
        Ok(constants)
    }
}

fn keys(listing: &Listing, file: &ObjectMeta) -> Vec<String> {
    let inner_path = listing.inner_path(file);
    let folders = inner_path.rsplit_once('/').map_or("", |split| split.0);
    let pairs = folders.split('/').filter_map(|name| name.split_once('='));
    pairs.map(|(key, _)| key.to_owned()).collect()
}

fn data_type<'a>(texts: impl Iterator<Item = &'a str>) -> DataType {
    let mut shapes = Shapes::default();
    for text in texts.filter(|text| *text != NULL) {
        shapes.insert(Shape::of(text));
    }
    // DataFusion finds a folder by printing the value in a filter, so a type must print as it
    // was spelled.
    match shapes.data_type() {
        exact @ (DataType::Int64 | DataType::Date32) => exact,
        _ => DataType::Utf8,
    }
}
