//! Dropping the rows that repeat an earlier one, before they are hashed.
//!
//! A value that a sketch has seen changes nothing. A column of few values, such as one that Parquet
//! stored with a dictionary, is nearly all repeats. They are told by their number or by their view,
//! which for a long string says where it lies.

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, GenericByteViewArray, MAX_INLINE_VIEW_LEN, UInt32Array,
};
use datafusion::arrow::buffer::Buffer;
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::{ByteViewType, DataType};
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
/// The most bytes of strings that are kept alive between batches: a few dictionary pages.
const MOST_HELD: usize = 4 << 20;

#[derive(Debug, Default)]
pub(super) struct Repeats {
    /// The last key that came to each slot.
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
            (DataType::Utf8View, _) => self.new_views(array.as_string_view()),
            (DataType::BinaryView, _) => self.new_views(array.as_binary_view()),
            (_, Some(4)) => self.new_rows(array, &raw::<u32>(array), slot_by_hash),
            (_, Some(8)) => self.new_rows(array, &raw::<u64>(array), slot_by_hash),
            _ => return Ok(None),
        };
        if 2 * rows.len() > array.len() {
            *self = Self { pause: PAUSE, ..Self::default() };
            return Ok(None);
        }
        if self.held() > MOST_HELD {
            self.forget();
        }
        Ok(Some(take(array, &UInt32Array::from(rows), None)?))
    }

    pub(super) fn heap_size(&self) -> usize {
        self.recent.capacity() * size_of::<u128>() + self.held()
    }

    fn held(&self) -> usize {
        self.buffers.capacity() * size_of::<Buffer>()
            + self.buffers.iter().map(Buffer::capacity).sum::<usize>()
    }

    fn forget(&mut self) {
        self.recent.clear();
        self.buffers = Vec::new();
    }

    fn new_views(&mut self, array: &GenericByteViewArray<impl ByteViewType>) -> Vec<u32> {
        self.follow(array.data_buffers());
        let is_short = |&view: &u128| (1..=MAX_INLINE_VIEW_LEN).contains(&(view as u32));
        // The first rows speak for the rest, since a poor slot costs only time.
        match array.data_buffers().len() == 1 && !array.views().iter().take(64).any(is_short) {
            true => self.new_rows(array, array.views(), slot_by_offset),
            false => self.new_rows(array, array.views(), slot_by_hash),
        }
    }

    /// Forgets the views unless they mean the same in these buffers.
    fn follow(&mut self, buffers: &[Buffer]) {
        if !buffers.iter().zip(&self.buffers).all(|(new, known)| new.ptr_eq(known)) {
            self.forget();
        }
        self.buffers.extend(buffers.iter().skip(self.buffers.len()).cloned());
    }

    /// The rows that are not null and whose key is not in its slot.
    fn new_rows<K: Copy + Into<u128>>(
        &mut self,
        array: &dyn Array,
        keys: &[K],
        slot: impl Fn(u128) -> usize,
    ) -> Vec<u32> {
        self.recent.resize(1 << LG_SLOTS, VACANT);
        let recent = &mut self.recent[..1 << LG_SLOTS];
        let valid = array.nulls().map(|nulls| nulls.inner().bit_chunks());
        let mut valid = valid.iter().flat_map(|valid| valid.iter_padded());
        let mut rows = Vec::new();
        for (block, keys) in keys.chunks(64).enumerate() {
            read_ahead(keys);
            let visit = |at: usize| {
                let key = keys[at].into();
                if recent[slot(key)] != key {
                    recent[slot(key)] = key;
                    rows.push((64 * block + at) as u32);
                }
            };
            match valid.next() {
                None => (0..keys.len()).for_each(visit),
                Some(valid) => set_bits(valid).for_each(visit),
            }
        }
        rows
    }
}

/// For long strings in one buffer. Those of a dictionary page are over 16 bytes apart, so
/// neighbours never share a slot.
#[inline(always)]
fn slot_by_offset(view: u128) -> usize {
    (view >> 96) as usize / 16 % (1 << LG_SLOTS)
}

#[inline(always)]
fn slot_by_hash(key: u128) -> usize {
    // A long string's offset is what varies, and the low bits mix best.
    let folded = key as u64 ^ ((key >> 64) as u64).rotate_left(32);
    (folded.wrapping_mul(GOLDEN) >> (64 - LG_SLOTS)) as usize
}

/// 2⁶⁴ over the golden ratio, which spreads evenly spaced keys evenly.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::sync::Arc;

    use datafusion::arrow::array::BinaryViewBuilder;

    use super::*;
    use crate::input::bytes::values;

    fn first_arrivals(batches: &[ArrayRef]) -> Vec<&[u8]> {
        let mut seen = HashSet::new();
        let all = batches.iter().flat_map(|batch| values(batch)).flatten();
        all.filter(|value| seen.insert(*value)).collect()
    }

    #[test]
    fn strings_that_overlap_or_share_a_slot_still_arrive_in_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        let page = Buffer::from_iter((0..17 << LG_SLOTS).map(|_| rng.u8(..)));
        // The shortest string of a batch decides its kind of slot.
        let batches = [13, 11, 13, 13].map(|shortest| {
            let mut batch = BinaryViewBuilder::new();
            let page = batch.append_block(page.clone());
            for _ in 0..4099 {
                let (offset, len) = match rng.u8(..) {
                    ..20 => {
                        batch.append_null();
                        continue;
                    }
                    20..30 => (rng.u32(..800) + (16 << LG_SLOTS), 14),
                    30..50 => (rng.u32(..800), rng.u32(shortest..16)),
                    _ => (16 * rng.u32(..50), 14),
                };
                batch.try_append_view(page, offset, len).unwrap();
            }
            Arc::new(batch.finish()) as ArrayRef
        });
        let mut repeats = Repeats::default();
        let thinned = batches.each_ref().map(|batch| repeats.thin(batch).unwrap().unwrap());
        assert_eq!(first_arrivals(&thinned), first_arrivals(&batches));
    }
}
