//! `median` and `percentile_cont`, which are doubles in Spark whatever their input. DataFusion's
//! cuts the weight of its interpolation to six places.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Float64Type};
use datafusion::common::ScalarValue;
use datafusion::common::utils::SingleRowListArrayBuilder;
use datafusion::error::Result;
use datafusion::functions_aggregate::median::median_udaf;
use datafusion::functions_aggregate::percentile_cont::percentile_cont_udaf;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::format_state_name;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, ColumnarValue, Documentation, Signature,
    Volatility,
};

use super::super::types::plain_nan;
use super::doubles::{as_doubles, scalar};
use super::frame::sliding;
use crate::spark::semantics::kernel::refusal;

pub(super) fn functions() -> Vec<AggregateUDF> {
    let function = |(native, arity)| {
        let signature = Signature::user_defined(Volatility::Immutable);
        AggregateUDF::new_from_impl(Percentile { native, arity, signature })
    };
    [(median_udaf(), 1_usize), (percentile_cont_udaf(), 2)].map(function).into()
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Percentile {
    native: Arc<AggregateUDF>,
    arity: usize,
    signature: Signature,
}

impl AggregateUDFImpl for Percentile {
    fn name(&self) -> &str {
        self.native.name()
    }

    fn aliases(&self) -> &[String] {
        self.native.aliases()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        as_doubles(self.name(), types, self.arity)
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Float64)
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        let list = DataType::new_list(DataType::Float64, true);
        Ok(vec![Arc::new(Field::new(format_state_name(args.name, "values"), list, true))])
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let place = Place::of(&args)?;
        Ok(Box::new(Values { values: Vec::new(), place, is_distinct: args.is_distinct }))
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let place = Place::of(&args)?;
        sliding(&args, move |rows| {
            place.among(&mut rows.iter().map(|row| plain_nan(row.0)).collect::<Vec<f64>>())
        })
    }

    fn supports_within_group_clause(&self) -> bool {
        self.native.supports_within_group_clause()
    }

    fn documentation(&self) -> Option<&Documentation> {
        self.native.documentation()
    }
}

#[derive(Clone, Copy, Debug)]
struct Place {
    fraction: f64,
    is_descending: bool,
}

impl Place {
    fn of(args: &AccumulatorArgs) -> Result<Self> {
        let Some(fraction) = args.exprs.get(1) else {
            return Ok(Self { fraction: 0.5, is_descending: false });
        };
        let is_descending = args.order_bys.first().is_some_and(|by| by.options.descending);
        match fraction.evaluate(&RecordBatch::new_empty(Arc::new(args.schema.clone())))? {
            ColumnarValue::Scalar(ScalarValue::Float64(Some(fraction)))
                if (0.0..=1.0).contains(&fraction) =>
            {
                Ok(Self { fraction, is_descending })
            }
            _ => Err(refusal("This percentile", "Give a constant from 0 to 1.")),
        }
    }

    fn among(self, values: &mut [f64]) -> Option<f64> {
        let position = values.len().checked_sub(1)? as f64 * self.fraction;
        let order = |a: &f64, b: &f64| match self.is_descending {
            true => b.total_cmp(a),
            false => a.total_cmp(b),
        };
        let (_, &mut lower, rest) = values.select_nth_unstable_by(position as usize, order);
        let higher = rest.iter().copied().min_by(order).unwrap_or(lower);
        if position.fract() == 0.0 || higher == lower {
            return Some(lower);
        }
        Some(lower + position.fract() * (higher - lower))
    }
}

#[derive(Debug)]
struct Values {
    values: Vec<f64>,
    place: Place,
    is_distinct: bool,
}

impl Accumulator for Values {
    fn update_batch(&mut self, columns: &[ArrayRef]) -> Result<()> {
        let values = columns[0].as_primitive::<Float64Type>();
        self.values.extend(values.iter().flatten().map(plain_nan));
        Ok(())
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        let mut lists = states[0].as_list::<i32>().iter().flatten();
        lists.try_for_each(|list| self.update_batch(&[list]))
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        let values = Arc::new(Float64Array::from(self.values.clone()));
        Ok(vec![SingleRowListArrayBuilder::new(values).build_list_scalar()])
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        if self.is_distinct {
            self.values.sort_unstable_by(f64::total_cmp);
            self.values.dedup_by_key(|value| (*value + 0.0).to_bits());
        }
        Ok(scalar(self.place.among(&mut self.values), &DataType::Float64))
    }

    fn size(&self) -> usize {
        size_of_val(self) + self.values.capacity() * size_of::<f64>()
    }
}
