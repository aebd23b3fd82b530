//! `min` and `max`. In Spark NaN is above every number, and a NULL inside an array or a struct is
//! below every value. Other types are left to DataFusion.

use std::cmp::Ordering;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, make_comparator};
use datafusion::arrow::compute::SortOptions;
use datafusion::arrow::datatypes::{
    ArrowPrimitiveType, DataType, FieldRef, Float32Type, Float64Type,
};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::functions_aggregate::min_max::{max_udaf, min_udaf};
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, GroupsAccumulator, ReversedUDAF,
    SetMonotonicity, Signature, StatisticsArgs,
};

use super::fold::fold;
use crate::spark::semantics::kernel::refusal;

pub(super) fn functions() -> Vec<AggregateUDF> {
    let function = |(native, wanted)| AggregateUDF::new_from_impl(Extreme { native, wanted });
    [(min_udaf(), Ordering::Less), (max_udaf(), Ordering::Greater)].map(function).into()
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Extreme {
    native: Arc<AggregateUDF>,
    /// How a value must compare with the best so far to take its place.
    wanted: Ordering,
}

impl Extreme {
    fn of_floats<T: ArrowPrimitiveType + Send>(
        &self,
        least: T::Native,
        nan: T::Native,
        is_nan: impl Fn(T::Native) -> bool + Send + Sync + 'static,
    ) -> Box<dyn GroupsAccumulator> {
        let wanted = self.wanted;
        let start = if wanted == Ordering::Greater { least } else { nan };
        fold::<T, _>(&T::DATA_TYPE, start, move |best: T::Native, value: T::Native| {
            let order = value.partial_cmp(&best);
            let order = order.unwrap_or_else(|| is_nan(value).cmp(&is_nan(best)));
            (if order == wanted { value } else { best }, false)
        })
    }
}

impl AggregateUDFImpl for Extreme {
    fn name(&self) -> &str {
        self.native.name()
    }

    fn signature(&self) -> &Signature {
        self.native.signature()
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        self.native.coerce_types(types)
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(types[0].clone())
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        self.native.state_fields(args)
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        if !args.return_type().is_nested() {
            return self.native.accumulator(args);
        }
        let best = ScalarValue::try_new_null(args.return_type())?;
        Ok(Box::new(Nested { best, wanted: self.wanted }))
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        if args.return_type().is_nested() {
            let form = format!("{} of an array or a struct in a sliding window", self.name());
            return Err(refusal(form, "Start the frame at UNBOUNDED PRECEDING."));
        }
        self.native.create_sliding_accumulator(args)
    }

    fn groups_accumulator_supported(&self, args: AccumulatorArgs) -> bool {
        !args.return_type().is_nested() && self.native.groups_accumulator_supported(args)
    }

    fn create_groups_accumulator(
        &self,
        args: AccumulatorArgs,
    ) -> Result<Box<dyn GroupsAccumulator>> {
        Ok(match args.return_type() {
            DataType::Float32 => {
                self.of_floats::<Float32Type>(f32::NEG_INFINITY, f32::NAN, f32::is_nan)
            }
            DataType::Float64 => {
                self.of_floats::<Float64Type>(f64::NEG_INFINITY, f64::NAN, f64::is_nan)
            }
            _ => self.native.create_groups_accumulator(args)?,
        })
    }

    /// The bounds in a Parquet file leave out NaN.
    fn value_from_stats(&self, args: &StatisticsArgs) -> Option<ScalarValue> {
        self.native.value_from_stats(args).filter(|_| !args.return_type.is_floating())
    }

    fn is_descending(&self) -> Option<bool> {
        self.native.is_descending()
    }

    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::Insensitive
    }

    fn reverse_expr(&self) -> ReversedUDAF {
        ReversedUDAF::Identical
    }

    fn set_monotonicity(&self, data_type: &DataType) -> SetMonotonicity {
        self.native.inner().set_monotonicity(data_type)
    }

    fn documentation(&self) -> Option<&Documentation> {
        self.native.documentation()
    }
}

#[derive(Debug)]
struct Nested {
    best: ScalarValue,
    wanted: Ordering,
}

impl Accumulator for Nested {
    fn update_batch(&mut self, columns: &[ArrayRef]) -> Result<()> {
        let (values, wanted) = (&*columns[0], self.wanted);
        let order = SortOptions { descending: false, nulls_first: true };
        let among = make_comparator(values, values, order)?;
        let rows = (0..values.len()).filter(|&row| values.is_valid(row));
        let best = rows.reduce(|best, row| if among(row, best) == wanted { row } else { best });
        let Some(row) = best else { return Ok(()) };
        if self.best.is_null()
            || make_comparator(values, &*self.best.to_array()?, order)?(row, 0) == wanted
        {
            self.best = ScalarValue::try_from_array(values, row)?.compacted();
        }
        Ok(())
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.update_batch(states)
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(vec![self.best.clone()])
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        Ok(self.best.clone())
    }

    fn size(&self) -> usize {
        size_of_val(self) + self.best.size()
    }
}
