//! Lets a kernel be written for one row: its arguments in any layout, and its results.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, AsArray, BinaryBuilder, BinaryViewArray, BooleanArray, Int32Array, Int64Array,
    ListBuilder, StringViewArray, StringViewBuilder,
};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::Int64Type;
use datafusion::common::{ScalarValue, exec_err};
use datafusion::error::Result;
use datafusion::logical_expr::ColumnarValue;

use crate::spark::semantics::kernel::Call;

/// An argument. A constant is held once, and has a `step` of 0.
pub(in super::super) struct Column<A> {
    values: A,
    step: usize,
}

impl Column<StringViewArray> {
    pub(in super::super) fn at(&self, row: usize) -> &str {
        self.values.value(row * self.step)
    }
}

impl Column<BinaryViewArray> {
    pub(super) fn at(&self, row: usize) -> &[u8] {
        self.values.value(row * self.step)
    }
}

impl Column<Int64Array> {
    pub(in super::super) fn at(&self, row: usize) -> i64 {
        self.values.value(row * self.step)
    }
}

fn column(call: &Call, index: usize, absent: ScalarValue) -> Result<(ArrayRef, usize)> {
    let (values, step) = match call.arguments.get(index) {
        Some(ColumnarValue::Array(values)) => (Arc::clone(values), 1),
        Some(ColumnarValue::Scalar(value)) => (value.to_array()?, 0),
        None => (absent.to_array()?, 0),
    };
    Ok((cast(&values, &absent.data_type())?, step))
}

pub(in super::super) fn texts(call: &Call, index: usize) -> Result<Column<StringViewArray>> {
    texts_or(call, index, "")
}

pub(in super::super) fn texts_or(
    call: &Call,
    index: usize,
    absent: &str,
) -> Result<Column<StringViewArray>> {
    let (values, step) = column(call, index, ScalarValue::Utf8View(Some(absent.into())))?;
    Ok(Column { values: values.as_string_view().clone(), step })
}

/// Binary, or a string's UTF-8.
pub(super) fn bytes(call: &Call, index: usize) -> Result<Column<BinaryViewArray>> {
    let (values, step) = column(call, index, ScalarValue::BinaryView(None))?;
    Ok(Column { values: values.as_binary_view().clone(), step })
}

/// They are wide, so that sums of INTs do not overflow.
pub(in super::super) fn integers(call: &Call, index: usize) -> Result<Column<Int64Array>> {
    integers_or(call, index, 0)
}

pub(super) fn integers_or(call: &Call, index: usize, absent: i64) -> Result<Column<Int64Array>> {
    let (values, step) = column(call, index, ScalarValue::Int64(Some(absent)))?;
    Ok(Column { values: values.as_primitive::<Int64Type>().clone(), step })
}

/// Tells of a row whether any of these arguments is NULL in it.
pub(in super::super) fn any_null(
    arguments: &[ColumnarValue],
    rows: usize,
) -> impl Fn(usize) -> bool + use<> {
    let mut nulls = None;
    for argument in arguments {
        let own = match argument {
            ColumnarValue::Scalar(value) => value.is_null().then(|| NullBuffer::new_null(rows)),
            ColumnarValue::Array(values) => values.logical_nulls(),
        };
        nulls = NullBuffer::union(nulls.as_ref(), own.as_ref());
    }
    move |row| nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
}

/// The result is NULL where any argument is, and `value` is asked for the other rows.
pub(in super::super) fn each<T: Value>(
    call: &Call,
    mut value: impl FnMut(usize) -> Result<T>,
) -> Result<ArrayRef> {
    each_or_null(call, |row| value(row).map(Some))
}

pub(in super::super) fn each_or_null<T: Value>(
    call: &Call,
    mut value: impl FnMut(usize) -> Result<Option<T>>,
) -> Result<ArrayRef> {
    let is_null = any_null(call.arguments, call.rows);
    T::array((0..call.rows).map(|row| if is_null(row) { Ok(None) } else { value(row) }))
}

/// A size in bytes, if a batch may be that large. Ask before allocating what a value has decided.
pub(in super::super) fn bounded(size: usize) -> Result<usize> {
    match i32::try_from(size) {
        Ok(_) => Ok(size),
        Err(_) => exec_err!("a function's results for one batch of rows would take over 2 GiB"),
    }
}

/// What a row's result can be.
pub(in super::super) trait Value: Sized {
    fn array(rows: impl Iterator<Item = Result<Option<Self>>>) -> Result<ArrayRef>;
}

macro_rules! fixed_values {
    ($($value:ty => $array:ty),+) => {$(
        impl Value for $value {
            fn array(rows: impl Iterator<Item = Result<Option<Self>>>) -> Result<ArrayRef> {
                Ok(Arc::new(<$array>::from(rows.collect::<Result<Vec<_>>>()?)))
            }
        }
    )+};
}
fixed_values!(bool => BooleanArray, i32 => Int32Array, i64 => Int64Array);

macro_rules! sized_values {
    ($($value:ty => $builder:ty),+) => {$(
        impl Value for $value {
            fn array(rows: impl Iterator<Item = Result<Option<Self>>>) -> Result<ArrayRef> {
                let (mut builder, mut size) = (<$builder>::new(), 0);
                for value in rows {
                    let value = value?;
                    size = bounded(size + value.as_ref().map_or(0, |it| it.len()))?;
                    builder.append_option(value);
                }
                Ok(Arc::new(builder.finish()))
            }
        }
    )+};
}
sized_values!(&str => StringViewBuilder, String => StringViewBuilder);
sized_values!(&[u8] => BinaryBuilder, Vec<u8> => BinaryBuilder);

impl Value for Vec<Option<&str>> {
    fn array(rows: impl Iterator<Item = Result<Option<Self>>>) -> Result<ArrayRef> {
        let (mut builder, mut size) = (ListBuilder::new(StringViewBuilder::new()), 0);
        for parts in rows {
            let parts = parts?;
            size = bounded(size + parts.as_ref().map_or(0, Vec::len))?;
            builder.append_option(parts);
        }
        Ok(Arc::new(builder.finish()))
    }
}
