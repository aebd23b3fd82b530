//! One batch of arguments to a scalar function, read row by row.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Int64Array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::error::Result;

use super::{Kind, Spec};
use crate::accumulate::output::SketchColumn;
use crate::core::hll::{Sketch, SketchView, Summary};
use crate::core::simd::prefetch;
use crate::error::CoreError;
use crate::input::bytes;

pub(in crate::functions) struct Call<'a> {
    pub(in crate::functions) spec: &'a Spec,
    /// A constant has one row.
    pub(in crate::functions) arguments: &'a [ArrayRef],
    pub(in crate::functions) return_type: &'a DataType,
    rows: usize,
    sketches: Vec<Vec<Option<&'a [u8]>>>,
    /// The optional number or flag that follows the sketches.
    option: Option<Vec<Option<f64>>>,
}

/// The arguments of a row in which none is NULL.
#[derive(Clone, Copy)]
pub(in crate::functions) struct Row<'a> {
    function: &'static str,
    sketches: [&'a [u8]; 2],
    /// The optional argument, if it was given, with true as 1.
    pub(in crate::functions) option: Option<f64>,
}

impl<'a> Call<'a> {
    pub(super) fn new(
        spec: &'a Spec,
        arguments: &'a [ArrayRef],
        rows: usize,
        return_type: &'a DataType,
    ) -> Result<Self> {
        let mut call =
            Self { spec, arguments, return_type, rows, sketches: Vec::new(), option: None };
        for (parameter, argument) in spec.parameters.iter().zip(arguments) {
            if let Kind::Sketch = parameter.kind {
                call.sketches.push(bytes::values(argument));
            } else if parameter.optional {
                let numbers = cast(argument, &DataType::Float64)?;
                call.option = Some(numbers.as_primitive::<Float64Type>().iter().collect());
            }
        }
        Ok(call)
    }

    #[inline]
    fn row(&self, row: usize) -> Option<Row<'a>> {
        fn at<T: Copy>(column: &[T], row: usize) -> T {
            column[row.min(column.len() - 1)]
        }
        let mut sketches = [&[][..]; 2];
        for (sketch, column) in sketches.iter_mut().zip(&self.sketches) {
            // Large sketches lie too far apart for the CPU to see the next one coming.
            prefetch(at(column, row + 8).unwrap_or_default().as_ptr());
            *sketch = at(column, row)?;
        }
        let option = match &self.option {
            Some(column) => Some(at(column, row)?),
            None => None,
        };
        Some(Row { function: self.spec.name, sketches, option })
    }

    /// Applies `compute` to each row, except that a NULL argument gives `None`.
    #[inline]
    pub(in crate::functions) fn map<T>(
        &self,
        compute: impl Fn(Row<'a>) -> Result<T>,
    ) -> Result<Vec<Option<T>>> {
        let mut results = Vec::with_capacity(self.rows);
        for row in 0..self.rows {
            results.push(self.row(row).map(&compute).transpose()?);
        }
        Ok(results)
    }

    #[inline]
    pub(in crate::functions) fn counts(
        &self,
        count: impl Fn(Row<'a>) -> Result<i64>,
    ) -> Result<ArrayRef> {
        Ok(Arc::new(Int64Array::from(self.map(count)?)))
    }

    pub(in crate::functions) fn sketches(
        &self,
        build: impl Fn(Row<'a>) -> Result<Sketch>,
        write: fn(&Sketch, &mut Vec<u8>),
    ) -> Result<ArrayRef> {
        let mut column = SketchColumn::for_rows(self.spec.name, self.rows);
        for row in 0..self.rows {
            match self.row(row).map(&build).transpose()? {
                Some(sketch) => column.push(|out| write(&sketch, out))?,
                None => column.push_null(),
            }
        }
        Ok(column.finish())
    }
}

impl<'a> Row<'a> {
    /// The sketch argument at this position, checked in full.
    pub(in crate::functions) fn sketch(&self, position: usize) -> Result<SketchView<'a>> {
        SketchView::parse(self.sketches[position]).map_err(|error| error.in_function(self.function))
    }

    /// As much of the first sketch as its estimate needs.
    #[inline]
    pub(in crate::functions) fn summary(&self) -> Result<Summary> {
        Summary::parse(self.sketches[0]).map_err(|error| error.in_function(self.function))
    }

    pub(in crate::functions) fn stored_size(&self) -> usize {
        self.sketches[0].len()
    }
}
