//! The window functions that number rows, which give an INT in Spark and a `UInt64` in DataFusion.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::compute::{CastOptions, SortOptions, cast_with_options};
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::functions_window::ntile::ntile_udwf;
use datafusion::functions_window::rank::{dense_rank_udwf, rank_udwf};
use datafusion::functions_window::row_number::row_number_udwf;
use datafusion::logical_expr::function::{PartitionEvaluatorArgs, WindowUDFFieldArgs};
use datafusion::logical_expr::window_state::WindowAggState;
use datafusion::logical_expr::{
    Documentation, LimitEffect, PartitionEvaluator, Signature, WindowUDF, WindowUDFImpl,
};
use datafusion::physical_expr::PhysicalExpr;

/// They take the place of DataFusion's, under the same names.
pub(in crate::spark::semantics) fn windows() -> Vec<Arc<WindowUDF>> {
    let natives = [row_number_udwf(), rank_udwf(), dense_rank_udwf(), ntile_udwf()];
    natives.into_iter().map(|native| Arc::new(WindowUDF::new_from_impl(AsInt(native)))).collect()
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct AsInt(Arc<WindowUDF>);

impl WindowUDFImpl for AsInt {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn signature(&self) -> &Signature {
        self.0.signature()
    }

    fn field(&self, args: WindowUDFFieldArgs) -> Result<FieldRef> {
        Ok(Arc::new(self.0.field(args)?.as_ref().clone().with_data_type(DataType::Int32)))
    }

    fn partition_evaluator(
        &self,
        args: PartitionEvaluatorArgs,
    ) -> Result<Box<dyn PartitionEvaluator>> {
        Ok(Box::new(Narrowed(self.0.partition_evaluator_factory(args)?)))
    }

    fn sort_options(&self) -> Option<SortOptions> {
        self.0.sort_options()
    }

    fn limit_effect(&self, args: &[Arc<dyn PhysicalExpr>]) -> LimitEffect {
        self.0.inner().limit_effect(args)
    }

    fn documentation(&self) -> Option<&Documentation> {
        self.0.documentation()
    }
}

#[derive(Debug)]
struct Narrowed(Box<dyn PartitionEvaluator>);

fn narrow(numbers: &ArrayRef) -> Result<ArrayRef> {
    let options = CastOptions { safe: false, ..CastOptions::default() };
    Ok(cast_with_options(numbers, &DataType::Int32, &options)?)
}

impl PartitionEvaluator for Narrowed {
    fn evaluate(&mut self, values: &[ArrayRef], range: &Range<usize>) -> Result<ScalarValue> {
        let number = self.0.evaluate(values, range)?;
        if let ScalarValue::UInt64(Some(number)) = number
            && let Ok(number) = i32::try_from(number)
        {
            return Ok(ScalarValue::Int32(Some(number)));
        }
        number.cast_to(&DataType::Int32)
    }

    fn evaluate_all(&mut self, values: &[ArrayRef], rows: usize) -> Result<ArrayRef> {
        narrow(&self.0.evaluate_all(values, rows)?)
    }

    fn evaluate_all_with_rank(&self, rows: usize, ranks: &[Range<usize>]) -> Result<ArrayRef> {
        narrow(&self.0.evaluate_all_with_rank(rows, ranks)?)
    }

    fn memoize(&mut self, state: &mut WindowAggState) -> Result<()> {
        self.0.memoize(state)
    }

    fn get_range(&self, row: usize, rows: usize) -> Result<Range<usize>> {
        self.0.get_range(row, rows)
    }

    fn is_causal(&self) -> bool {
        self.0.is_causal()
    }

    fn supports_bounded_execution(&self) -> bool {
        self.0.supports_bounded_execution()
    }

    fn uses_window_frame(&self) -> bool {
        self.0.uses_window_frame()
    }

    fn include_rank(&self) -> bool {
        self.0.include_rank()
    }
}
