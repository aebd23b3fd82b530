//! `sum`, `try_sum` and `avg`. Doubles and intervals are left to DataFusion.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Decimal128Type, FieldRef, Int64Type};
use datafusion::error::Result;
use datafusion::functions_aggregate::average::avg_udaf;
use datafusion::functions_aggregate::sum::sum_udaf;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, GroupsAccumulator, ReversedUDAF,
    Signature, Volatility,
};

use super::super::types::Numeric;
use super::exact::{Exact, Total};
use super::fold::fold;
use super::frame::sliding;
use crate::input::value_type;
use crate::spark::semantics::kernel::refusal;

pub(super) fn functions() -> Vec<AggregateUDF> {
    let function = |(kind, native)| {
        let signature = Signature::user_defined(Volatility::Immutable);
        AggregateUDF::new_from_impl(Sum { kind, native, signature })
    };
    let kinds = [(Total::Sum, sum_udaf()), (Total::TrySum, sum_udaf()), (Total::Mean, avg_udaf())];
    kinds.map(function).into()
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Sum {
    kind: Total,
    native: Arc<AggregateUDF>,
    signature: Signature,
}

/// The type of an integer or a decimal argument.
fn exact(arguments: &[FieldRef]) -> Option<Numeric> {
    Numeric::of(arguments[0].data_type()).filter(|&input| input != Numeric::Double)
}

impl AggregateUDFImpl for Sum {
    fn name(&self) -> &str {
        if self.kind == Total::TrySum { "try_sum" } else { self.native.name() }
    }

    fn aliases(&self) -> &[String] {
        self.native.aliases()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        let [given] = types else { return Err(refusal(self.name(), "Give it one argument.")) };
        let input = match value_type(given) {
            span @ (DataType::Duration(_) | DataType::Interval(_)) => {
                return Ok(vec![span.clone()]);
            }
            DataType::UInt64 => Numeric::Decimal(20, 0),
            integer if integer.is_integer() && self.kind != Total::Mean => Numeric::Integer(64),
            decimal if decimal.is_decimal() => Numeric::of_argument(decimal)?,
            other if other.is_numeric() => Numeric::Double,
            other => Numeric::of_argument(other)?,
        };
        Ok(vec![input.data_type()])
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        let input = self.coerce_types(types)?.swap_remove(0);
        Ok(Numeric::of(&input).map_or(input, |input| self.kind.result(input).data_type()))
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        match exact(args.input_fields) {
            Some(input) => {
                Ok(Exact::new(self.kind, input, args.is_distinct).state_fields(args.name))
            }
            None => self.native.state_fields(args),
        }
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        match exact(args.expr_fields) {
            Some(input) => Ok(Box::new(Exact::new(self.kind, input, args.is_distinct))),
            None => self.native.accumulator(args),
        }
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let is_mean = self.kind == Total::Mean;
        match exact(args.expr_fields) {
            Some(_) => self.accumulator(args),
            None if args.return_type().is_floating() => sliding(&args, move |rows| {
                let sum = rows.iter().fold(0.0_f64, |sum, row| sum + row.0);
                (!rows.is_empty()).then_some(if is_mean { sum / rows.len() as f64 } else { sum })
            }),
            None => self.native.create_sliding_accumulator(args),
        }
    }

    fn groups_accumulator_supported(&self, args: AccumulatorArgs) -> bool {
        match exact(args.expr_fields) {
            Some(_) => self.kind == Total::Sum && !args.is_distinct,
            None => self.native.groups_accumulator_supported(args),
        }
    }

    fn create_groups_accumulator(
        &self,
        args: AccumulatorArgs,
    ) -> Result<Box<dyn GroupsAccumulator>> {
        match exact(args.expr_fields).map(|input| self.kind.result(input)) {
            Some(result @ Numeric::Decimal(..)) => {
                let range = result.range();
                Ok(fold::<Decimal128Type, _>(args.return_type(), 0, move |sum: i128, value| {
                    let (sum, wrapped) = sum.overflowing_add(value);
                    (sum, wrapped || !range.contains(&sum))
                }))
            }
            Some(_) => Ok(fold::<Int64Type, _>(args.return_type(), 0, i64::overflowing_add)),
            None => self.native.create_groups_accumulator(args),
        }
    }

    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::Insensitive
    }

    fn reverse_expr(&self) -> ReversedUDAF {
        ReversedUDAF::Identical
    }

    fn documentation(&self) -> Option<&Documentation> {
        self.native.documentation().filter(|_| self.kind != Total::TrySum)
    }
}
