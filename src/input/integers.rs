//! Arguments that Spark casts to BIGINT: the ids and positions of bitmaps.

use datafusion::arrow::array::{Array, AsArray, BooleanArray};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::error::Result;

use super::numbers::raw;
use super::{bytes, value_type};
use crate::ErrorKind;
use crate::core::Kernel;
use crate::core::bitmap::{BITS, NONE};

/// Converts each row's integer, and says which rows are null or filtered out. Their results are
/// arbitrary. Integers are read in place, and a `UInt64` by its bits.
pub(crate) fn map<T: Copy + Default>(
    function: &'static str,
    array: &dyn Array,
    filter: Option<&BooleanArray>,
    convert: impl Fn(i64) -> T,
) -> Result<(Vec<T>, Option<NullBuffer>)> {
    let plain = value_type(array.data_type());
    if plain != array.data_type() {
        return map(function, cast(array, plain)?.as_ref(), filter, convert);
    }
    let mut nulls = array.logical_nulls();
    if let Some(filter) = filter {
        let kept = NullBuffer::new(filter.values().clone());
        nulls = NullBuffer::union(nulls.as_ref(), Some(&kept));
        nulls = NullBuffer::union(nulls.as_ref(), filter.nulls());
    }
    let results = match plain {
        DataType::Int8 => each(&raw::<i8>(array)[..], convert),
        DataType::Int16 => each(&raw::<i16>(array)[..], convert),
        DataType::Int32 => each(&raw::<i32>(array)[..], convert),
        DataType::UInt8 => each(&raw::<u8>(array)[..], convert),
        DataType::UInt16 => each(&raw::<u16>(array)[..], convert),
        DataType::UInt32 => each(&raw::<u32>(array)[..], convert),
        DataType::Int64 | DataType::UInt64 => each(&raw::<i64>(array)[..], convert),
        _ => each(&cast_as_spark_does(function, array, nulls.as_ref())?[..], convert),
    };
    Ok((results, nulls))
}

/// Each row's position in a bitmap, or `NONE` if it is null or filtered out.
pub(crate) fn positions(
    function: &'static str,
    array: &dyn Array,
    filter: Option<&BooleanArray>,
) -> Result<Vec<u16>> {
    let narrow = |value: i64| (value as u64).min(BITS.into()) as u16;
    let (mut positions, nulls) = map(function, array, filter, narrow)?;
    if let Some(nulls) = nulls {
        (!nulls.inner()).set_indices().for_each(|row| positions[row] = NONE);
    }
    if !positions.contains(&BITS) {
        return Ok(positions);
    }
    let row = positions.iter().position(|it| *it == BITS).unwrap_or_default();
    let detail = format!(
        "the position {} is not from 0 to 32767. Pass bitmap_bit_position(id), and group by \
         bitmap_bucket_number(id).",
        array_value_to_string(array, row)?
    );
    Err(ErrorKind::InvalidBitmapPosition.in_function(function, detail))
}

fn each<I: Copy + Into<i64>, T: Copy + Default>(
    values: &[I],
    convert: impl Fn(i64) -> T,
) -> Vec<T> {
    Kernel::active().vectorize(
        #[inline(always)]
        move || {
            let mut results = vec![T::default(); values.len()];
            for (result, value) in results.iter_mut().zip(values) {
                *result = convert((*value).into());
            }
            results
        },
    )
}

/// In ANSI mode, where a number loses its fraction but a string may not have one.
fn cast_as_spark_does(
    function: &'static str,
    array: &dyn Array,
    nulls: Option<&NullBuffer>,
) -> Result<Vec<i64>> {
    let given = array.data_type();
    let longs: Vec<Option<i64>> = if given.is_string() {
        bytes::values(array).into_iter().map(|text| text.and_then(parse)).collect()
    } else if given.is_floating() {
        let doubles = cast(array, &DataType::Float64)?;
        doubles.as_primitive::<Float64Type>().iter().map(|it| it.and_then(truncate)).collect()
    } else {
        let longs = cast(array, &DataType::Int64)?;
        longs.as_primitive::<Int64Type>().iter().collect()
    };
    let has_failed =
        |row: &usize| longs[*row].is_none() && nulls.is_none_or(|it| it.is_valid(*row));
    if let Some(row) = (0..longs.len()).find(has_failed) {
        let kind = if given.is_string() { ErrorKind::InvalidCast } else { ErrorKind::CastOverflow };
        let detail = format!(
            "the value '{}' cannot be cast to BIGINT. Pass integers, or skip such values with \
             TRY_CAST.",
            array_value_to_string(array, row)?
        );
        return Err(kind.in_function(function, detail));
    }
    Ok(longs.into_iter().map(Option::unwrap_or_default).collect())
}

fn parse(text: &[u8]) -> Option<i64> {
    let is_blank = |it: char| it == ' ' || it.is_ascii_control();
    std::str::from_utf8(text).ok()?.trim_matches(is_blank).parse().ok()
}

/// Spark compares with the limits as doubles, so 2⁶³ passes, and becomes the largest BIGINT.
fn truncate(value: f64) -> Option<i64> {
    (value.abs() <= i64::MAX as f64).then_some(value as i64)
}
