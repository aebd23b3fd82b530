//! Arrays of INT or BIGINT, which DataSketches hashes as the bytes of their elements.

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::internal_err;
use datafusion::error::Result;

use super::numbers::raw;
use super::value_type;
use crate::core::Kernel;
use crate::core::hash::column::Strings;
use crate::core::hash::{Entry, Scheme, strings};
use crate::core::simd::{Lanes, Places};

/// The elements of a list in any layout.
pub(crate) fn item(list: &DataType) -> Option<&FieldRef> {
    use DataType::*;
    match list {
        List(item) | LargeList(item) | ListView(item) | LargeListView(item) => Some(item),
        FixedSizeList(item, _) => Some(item),
        _ => None,
    }
}

/// The type of a list's elements, if it is INT or BIGINT.
pub(crate) fn integer_item(list: &DataType) -> Option<&DataType> {
    Some(value_type(item(list)?.data_type()))
        .filter(|it| matches!(it, DataType::Int32 | DataType::Int64))
}

/// The entry of every row, null or not. As in Spark, a NULL element counts as 0.
pub(super) fn entries<S: Scheme>(scheme: S, array: &ArrayRef) -> Result<Vec<S::Entry>> {
    let (Some(field), Some(integer)) = (item(array.data_type()), integer_item(array.data_type()))
    else {
        return internal_err!("planning let {} into a sketch", array.data_type());
    };
    let lists = cast(array, &DataType::LargeList(FieldRef::clone(field)))?;
    let (offsets, values) = (lists.as_list::<i64>().offsets(), lists.as_list::<i64>().values());
    // A window passes one-row slices of a list, whose values are those of the whole batch.
    let (first, last) = (offsets[0] as usize, offsets[array.len()] as usize);
    let values = cast(&values.slice(first, last - first), integer)?;
    let (width, mut bytes): (usize, Vec<u8>) = match integer {
        DataType::Int32 => {
            (4, raw::<i32>(&values).iter().flat_map(|it| it.to_le_bytes()).collect())
        }
        _ => (8, raw::<i64>(&values).iter().flat_map(|it| it.to_le_bytes()).collect()),
    };
    for (element, is_valid) in bytes.chunks_mut(width).zip(values.nulls().into_iter().flatten()) {
        if !is_valid {
            element.fill(0);
        }
    }
    let mut entries = vec![Entry::NONE; array.len()];
    strings::entries(
        Kernel::active(),
        scheme,
        &Elements { offsets, width, bytes: &bytes },
        0,
        &mut entries,
    );
    Ok(entries)
}

struct Elements<'a> {
    offsets: &'a [i64],
    width: usize,
    /// From the first row's first element.
    bytes: &'a [u8],
}

impl Strings for Elements<'_> {
    fn place(&self, row: usize) -> (&[u8], usize) {
        let start = |row: usize| (self.offsets[row] - self.offsets[0]) as usize * self.width;
        (&self.bytes[start(row)..], start(row + 1) - start(row))
    }

    #[inline(always)]
    fn locate<L: Lanes>(&self, zero: L, row: usize) -> (Places<'_, L>, L) {
        let (starts, ends) = (zero.load(&self.offsets[row..]), zero.load(&self.offsets[row + 1..]));
        let (first, width) = (zero.splat(self.offsets[0] as u64), self.width as u64);
        (Places::within(self.bytes, starts.sub(first).mul(width)), ends.sub(starts).mul(width))
    }
}
