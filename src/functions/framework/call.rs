//! One batch of arguments to a scalar function, read row by row.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Int64Array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::ScalarFunctionArgs;

use super::{Constant, Kind, Spec};
use crate::accumulate::output::SketchColumn;
use crate::core::hll::{Deviations, LgK, SketchView, Summary};
use crate::core::simd::prefetch;
use crate::core::theta::{LgNomEntries, ThetaView};
use crate::error::CoreError;
use crate::input::{bytes, integers};

pub(crate) struct Call<'a> {
    pub(crate) spec: &'a Spec,
    /// A constant has one row.
    pub(crate) arguments: &'a [ArrayRef],
    pub(crate) return_type: &'a DataType,
    pub(crate) config: &'a ConfigOptions,
    rows: usize,
    sketches: Vec<Vec<Option<&'a [u8]>>>,
    /// The optional number or flag that follows the sketches.
    option: Option<Vec<Option<f64>>>,
    /// The last sketch that was checked at each position. A constant comes again in every row,
    /// and over the FFI it is not even known for one.
    last: [LastSketch<'a>; 2],
}

type LastSketch<'a> = RefCell<Option<(&'a [u8], Rc<SketchView<'a>>)>>;

/// The arguments of a row in which none is NULL.
#[derive(Clone, Copy)]
pub(crate) struct Row<'r, 'a> {
    spec: &'a Spec,
    last: &'r [LastSketch<'a>; 2],
    sketches: [&'a [u8]; 2],
    /// The optional argument, if it was given, with true as 1.
    option: Option<f64>,
}

impl<'a> Call<'a> {
    pub(super) fn new(
        spec: &'a Spec,
        arguments: &'a [ArrayRef],
        rows: usize,
        invocation: &'a ScalarFunctionArgs,
    ) -> Result<Self> {
        let (return_type, config) = (invocation.return_type(), &*invocation.config_options);
        let mut call = Self {
            spec,
            arguments,
            return_type,
            config,
            rows,
            sketches: Vec::new(),
            option: None,
            last: Default::default(),
        };
        for (parameter, argument) in spec.parameters.iter().zip(arguments) {
            if let Kind::Sketch | Kind::ThetaSketch | Kind::Bitmap = parameter.kind {
                call.sketches.push(bytes::values(argument));
            } else if parameter.optional {
                let numbers = cast(argument, &DataType::Float64)?;
                call.option = Some(numbers.as_primitive::<Float64Type>().iter().collect());
            }
        }
        Ok(call)
    }

    #[inline]
    fn row(&self, row: usize) -> Option<Row<'_, 'a>> {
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
        Some(Row { spec: self.spec, last: &self.last, sketches, option })
    }

    /// Applies `compute` to each row, except that a NULL argument gives `None`.
    #[inline]
    pub(crate) fn map<T>(
        &self,
        mut compute: impl FnMut(Row<'_, 'a>) -> Result<T>,
    ) -> Result<Vec<Option<T>>> {
        let mut results = Vec::with_capacity(self.rows);
        for row in 0..self.rows {
            results.push(self.row(row).map(&mut compute).transpose()?);
        }
        Ok(results)
    }

    #[inline]
    pub(crate) fn counts(&self, count: impl FnMut(Row<'_, 'a>) -> Result<i64>) -> Result<ArrayRef> {
        Ok(Arc::new(Int64Array::from(self.map(count)?)))
    }

    /// Applies `compute` to the only argument, as a BIGINT. It is also run on the slots of NULLs.
    pub(crate) fn map_integers(&self, compute: impl Fn(i64) -> i64) -> Result<ArrayRef> {
        let (results, nulls) = integers::map(self.spec.name, &self.arguments[0], None, compute)?;
        Ok(Arc::new(Int64Array::new(results.into(), nulls)))
    }

    pub(crate) fn sketches<S>(
        &self,
        write: impl Fn(&S, &mut Vec<u8>),
        mut build: impl FnMut(Row<'_, 'a>) -> Result<S>,
    ) -> Result<ArrayRef> {
        let mut column = SketchColumn::for_rows(self.spec.name, self.rows);
        for row in 0..self.rows {
            match self.row(row).map(&mut build).transpose()? {
                Some(sketch) => column.push(|out| write(&sketch, out))?,
                None => column.push_null(),
            }
        }
        Ok(column.finish())
    }
}

impl<'a> Row<'_, 'a> {
    /// The sketch argument at this position, with every register checked.
    pub(crate) fn sketch(&self, position: usize) -> Result<Rc<SketchView<'a>>> {
        let (stored, mut last) = (self.sketches[position], self.last[position].borrow_mut());
        if let Some((_, view)) = last.as_ref().filter(|(known, _)| *known == stored) {
            return Ok(Rc::clone(view));
        }
        let view = Rc::new(self.checked(SketchView::parse(stored))?);
        Ok(Rc::clone(&last.insert((stored, view)).1))
    }

    /// The Theta sketch at this position, for a set operation.
    pub(crate) fn theta(&self, position: usize) -> Result<ThetaView<'a>> {
        self.checked(ThetaView::parse_operand(self.sketches[position]))
    }

    /// As much of the first sketch as its estimate needs.
    #[inline]
    pub(crate) fn summary(&self) -> Result<Summary> {
        self.checked(Summary::parse(self.sketches[0]))
    }

    /// The first sketch as it is stored, unchecked.
    pub(crate) fn stored(&self) -> &'a [u8] {
        self.sketches[0]
    }

    /// Names this function in an error from the core.
    #[inline]
    pub(crate) fn checked<T>(&self, outcome: Result<T, impl CoreError>) -> Result<T> {
        outcome.map_err(|error| error.in_function(self.spec.name))
    }

    /// The optional argument as a flag, which is false by default.
    pub(crate) fn flag(&self) -> bool {
        self.option == Some(1.0)
    }

    /// The optional argument as a precision.
    pub(crate) fn lg_k(&self) -> Result<Option<LgK>> {
        self.option.map(|value| self.spec.lg_k(Some(value))).transpose()
    }

    /// The optional argument as the size of a Theta sketch.
    pub(crate) fn lg_nom_entries(&self) -> Result<LgNomEntries> {
        self.spec
            .lg_nom_entries(self.option.map_or(Constant::Absent, |it| Constant::Value(Some(it))))
    }

    /// The optional argument as a number of standard deviations.
    pub(crate) fn deviations(&self) -> Result<Deviations> {
        self.option.map_or(Ok(Deviations::DEFAULT), |value| self.spec.deviations(value))
    }
}
