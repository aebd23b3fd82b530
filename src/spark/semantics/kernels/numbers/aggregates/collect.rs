//! `array_agg`, `collect_list` and `collect_set`. Spark's leave out NULLs, and give an empty array
//! for no values.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, new_empty_array};
use datafusion::arrow::datatypes::{DataType, FieldRef, Float32Type, Float64Type};
use datafusion::common::ScalarValue;
use datafusion::common::utils::SingleRowListArrayBuilder;
use datafusion::error::Result;
use datafusion::functions_aggregate::array_agg::array_agg_udaf;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Signature, Volatility,
};

use super::super::types::plain_nan;

pub(super) fn functions() -> Vec<AggregateUDF> {
    let function = |(name, is_set)| {
        let signature = Signature::any(1, Volatility::Immutable);
        AggregateUDF::new_from_impl(Collect { name, is_set, signature })
    };
    [("array_agg", false), ("collect_list", false), ("collect_set", true)].map(function).into()
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Collect {
    name: &'static str,
    is_set: bool,
    signature: Signature,
}

impl AggregateUDFImpl for Collect {
    fn name(&self) -> &str {
        self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(DataType::new_list(types[0].clone(), true))
    }

    fn state_fields(&self, mut args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        args.is_distinct |= self.is_set;
        array_agg_udaf().state_fields(args)
    }

    fn accumulator(&self, mut args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        args.is_distinct |= self.is_set;
        args.ignore_nulls = true;
        let (is_distinct, empty) = (args.is_distinct, self.default_value(args.return_type())?);
        Ok(Box::new(Collected { values: array_agg_udaf().accumulator(args)?, is_distinct, empty }))
    }

    fn default_value(&self, list: &DataType) -> Result<ScalarValue> {
        let DataType::List(item) = list else { return ScalarValue::try_new_null(list) };
        Ok(SingleRowListArrayBuilder::new(new_empty_array(item.data_type())).build_list_scalar())
    }

    /// The accumulator sorts for itself, whether or not its input is in order.
    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::SoftRequirement
    }

    fn with_beneficial_ordering(
        self: Arc<Self>,
        _: bool,
    ) -> Result<Option<Arc<dyn AggregateUDFImpl>>> {
        Ok(Some(self))
    }

    fn supports_null_handling_clause(&self) -> bool {
        true
    }
}

#[derive(Debug)]
struct Collected {
    values: Box<dyn Accumulator>,
    is_distinct: bool,
    empty: ScalarValue,
}

impl Collected {
    /// A set has one zero and one NaN.
    fn normalized(&self, columns: &[ArrayRef]) -> Vec<ArrayRef> {
        let mut columns = columns.to_vec();
        if !self.is_distinct {
            return columns;
        }
        if let Some(doubles) = columns[0].as_primitive_opt::<Float64Type>() {
            columns[0] = Arc::new(doubles.unary::<_, Float64Type>(|x| plain_nan(x + 0.0)));
        } else if let Some(floats) = columns[0].as_primitive_opt::<Float32Type>() {
            let plain = |x: f32| if x.is_nan() { f32::NAN } else { x + 0.0 };
            columns[0] = Arc::new(floats.unary::<_, Float32Type>(plain));
        }
        columns
    }
}

impl Accumulator for Collected {
    fn update_batch(&mut self, columns: &[ArrayRef]) -> Result<()> {
        let columns = self.normalized(columns);
        self.values.update_batch(&columns)
    }

    fn retract_batch(&mut self, columns: &[ArrayRef]) -> Result<()> {
        let columns = self.normalized(columns);
        self.values.retract_batch(&columns)
    }

    fn supports_retract_batch(&self) -> bool {
        self.values.supports_retract_batch()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        self.values.state()
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.values.merge_batch(states)
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let list = self.values.evaluate()?;
        Ok(if list.is_null() { self.empty.clone() } else { list })
    }

    fn size(&self) -> usize {
        self.values.size() + self.empty.size()
    }
}
