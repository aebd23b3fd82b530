//! Spark's collations, as keys: two strings are equal, or in order, exactly when their keys are.

#[cfg(feature = "icu")]
mod icu;
mod names;

use std::sync::Arc;

use datafusion::arrow::array::{Array, LargeBinaryArray, StructArray};
use datafusion::arrow::buffer::{NullBuffer, OffsetBuffer};
use datafusion::arrow::datatypes::{DataType, Field, Fields};
use datafusion::error::Result;

use super::bytes;

/// Starts the name of the one field of a key type. The collation's name follows.
const KEY_FIELD: &str = "collation_key_";

/// The key, in the metadata of a field of strings, whose value names their collation.
pub const COLLATION_KEY: &str = "datafusion_hll.collation";

/// The name of a field's collation, unless that is by bytes.
pub fn collation_of(field: &Field) -> Option<&str> {
    let name = field.metadata().get(COLLATION_KEY)?;
    let is_bytewise = Collation::named(name).is_some_and(|collation| collation.is_bytewise());
    (super::value_type(field.data_type()).is_string() && !is_bytewise).then_some(name)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Collation {
    rules: Rules,
    /// Trailing spaces are ignored.
    rtrim: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Rules {
    Binary,
    Lowercase,
    Icu { locale: &'static str, ignore_case: bool, ignore_accents: bool },
}

/// Appends the key of a string.
type KeyWriter = Box<dyn Fn(&str, &mut Vec<u8>)>;

impl Collation {
    /// The collation of this name, or why this build has none.
    pub(crate) fn load(name: &str) -> Result<Self, String> {
        let Some(collation) = Self::named(name) else {
            let near = Self::suggestions(name).join(", ");
            return Err(format!("there is no collation '{name}'. The nearest names are {near}."));
        };
        collation.key_writer().map(|_| collation)
    }

    pub(crate) fn is_bytewise(&self) -> bool {
        self.rules == Rules::Binary && !self.rtrim
    }

    /// The type of this collation's keys. Being a struct that is named after the collation, it
    /// can be compared with neither a string nor a key of another collation.
    pub(crate) fn key_type(&self) -> DataType {
        DataType::Struct(self.key_fields())
    }

    fn key_fields(&self) -> Fields {
        vec![Field::new(format!("{KEY_FIELD}{self}"), DataType::LargeBinary, true)].into()
    }

    /// The collation whose keys have this type.
    pub(crate) fn of_keys(data_type: &DataType) -> Option<Self> {
        let DataType::Struct(fields) = data_type else {
            return None;
        };
        // Parquet may give the keys back in another binary layout.
        let [field] = &fields[..] else { return None };
        let name = field.name().strip_prefix(KEY_FIELD)?;
        field.data_type().is_binary().then(|| Self::named(name)).flatten()
    }

    /// The keys of a string array, or why this build cannot make them.
    pub(crate) fn keys(&self, strings: &dyn Array) -> Result<StructArray, String> {
        let write_key = self.key_writer()?;
        let strings = bytes::values(strings);
        let (mut keys, mut offsets) = (Vec::new(), vec![0]);
        for string in &strings {
            if let Some(string) = string {
                let string = String::from_utf8_lossy(string);
                write_key(
                    if self.rtrim { string.trim_end_matches(' ') } else { &string },
                    &mut keys,
                );
            }
            offsets.push(keys.len() as i64);
        }
        let nulls: NullBuffer = strings.iter().map(Option::is_some).collect();
        let nulls = (nulls.null_count() > 0).then_some(nulls);
        let keys =
            LargeBinaryArray::new(OffsetBuffer::new(offsets.into()), keys.into(), nulls.clone());
        Ok(StructArray::new(self.key_fields(), vec![Arc::new(keys)], nulls))
    }

    fn key_writer(&self) -> Result<KeyWriter, String> {
        match self.rules {
            Rules::Binary => Ok(Box::new(|string, key| key.extend(string.as_bytes()))),
            Rules::Lowercase => Ok(Box::new(write_lowercase)),
            #[cfg(feature = "icu")]
            Rules::Icu { locale, ignore_case, ignore_accents } => {
                Ok(icu::key_writer(locale, ignore_case, ignore_accents))
            }
            #[cfg(not(feature = "icu"))]
            Rules::Icu { .. } => Err(format!(
                "{self} needs ICU. Turn on the cargo feature `icu` of datafusion-hll, or use UTF8_LCASE."
            )),
        }
    }

    pub(super) fn is_key_of_empty(&self, key: &[u8]) -> bool {
        match self.rules {
            // Nothing but the separators of the levels and the terminator.
            Rules::Icu { .. } => key.iter().all(|&byte| byte <= 1),
            Rules::Binary | Rules::Lowercase => key.is_empty(),
        }
    }
}

/// Lowers each character on its own, as Spark does, so a final sigma is a sigma like any other.
fn write_lowercase(string: &str, key: &mut Vec<u8>) {
    if string.is_ascii() {
        return key.extend(string.bytes().map(|byte| byte.to_ascii_lowercase()));
    }
    for lower in string.chars().flat_map(char::to_lowercase) {
        let lower = if lower == 'ς' { 'σ' } else { lower };
        key.extend(lower.encode_utf8(&mut [0; 4]).as_bytes());
    }
}
