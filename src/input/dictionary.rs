//! Arrays whose rows point into another array of values: dictionaries and runs.

use datafusion::arrow::array::{
    Array, ArrayData, ArrayRef, AsArray, downcast_dictionary_array, downcast_run_array,
};
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::ArrowNativeType;
use datafusion::error::Result;

use crate::core::hash::Entry;

/// The values that a dictionary or run-end array points into.
pub(super) fn encoded_values(array: &dyn Array) -> Option<&ArrayRef> {
    downcast_run_array! {
        array => Some(array.values()),
        _ => array.as_any_dictionary_opt().map(|dictionary| dictionary.values()),
    }
}

/// Where in [`encoded_values`] a row points, unless its key is null.
pub(super) fn position(array: &dyn Array, row: usize) -> Option<usize> {
    downcast_dictionary_array! {
        array => array.key(row),
        _ => downcast_run_array! {
            array => Some(array.get_physical_index(row)),
            _ => None,
        },
    }
}

/// The entries of the latest dictionary, which successive batches often share.
#[derive(Debug, Default)]
pub(super) struct DictionaryCache<E> {
    values: Option<ArrayData>,
    rows_served: usize,
    entries: Option<Vec<E>>,
}

impl<E: Entry> DictionaryCache<E> {
    /// The entry of each row of a dictionary array, where `hash` gives those of plain values.
    pub(super) fn entries(
        &mut self,
        array: &dyn Array,
        hash: impl FnOnce(&ArrayRef) -> Result<Vec<E>>,
    ) -> Result<Vec<E>> {
        let dictionary = array.as_any_dictionary();
        let values = dictionary.values().to_data();
        if !self.values.as_ref().is_some_and(|known| known.ptr_eq(&values)) {
            *self = Self { values: Some(values), ..Self::default() };
        }
        self.rows_served += array.len();
        let entries = match &mut self.entries {
            Some(entries) => entries,
            // A dictionary far larger than the rows that use it is not worth hashing whole.
            None if 2 * self.rows_served < dictionary.values().len() => {
                return hash(&take(dictionary.values(), dictionary.keys(), None)?);
            }
            none => none.insert(hash(dictionary.values())?),
        };
        // The key of a null row may point anywhere.
        let look_up = |key: usize| entries.get(key).copied().unwrap_or(Entry::NONE);
        Ok(downcast_dictionary_array! {
            array => array.keys().values().iter().map(|key| look_up(key.as_usize())).collect(),
            _ => unreachable!("`as_any_dictionary` accepted it"),
        })
    }

    /// It includes the dictionary, which this may be the last to keep alive.
    pub(super) fn heap_size(&self) -> usize {
        self.values.as_ref().map_or(0, ArrayData::get_array_memory_size)
            + self.entries.as_deref().map_or(0, size_of_val)
    }
}
