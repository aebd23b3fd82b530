//! Dropping the rows that repeat an earlier one, before they are hashed.
//!
//! A value that a sketch has seen changes nothing. A column of few values, such as one that Parquet
//! stored with a dictionary, is nearly all repeats. They are told by their number or by their view,
//! which for a long string says where it lies.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, UInt32Array};
use datafusion::arrow::buffer::Buffer;
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::numbers::raw;
use crate::core::hash::set_bits;
use crate::core::simd::read_ahead;

const LG_SLOTS: u32 = 14;
/// No number or view has these bits.
const VACANT: u128 = u128::MAX;
/// A shorter batch, as of a window, would not repay the table.
const FEWEST_ROWS: usize = 1024;
/// After a batch that was mostly new values, so many go by before the next try.
const PAUSE: u8 = 127;

#[derive(Debug, Default)]
pub(super) struct Repeats {
    /// The last key that hashed to each slot.
    recent: Vec<u128>,
    /// What the views in `recent` point into. Being held, their addresses cannot be reused.
    buffers: Vec<Buffer>,
    pause: u8,
}

impl Repeats {
    /// The rows, less any number of those whose value is in an earlier row or batch.
    pub(super) fn thin(&mut self, array: &ArrayRef) -> Result<Option<ArrayRef>> {
        if array.len() < FEWEST_ROWS || self.pause > 0 {
            self.pause = self.pause.saturating_sub(1);
            return Ok(None);
        }
        let rows = match (array.data_type(), array.data_type().primitive_width()) {
            (DataType::Utf8View, _) => {
                self.follow(array.as_string_view().data_buffers());
                self.new_rows(array, array.as_string_view().views())
            }
            (DataType::BinaryView, _) => {
                self.follow(array.as_binary_view().data_buffers());
                self.new_rows(array, array.as_binary_view().views())
            }
            (_, Some(4)) => self.new_rows(array, &raw::<u32>(array)),
            (_, Some(8)) => self.new_rows(array, &raw::<u64>(array)),
            _ => return Ok(None),
        };
        if 2 * rows.len() > array.len() {
            *self = Self { pause: PAUSE, ..Self::default() };
            return Ok(None);
        }
        Ok(Some(take(array, &UInt32Array::from(rows), None)?))
    }

    pub(super) fn heap_size(&self) -> usize {
        size_of_val(&*self.recent)
    }

    /// Forgets the views unless they mean the same in these buffers.
    fn follow(&mut self, buffers: &[Buffer]) {
        if !buffers.iter().zip(&self.buffers).all(|(new, known)| new.ptr_eq(known)) {
            self.recent.clear();
            self.buffers.clear();
        }
        self.buffers.extend(buffers.iter().skip(self.buffers.len()).cloned());
    }

    /// Looks up 64 rows with no branch and no store, and then deals with the few that were absent.
    fn new_rows<K: Copy + Into<u128>>(&mut self, array: &dyn Array, keys: &[K]) -> Vec<u32> {
        self.recent.resize(1 << LG_SLOTS, VACANT);
        let recent = &mut self.recent[..1 << LG_SLOTS];
        let valid = array.nulls().map(|nulls| nulls.inner().bit_chunks());
        let mut valid = valid.iter().flat_map(|valid| valid.iter_padded());
        let mut rows = Vec::new();
        for (block, keys) in keys.chunks(64).enumerate() {
            read_ahead(keys);
            let absent = keys.iter().rev().fold(0, |absent, &key| {
                let difference = recent[slot(key.into())] ^ key.into();
                2 * absent + u64::from(difference as u64 | (difference >> 64) as u64 != 0)
            });
            for at in set_bits(absent & valid.next().unwrap_or(u64::MAX)) {
                recent[slot(keys[at].into())] = keys[at].into();
                rows.push((64 * block + at) as u32);
            }
        }
        rows
    }
}

#[inline(always)]
fn slot(key: u128) -> usize {
    // A long string's offset is what varies, and the low bits mix best.
    let folded = key as u64 ^ ((key >> 64) as u64).rotate_left(32);
    (folded.wrapping_mul(GOLDEN) >> (64 - LG_SLOTS)) as usize
}

/// 2⁶⁴ over the golden ratio, which spreads evenly spaced keys evenly.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
