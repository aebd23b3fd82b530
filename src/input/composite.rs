//! Spark's XXH64 of values that have several parts. Each part's hash seeds the next, and a null
//! part leaves the seed as it is.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, GenericListViewArray, OffsetSizeTrait};
use datafusion::arrow::buffer::{OffsetBuffer, ScalarBuffer};
use datafusion::arrow::datatypes::*;
use datafusion::common::internal_err;
use datafusion::error::Result;

use super::numbers::{MILLIS_PER_DAY, NANOS_PER_MICRO, Numbers, raw};
use super::{bytes, dictionary, value_type};
use crate::core::hash::xxh64::{hash_bytes, hash_int, hash_long};

/// Hashing recurses once for each level of nesting, so the levels are limited.
pub(crate) const MAX_DEPTH: usize = 64;

pub(crate) fn is_too_deep(data_type: &DataType) -> bool {
    fn exceeds(data_type: &DataType, levels: usize) -> bool {
        use DataType::*;
        let inner = |field: &FieldRef| levels == 0 || exceeds(field.data_type(), levels - 1);
        match value_type(data_type) {
            List(item) | LargeList(item) | ListView(item) | LargeListView(item) => inner(item),
            FixedSizeList(item, _) | Map(item, _) => inner(item),
            Struct(fields) => fields.iter().any(inner),
            Union(fields, _) => fields.iter().any(|(_, field)| inner(field)),
            _ => false,
        }
    }
    exceeds(data_type, MAX_DEPTH)
}

/// Takes a row and a seed, and returns the hash.
pub(crate) type RowHash = Box<dyn Fn(usize, u64) -> u64>;

pub(crate) fn row_hash(array: &ArrayRef) -> Result<RowHash> {
    let hash = valid_row_hash(array)?;
    Ok(match array.logical_nulls() {
        Some(nulls) => {
            Box::new(move |row, seed| if nulls.is_valid(row) { hash(row, seed) } else { seed })
        }
        None => hash,
    })
}

fn valid_row_hash(array: &ArrayRef) -> Result<RowHash> {
    use DataType::*;
    match Numbers::of(array) {
        Some(Numbers::Ints(values)) => return Ok(each(values, hash_int)),
        Some(Numbers::Longs(values)) => return Ok(each(values, hash_long)),
        None => {}
    }
    let owned = Arc::clone(array);
    Ok(match array.data_type() {
        Null => Box::new(|_, seed| seed),
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => {
            Box::new(move |row, seed| {
                hash_bytes(bytes::value(&owned, row).unwrap_or_default(), seed)
            })
        }
        Decimal128(..) => {
            each(raw(array), |value: i128, seed| hash_wide(&value.to_be_bytes(), seed))
        }
        Decimal256(..) => {
            each(raw(array), |value: i256, seed| hash_wide(&value.to_be_bytes(), seed))
        }
        Timestamp(..) | Duration(_) => each(raw(array), |nanos: i64, seed| {
            let hash = hash_long(nanos.div_euclid(NANOS_PER_MICRO), seed);
            mix_remainder(nanos, NANOS_PER_MICRO, hash)
        }),
        Date64 => each(raw(array), |millis: i64, seed| {
            let hash = hash_int(millis.div_euclid(MILLIS_PER_DAY) as i32, seed);
            mix_remainder(millis, MILLIS_PER_DAY, hash)
        }),
        Interval(IntervalUnit::MonthDayNano) => each(raw(array), hash_interval),
        Interval(IntervalUnit::DayTime) => each(raw(array), |value: IntervalDayTime, seed| {
            let nanos = i64::from(value.milliseconds) * 1_000_000;
            hash_interval(IntervalMonthDayNano::new(0, value.days, nanos), seed)
        }),

        List(_) => list(array.as_list::<i32>().values(), array.as_list::<i32>().offsets())?,
        LargeList(_) => list(array.as_list::<i64>().values(), array.as_list::<i64>().offsets())?,
        ListView(_) => list_view(array.as_list_view::<i32>())?,
        LargeListView(_) => list_view(array.as_list_view::<i64>())?,
        FixedSizeList(_, size) => {
            let size = size.as_usize();
            elements(array.as_fixed_size_list().values(), move |row| row * size..(row + 1) * size)?
        }
        Map(..) => {
            list(&(Arc::new(array.as_map().entries().clone()) as _), array.as_map().offsets())?
        }
        Struct(_) => {
            let fields =
                array.as_struct().columns().iter().map(row_hash).collect::<Result<Vec<_>>>()?;
            Box::new(move |row, seed| fields.iter().fold(seed, |seed, field| field(row, seed)))
        }
        Union(fields, _) => {
            let union = array.as_union().clone();
            let child = |(id, _)| Ok((id, row_hash(union.child(id))?));
            let children = fields.iter().map(child).collect::<Result<Vec<_>>>()?;
            Box::new(move |row, seed| {
                let chosen = children.iter().find(|(id, _)| *id == union.type_id(row));
                chosen.map_or(seed, |(id, hash)| {
                    hash(union.value_offset(row), hash_int((*id).into(), seed))
                })
            })
        }
        other => {
            let Some(values) = dictionary::encoded_values(array) else {
                return internal_err!("no hash is defined for {other}");
            };
            let hash = row_hash(values)?;
            Box::new(move |row, seed| {
                dictionary::position(&owned, row).map_or(seed, |at| hash(at, seed))
            })
        }
    })
}

fn each<T: ArrowNativeType>(
    values: ScalarBuffer<T>,
    hash: impl Fn(T, u64) -> u64 + 'static,
) -> RowHash {
    Box::new(move |row, seed| hash(values[row], seed))
}

/// Hashes a big-endian integer by its shortest two's complement, as Java's `BigInteger` gives it.
fn hash_wide(mut bytes: &[u8], seed: u64) -> u64 {
    while let [0x00, 0x00..=0x7f, ..] | [0xff, 0x80..=0xff, ..] = bytes {
        bytes = &bytes[1..];
    }
    hash_bytes(bytes, seed)
}

fn hash_interval(interval: IntervalMonthDayNano, seed: u64) -> u64 {
    let hash = hash_long(interval.nanoseconds.div_euclid(NANOS_PER_MICRO), seed);
    let hash = hash_int(interval.months, hash_int(interval.days, hash));
    mix_remainder(interval.nanoseconds, NANOS_PER_MICRO, hash)
}

/// Keeps apart values that are finer than Spark's unit, and leaves the others with Spark's hash.
fn mix_remainder(value: i64, unit: i64, hash: u64) -> u64 {
    match value.rem_euclid(unit) {
        0 => hash,
        remainder => hash_int(remainder as i32, hash),
    }
}

fn elements(values: &ArrayRef, range: impl Fn(usize) -> Range<usize> + 'static) -> Result<RowHash> {
    let hash = row_hash(values)?;
    Ok(Box::new(move |row, seed| range(row).fold(seed, |seed, element| hash(element, seed))))
}

fn list<O: OffsetSizeTrait>(values: &ArrayRef, offsets: &OffsetBuffer<O>) -> Result<RowHash> {
    // A window passes one-row slices of a list, whose values are those of the whole batch.
    let offsets = offsets.clone();
    let (first, last) = (offsets[0].as_usize(), offsets[offsets.len() - 1].as_usize());
    let range =
        move |row: usize| offsets[row].as_usize() - first..offsets[row + 1].as_usize() - first;
    elements(&values.slice(first, last - first), range)
}

fn list_view<O: OffsetSizeTrait>(array: &GenericListViewArray<O>) -> Result<RowHash> {
    let (offsets, sizes) = (array.offsets().clone(), array.sizes().clone());
    elements(array.values(), move |row| {
        offsets[row].as_usize()..(offsets[row] + sizes[row]).as_usize()
    })
}
