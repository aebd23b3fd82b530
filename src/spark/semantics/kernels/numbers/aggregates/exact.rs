//! The sum or mean of one group of integers or decimals. The total is too wide to overflow, so a
//! value can leave a sliding frame, and only a result is checked.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Decimal128Array};
use datafusion::arrow::datatypes::{
    DataType, Decimal128Type, Decimal256Type, Field, FieldRef, Int64Type, i256,
};
use datafusion::common::ScalarValue;
use datafusion::common::utils::SingleRowListArrayBuilder;
use datafusion::error::Result;
use datafusion::logical_expr::Accumulator;
use datafusion::logical_expr::utils::format_state_name;

use super::super::decimals::{Rounding, divide, ten_to};
use super::super::digits::half_up;
use super::super::types::{MAX_PRECISION, Numeric};
use super::fold::overflow;
use crate::spark::semantics::kernel::Kernel;

/// Spark finds the mean of decimals up to this precision as a double.
const MEAN_AS_DOUBLE: i32 = 11;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Total {
    Sum,
    /// NULL where a sum would overflow.
    TrySum,
    Mean,
}

impl Total {
    pub(super) fn result(self, input: Numeric) -> Numeric {
        let widened = |digits: i32, by: i32| MAX_PRECISION.min(digits + by);
        match (self, input) {
            (Self::Mean, Numeric::Decimal(p, s)) => Numeric::Decimal(widened(p, 4), widened(s, 4)),
            (_, Numeric::Decimal(p, s)) => Numeric::Decimal(widened(p, 10), s),
            _ => input,
        }
    }
}

#[derive(Debug)]
pub(super) struct Exact {
    kind: Total,
    input: Numeric,
    total: i256,
    count: i64,
    /// For DISTINCT, how often each value is there.
    seen: Option<HashMap<i128, i64>>,
}

impl Exact {
    pub(super) fn new(kind: Total, input: Numeric, is_distinct: bool) -> Self {
        Self { kind, input, total: i256::ZERO, count: 0, seen: is_distinct.then(HashMap::new) }
    }

    /// That of a plain sum is the sum, as it is for many groups.
    pub(super) fn state_fields(&self, name: &str) -> Vec<FieldRef> {
        let field = |part: &str, data_type: DataType| {
            Arc::new(Field::new(format_state_name(name, part), data_type, true))
        };
        match self.kind {
            _ if self.seen.is_some() => {
                vec![field("values", DataType::new_list(DataType::Decimal128(38, 0), true))]
            }
            Total::Sum => vec![field("sum", self.kind.result(self.input).data_type())],
            _ => vec![field("sum", DataType::Decimal256(76, 0)), field("count", DataType::Int64)],
        }
    }

    /// `by` is 1 for values that come, and -1 for values that leave.
    fn change(&mut self, values: &ArrayRef, by: i64) {
        match values.as_primitive_opt::<Int64Type>() {
            Some(longs) if self.seen.is_none() => {
                let nulls = values.null_count();
                let sum: i128 = match nulls {
                    0 => longs.values().iter().map(|&long| i128::from(long)).sum(),
                    _ => longs.iter().flatten().map(i128::from).sum(),
                };
                self.total = self.total.wrapping_add(i256::from_i128(sum * i128::from(by)));
                self.count += (longs.len() - nulls) as i64 * by;
            }
            Some(longs) => longs.iter().flatten().for_each(|long| self.tally(long.into(), by)),
            None => {
                let decimals = values.as_primitive::<Decimal128Type>();
                decimals.iter().flatten().for_each(|digits| self.tally(digits, by));
            }
        }
    }

    fn tally(&mut self, value: i128, by: i64) {
        if let Some(seen) = &mut self.seen {
            let times = seen.entry(value).or_default();
            *times += by;
            if *times == 0 {
                seen.remove(&value);
            } else if *times != by {
                return;
            }
        }
        let value = i256::from_i128(value);
        self.total = self.total.wrapping_add(if by < 0 { value.wrapping_neg() } else { value });
        self.count += by;
    }

    /// The result's digits, if it and the sum fit their types.
    fn digits(&self) -> Result<Option<i128>> {
        let range = Total::Sum.result(self.input).range();
        let sum = self.total.to_i128().filter(|sum| range.contains(sum));
        let (Total::Mean, Some(sum)) = (self.kind, sum) else { return Ok(sum) };
        let (result, (precision, scale)) = (self.kind.result(self.input), self.input.digits());
        let mean = if precision <= MEAN_AS_DOUBLE {
            let mean = sum as f64 / self.count as f64 / 10_i64.pow(scale as u32) as f64;
            half_up(&[mean], result.digits().1)?[0]
        } else {
            let scaled = self.total.wrapping_mul(ten_to(result.digits().1 - scale));
            let count = i256::from_i128(self.count.into());
            divide(scaled, count, Rounding::HalfUp).and_then(i256::to_i128)
        };
        Ok(mean.filter(|mean| result.range().contains(mean)))
    }
}

/// `spark_mean(sum, count, NULL)` is the `avg` of decimals that have the type of that NULL, from
/// their sum and their number.
pub(in crate::spark::semantics) const MEAN: Kernel = Kernel {
    name: "spark_mean",
    returns: |types| Ok(Total::Mean.result(Numeric::of_argument(&types[2])?).data_type()),
    body: |call| {
        let input = Numeric::of_argument(&call.arguments[2].data_type())?;
        let mean = |(sum, count): (Option<i128>, Option<i64>)| {
            let Some((sum, count)) = sum.zip(count) else { return Ok(None) };
            let group = Exact {
                total: i256::from_i128(sum),
                count,
                ..Exact::new(Total::Mean, input, false)
            };
            group.digits()?.ok_or_else(overflow).map(Some)
        };
        let (sums, counts) = (call.values::<Decimal128Type>(0)?, call.values::<Int64Type>(1)?);
        let means = sums.iter().zip(&counts).map(mean).collect::<Result<Decimal128Array>>()?;
        Ok(Arc::new(means.with_data_type(call.returns.clone())))
    },
};

impl Accumulator for Exact {
    fn update_batch(&mut self, columns: &[ArrayRef]) -> Result<()> {
        self.change(&columns[0], 1);
        Ok(())
    }

    fn retract_batch(&mut self, columns: &[ArrayRef]) -> Result<()> {
        self.change(&columns[0], -1);
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let digits = if self.count == 0 { None } else { self.digits()? };
        if digits.is_none() && self.count != 0 && self.kind != Total::TrySum {
            return Err(overflow());
        }
        Ok(match self.kind.result(self.input) {
            Numeric::Decimal(p, s) => ScalarValue::Decimal128(digits, p as u8, s as i8),
            _ => ScalarValue::Int64(digits.map(|digits| digits as i64)),
        })
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        if let Some(seen) = &self.seen {
            let values = Decimal128Array::from_iter_values(seen.keys().copied());
            let values = Arc::new(values.with_data_type(DataType::Decimal128(38, 0)));
            return Ok(vec![SingleRowListArrayBuilder::new(values).build_list_scalar()]);
        }
        Ok(match self.kind {
            Total::Sum => vec![self.evaluate()?],
            _ => vec![ScalarValue::Decimal256(Some(self.total), 76, 0), self.count.into()],
        })
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        if self.seen.is_some() {
            states[0].as_list::<i32>().iter().flatten().for_each(|list| self.change(&list, 1));
        } else if self.kind == Total::Sum {
            self.change(&states[0], 1);
        } else {
            let totals = states[0].as_primitive::<Decimal256Type>().iter().flatten();
            self.total = totals.fold(self.total, i256::wrapping_add);
            self.count += states[1].as_primitive::<Int64Type>().iter().flatten().sum::<i64>();
        }
        Ok(())
    }

    fn size(&self) -> usize {
        let slots = self.seen.as_ref().map_or(0, HashMap::capacity);
        size_of_val(self) + slots * size_of::<(i128, i64)>()
    }
}
