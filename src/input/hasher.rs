//! The entries of an array of any type, by the fastest path that the type has.

use std::iter::repeat;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, downcast_run_array};
use datafusion::arrow::buffer::BooleanBuffer;
use datafusion::arrow::datatypes::{ArrowNativeType, DataType};
use datafusion::error::{DataFusionError, Result};

use super::collation::Collation;
use super::dictionary::DictionaryCache;
use super::numbers::Numbers;
use super::repeats::Repeats;
use super::{ArrayScheme, bytes};
use crate::core::Kernel;
use crate::core::hash::integers::{self, Integer};
use crate::core::hash::{Entry, Scheme, set_bits, sieve};

/// Below this floor so many values pass the sieve that hashing them twice costs more than it saves.
const SIFTING_FLOOR: u8 = 2;

/// Hashes the successive batches of one column.
#[derive(Debug)]
pub(crate) struct Hasher<S: Scheme> {
    scheme: S,
    /// That of a column of plain strings. Keys carry their own, in their type.
    collation: Option<Collation>,
    dictionary: DictionaryCache<S::Entry>,
    repeats: Repeats,
}

impl<S: ArrayScheme> Hasher<S> {
    pub(crate) fn new(scheme: S, collation: Option<Collation>) -> Self {
        Self {
            scheme,
            collation,
            dictionary: DictionaryCache::default(),
            repeats: Repeats::default(),
        }
    }

    /// One that hashes alike, and remembers nothing.
    pub(crate) fn fresh(&self) -> Self {
        Self::new(self.scheme, self.collation)
    }

    /// One entry for each row, with [`Entry::NONE`] for those that are null or filtered out.
    pub(crate) fn entries(
        &mut self,
        array: &ArrayRef,
        filter: Option<&BooleanArray>,
    ) -> Result<Vec<S::Entry>> {
        self.entries_above(array, filter, 0)
    }

    /// The same, but those whose rank is `floor` or lower may be [`Entry::NONE`] too.
    fn entries_above(
        &mut self,
        array: &ArrayRef,
        filter: Option<&BooleanArray>,
        floor: u8,
    ) -> Result<Vec<S::Entry>> {
        let mut entries = match array.data_type() {
            DataType::Dictionary(..) => {
                let mut plain = self.fresh();
                self.dictionary.entries(array, |values| plain.entries(values, None))?
            }
            _ => self.unmasked_entries(array, floor)?,
        };
        let nulls = [array.nulls(), filter.and_then(BooleanArray::nulls)].into_iter().flatten();
        for mask in nulls.map(|nulls| nulls.inner()).chain(filter.map(BooleanArray::values)) {
            keep_only(mask, &mut entries);
        }
        Ok(entries)
    }

    /// For one sketch of all the batches: the entries in row order, less any number of those that
    /// repeat an earlier one or whose rank is `floor` or lower.
    pub(crate) fn entries_that_matter(
        &mut self,
        array: &ArrayRef,
        floor: u8,
    ) -> Result<Vec<S::Entry>> {
        if floor < SIFTING_FLOOR {
            let thinned = self.repeats.thin(array)?;
            return self.entries(thinned.as_ref().unwrap_or(array), None);
        }
        // Sifting a number costs little more than finding that it repeats.
        Ok(match S::numbers(array) {
            Some(Numbers::Ints(values)) => self.sifted_entries(array, &values, floor),
            Some(Numbers::Longs(values)) => self.sifted_entries(array, &values, floor),
            None => {
                let thinned = self.repeats.thin(array)?;
                let array = thinned.as_ref().unwrap_or(array);
                self.scheme.sift(self.entries_above(array, None, floor)?, floor)
            }
        })
    }

    pub(crate) fn heap_size(&self) -> usize {
        self.dictionary.heap_size() + self.repeats.heap_size()
    }

    fn unmasked_entries(&mut self, array: &ArrayRef, floor: u8) -> Result<Vec<S::Entry>> {
        if let Some(numbers) = S::numbers(array) {
            return Ok(match numbers {
                Numbers::Ints(values) => self.integer_entries(&values),
                Numbers::Longs(values) => self.integer_entries(&values),
            });
        }
        if let Some(collation) = self.collation.filter(|_| array.data_type().is_string()) {
            let keys = collation.keys(array).map_err(DataFusionError::Execution)?;
            return self.key_entries(keys.column(0), &collation);
        }
        if let Some(entries) = bytes::entries(self.scheme, array, floor) {
            return Ok(entries);
        }
        if let Some(collation) = Collation::of_keys(array.data_type()) {
            return self.key_entries(array.as_struct().column(0), &collation);
        }
        downcast_run_array! {
            array => {
                let runs = self.entries(&array.values_slice(), None)?;
                let mut entries = Vec::with_capacity(array.len());
                for (end, entry) in array.run_ends().sliced_values().zip(runs) {
                    entries.resize(end.as_usize(), entry);
                }
                Ok(entries)
            },
            DataType::Null => Ok(vec![Entry::NONE; array.len()]),
            DataType::Union(..) => {
                let mut entries = self.scheme.composite_entries(array)?;
                // A union has no validity of its own: its nulls are its children's.
                array.logical_nulls().inspect(|nulls| keep_only(nulls.inner(), &mut entries));
                Ok(entries)
            }
            _ => self.scheme.composite_entries(array),
        }
    }

    fn integer_entries(&self, values: &[impl Integer]) -> Vec<S::Entry> {
        let mut entries = vec![Entry::NONE; values.len()];
        integers::entries(Kernel::active(), self.scheme, values, &mut entries);
        entries
    }

    fn sifted_entries(
        &self,
        array: &ArrayRef,
        values: &[impl Integer],
        floor: u8,
    ) -> Vec<S::Entry> {
        let (kernel, scheme) = (Kernel::active(), self.scheme);
        let valid = array.nulls().map(|nulls| nulls.inner().bit_chunks());
        self.integer_entries(&match valid {
            Some(valid) => sieve::integers(kernel, scheme, values, valid.iter_padded(), floor),
            None => sieve::integers(kernel, scheme, values, repeat(u64::MAX), floor),
        })
    }

    /// A collated string counts as its key, and one that equals the empty string as that.
    fn key_entries(&mut self, keys: &ArrayRef, collation: &Collation) -> Result<Vec<S::Entry>> {
        let mut entries = self.entries(keys, None)?;
        if !S::COUNTS_EMPTY {
            for (entry, key) in entries.iter_mut().zip(bytes::values(keys)) {
                if key.is_some_and(|key| collation.is_key_of_empty(key)) {
                    *entry = Entry::NONE;
                }
            }
        }
        Ok(entries)
    }
}

fn keep_only(mask: &BooleanBuffer, entries: &mut [impl Entry]) {
    for (entries, kept) in entries.chunks_mut(64).zip(mask.bit_chunks().iter_padded()) {
        let in_range = u64::MAX >> (64 - entries.len());
        set_bits(!kept & in_range).for_each(|row| entries[row] = Entry::NONE);
    }
}
