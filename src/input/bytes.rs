//! String and binary arrays, read in place in each of their layouts.

use std::hint::select_unpredictable;

use datafusion::arrow::array::{
    Array, ArrayAccessor, ArrowNativeTypeOp, AsArray, GenericByteArray, GenericByteViewArray,
    MAX_INLINE_VIEW_LEN,
};
use datafusion::arrow::datatypes::{ArrowNativeType, ByteArrayType, ByteViewType, DataType};

use super::dictionary;
use crate::core::Kernel;
use crate::core::hash::column::{RUN, Strings};
use crate::core::hash::integers::Integer;
use crate::core::hash::{Entry, Scheme, strings};
use crate::core::simd::{Lanes, MAX_LANES, Places, Spaced, read_ahead};

/// The bytes of a row of any string or binary array, or `None` if it is null.
pub(super) fn value(array: &dyn Array, row: usize) -> Option<&[u8]> {
    if array.is_null(row) {
        return None;
    }
    Some(match array.data_type() {
        DataType::Utf8 => array.as_string::<i32>().value(row).as_bytes(),
        DataType::LargeUtf8 => array.as_string::<i64>().value(row).as_bytes(),
        DataType::Utf8View => array.as_string_view().value(row).as_bytes(),
        DataType::Binary => array.as_binary::<i32>().value(row),
        DataType::LargeBinary => array.as_binary::<i64>().value(row),
        DataType::BinaryView => array.as_binary_view().value(row),
        DataType::FixedSizeBinary(_) => array.as_fixed_size_binary().value(row),
        _ => value(dictionary::encoded_values(array)?, dictionary::position(array, row)?)?,
    })
}

/// The [`value`] of every row.
pub(crate) fn values(array: &dyn Array) -> Vec<Option<&[u8]>> {
    // Arrow's own iterator does not promise its length, and so is slower to collect.
    fn all<'a>(array: impl ArrayAccessor<Item = &'a [u8]>) -> Vec<Option<&'a [u8]>> {
        let rows = 0..array.len();
        match array.nulls() {
            None => rows.map(|row| Some(array.value(row))).collect(),
            Some(nulls) => rows.map(|row| nulls.is_valid(row).then(|| array.value(row))).collect(),
        }
    }
    match array.data_type() {
        DataType::Binary => all(array.as_binary::<i32>()),
        DataType::LargeBinary => all(array.as_binary::<i64>()),
        DataType::BinaryView => all(array.as_binary_view()),
        _ => (0..array.len()).map(|row| value(array, row)).collect(),
    }
}

/// The entry of every row, null or not, if this is a plain string or binary array. Those whose
/// rank is `floor` or lower may be `NONE`.
pub(super) fn entries<S: Scheme>(scheme: S, array: &dyn Array, floor: u8) -> Option<Vec<S::Entry>> {
    fn hash<S: Scheme>(scheme: S, column: impl Strings, rows: usize, floor: u8) -> Vec<S::Entry> {
        let mut entries = vec![Entry::NONE; rows];
        strings::entries(Kernel::active(), scheme, &column, floor, &mut entries);
        entries
    }
    let rows = array.len();
    Some(match array.data_type() {
        DataType::Utf8 => hash(scheme, Offsets::of(array.as_string::<i32>()), rows, floor),
        DataType::LargeUtf8 => hash(scheme, Offsets::of(array.as_string::<i64>()), rows, floor),
        DataType::Utf8View => hash(scheme, Views::of(array.as_string_view()), rows, floor),
        DataType::Binary => hash(scheme, Offsets::of(array.as_binary::<i32>()), rows, floor),
        DataType::LargeBinary => hash(scheme, Offsets::of(array.as_binary::<i64>()), rows, floor),
        DataType::BinaryView => hash(scheme, Views::of(array.as_binary_view()), rows, floor),
        DataType::FixedSizeBinary(size) => {
            let data = array.as_fixed_size_binary().value_data();
            hash(scheme, FixedSize { data, size: size.as_usize() }, rows, floor)
        }
        _ => return None,
    })
}

struct Offsets<'a, O> {
    offsets: &'a [O],
    data: &'a [u8],
}

impl<'a, O> Offsets<'a, O> {
    fn of<T: ByteArrayType<Offset = O>>(array: &'a GenericByteArray<T>) -> Self {
        Self { offsets: array.value_offsets(), data: array.value_data() }
    }
}

impl<O: ArrowNativeTypeOp + Integer> Strings for Offsets<'_, O> {
    #[inline(always)]
    fn place(&self, row: usize) -> (&[u8], usize) {
        let (start, end) = (self.offsets[row].as_usize(), self.offsets[row + 1].as_usize());
        (self.data.get(start..).unwrap_or_default(), end - start)
    }

    #[inline(always)]
    fn spaced(&self, row: usize) -> Option<Spaced<'_>> {
        let offsets = &self.offsets[row..][..=RUN];
        read_ahead(&offsets[1..]);
        let (len, mut other_lengths) = (offsets[1].sub_wrapping(offsets[0]), 0);
        for pair in offsets.windows(2) {
            other_lengths += u32::from(pair[1].sub_wrapping(pair[0]) != len);
        }
        let (start, len) = (offsets[0].as_usize(), len.as_usize());
        (other_lengths == 0).then(|| Spaced { bytes: &self.data[start..], step: len, len })
    }

    #[inline(always)]
    fn locate<L: Lanes>(&self, zero: L, row: usize) -> (Places<'_, L>, L) {
        let offsets = &self.offsets[row..][..=L::N];
        let (starts, ends) = (O::load(zero, offsets), O::load(zero, &offsets[1..]));
        (Places::within(self.data, starts), ends.sub(starts))
    }
}

/// A view is a length, and then either a short string or a prefix, a buffer and an offset.
struct Views<'a> {
    views: &'a [u128],
    /// The bytes of the views, where short strings lie, and then the data buffers.
    buffers: Vec<&'a [u8]>,
}

impl<'a> Views<'a> {
    fn of<T: ByteViewType>(array: &'a GenericByteViewArray<T>) -> Self {
        let buffers = [array.views().inner()].into_iter().chain(array.data_buffers().iter());
        Self { views: array.views(), buffers: buffers.map(|buffer| buffer.as_slice()).collect() }
    }
}

impl Strings for Views<'_> {
    /// Which strings are short cannot be predicted, so it has no branch on that.
    #[inline(always)]
    fn place(&self, row: usize) -> (&[u8], usize) {
        let view = self.views[row];
        let is_short = view as u32 <= MAX_INLINE_VIEW_LEN;
        let buffer = select_unpredictable(is_short, 0, (view >> 64) as u32 as usize + 1);
        let start = select_unpredictable(is_short, 16 * row + 4, (view >> 96) as usize);
        let bytes = self.buffers.get(buffer).and_then(|bytes| bytes.get(start..));
        (bytes.unwrap_or_default(), view as u32 as usize)
    }

    #[inline(always)]
    fn spaced(&self, row: usize) -> Option<Spaced<'_>> {
        let views = &self.views[row..][..=RUN];
        read_ahead(&views[1..]);
        let (length, place) = (|i: usize| views[i] as u32, |i: usize| (views[i] >> 64) as u64);
        if length(RUN - 1) != length(0) {
            return None;
        }
        // A place has the buffer in its low half, and the offset in its high one.
        let step = place(1).wrapping_sub(place(0)) >> 32;
        let [length_faults, place_faults] = faults(&self.buffers[0][16 * row..], [0, step << 32]);
        let is_in_order = place_faults == 0 && place(0) <= place(RUN);
        let (is_short, (bytes, len)) = (length(0) <= MAX_INLINE_VIEW_LEN, self.place(row));
        let step = if is_short { 16 } else { step as usize };
        (length_faults as u32 == 0 && (is_short || is_in_order)).then_some(Spaced {
            bytes,
            step,
            len,
        })
    }

    #[inline(always)]
    fn locate<L: Lanes>(&self, zero: L, row: usize) -> (Places<'_, L>, L) {
        let views = &self.buffers[0][16 * row..][..16 * (L::N + 1)];
        let mut chunks = [&[0; 32]; MAX_LANES];
        for (lane, chunk) in chunks[..L::N].iter_mut().enumerate() {
            *chunk = views[16 * lane..].first_chunk().expect("a row follows");
        }
        let words = zero.load_chunks(&chunks);
        let (low, high) = (L::word(&words, 0), L::word(&words, 1));
        let lengths = low.masked(u32::MAX.into());
        let is_long = zero.splat(MAX_INLINE_VIEW_LEN.into()).below(lengths);
        let buffers = high.masked(u32::MAX.into()).plus(1);
        let buffers = zero.replace(is_long, buffers);

        // Neighbours mostly share a buffer, so this takes one turn.
        let mut places = Places::within(self.buffers[0], zero.counting_from(row).shl(4).plus(4));
        let mut pending = zero.bits(is_long);
        while pending != 0 {
            let buffer =
                (self.views[row + pending.trailing_zeros() as usize] >> 64) as u32 as usize + 1;
            let (here, bytes) = (buffers.equals(buffer as u64), self.buffers[buffer]);
            places = places.replace(here, Places::within(bytes, high.shr(32)));
            pending &= !zero.bits(here);
        }
        (places, lengths)
    }
}

/// For each half of a view, the bits in which it ever fails to grow by its step over a run. Taking
/// two views at a time lets the compiler use whole vectors.
#[inline(always)]
fn faults(views: &[u8], steps: [u64; 2]) -> [u64; 2] {
    let halves = &views.as_chunks().0[..2 * RUN + 2];
    let (half, mut faults) = (|at: usize| u64::from_le_bytes(halves[at]), [0; 4]);
    for first in (0..2 * RUN).step_by(faults.len()) {
        for (i, fault) in faults.iter_mut().enumerate() {
            *fault |= half(first + i + 2).wrapping_sub(half(first + i)) ^ steps[i % 2];
        }
    }
    [faults[0] | faults[2], faults[1] | faults[3]]
}

struct FixedSize<'a> {
    data: &'a [u8],
    size: usize,
}

impl Strings for FixedSize<'_> {
    #[inline(always)]
    fn place(&self, row: usize) -> (&[u8], usize) {
        (&self.data[row * self.size..], self.size)
    }

    #[inline(always)]
    fn spaced(&self, row: usize) -> Option<Spaced<'_>> {
        Some(Spaced { bytes: &self.data[row * self.size..], step: self.size, len: self.size })
    }

    #[inline(always)]
    fn locate<L: Lanes>(&self, zero: L, row: usize) -> (Places<'_, L>, L) {
        let size = self.size as u64;
        (Places::within(self.data, zero.counting_from(row).mul(size)), zero.splat(size))
    }
}

#[cfg(test)]
mod tests {
    use datafusion::arrow::array::{
        ArrayRef, BinaryArray, BinaryViewArray, FixedSizeBinaryArray, UInt32Array,
    };
    use datafusion::arrow::compute::{concat, take};
    use std::sync::Arc;

    use super::*;
    use crate::core::hash::murmur3::Murmur3;

    #[test]
    fn every_kernel_finds_views_of_mixed_lengths_in_their_buffers() {
        let mut rng = fastrand::Rng::with_seed(1);
        let text = |_| Vec::from_iter((0..rng.usize(..40)).map(|_| rng.u8(..)));
        let array = BinaryViewArray::from_iter_values((0..3000).map(text)).slice(5, 2990);
        assert!(array.data_buffers().len() > 1);
        let alone = Vec::from_iter(array.iter().map(|it| Murmur3.string_entry(it.unwrap())));
        for kernel in Kernel::supported() {
            let mut entries = vec![1; array.len()];
            strings::entries(kernel, Murmur3, &Views::of(&array), 0, &mut entries);
            assert_eq!(entries, alone, "{kernel:?}");
        }
    }

    #[test]
    fn strings_that_are_almost_evenly_spaced_hash_as_they_do_alone() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut orders: Vec<Vec<u32>> = vec![
            (0..600).collect(),
            (0..600).rev().collect(),
            (0..600).step_by(3).collect(),
            vec![7; 200],
            // The same offsets, but in another buffer.
            (0..200).map(|row| if row % 50 == 9 { row + 300 } else { row }).collect(),
        ];
        orders.extend((0..66).map(|odd| (0..140).map(|row| row + u32::from(row == odd)).collect()));
        for (len, odd_len) in [(0, 1), (12, 12), (12, 13), (13, 12), (36, 36), (36, 35), (257, 257)]
        {
            let mut half = || -> Vec<Vec<u8>> {
                let len = |row| if row % 67 == 66 { odd_len } else { len };
                (0..300).map(|row| (0..len(row)).map(|_| rng.u8(..)).collect()).collect()
            };
            let halves = [half(), half()];
            let [a, b] = halves.each_ref().map(BinaryViewArray::from_iter_values);
            let mut arrays: Vec<ArrayRef> = vec![
                concat(&[&a, &b]).unwrap(),
                Arc::new(BinaryArray::from_iter_values(halves.concat())),
            ];
            if let Ok(fixed) = FixedSizeBinaryArray::try_from_iter(halves.concat().iter()) {
                arrays.push(Arc::new(fixed));
            }
            for (array, order) in arrays.iter().flat_map(|it| orders.iter().map(move |o| (it, o))) {
                let array = take(array, &UInt32Array::from(order.clone()), None).unwrap();
                let alone = values(&array).into_iter().map(|it| Murmur3.string_entry(it.unwrap()));
                assert_eq!(entries(Murmur3, &array, 0), Some(alone.collect()), "{len}, {order:?}");
            }
        }
    }
}
