//! A sliding frame of doubles. Like Spark it starts anew for each frame: to subtract a value that
//! leaves would keep its rounding error for ever, and a NaN too.

use std::collections::VecDeque;
use std::fmt::{self, Debug};

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::{ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::logical_expr::Accumulator;
use datafusion::logical_expr::function::AccumulatorArgs;

use super::doubles::{Pair, pairs, scalar};
use crate::spark::semantics::kernel::refusal;

pub(super) fn sliding(
    args: &AccumulatorArgs,
    finish: impl Fn(&[Pair]) -> Option<f64> + Send + Sync + 'static,
) -> Result<Box<dyn Accumulator>> {
    if args.is_distinct {
        return Err(refusal("DISTINCT in a sliding window", ""));
    }
    Ok(Box::new(Frame { rows: VecDeque::new(), finish, returns: args.return_type().clone() }))
}

struct Frame<F> {
    rows: VecDeque<Pair>,
    finish: F,
    returns: DataType,
}

impl<F> Debug for Frame<F> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Frame of {} rows", self.rows.len())
    }
}

impl<F: Fn(&[Pair]) -> Option<f64> + Send + Sync + 'static> Accumulator for Frame<F> {
    fn update_batch(&mut self, columns: &[ArrayRef]) -> Result<()> {
        self.rows.extend(pairs(columns).flatten());
        Ok(())
    }

    fn retract_batch(&mut self, columns: &[ArrayRef]) -> Result<()> {
        let leaving = pairs(columns).flatten().count().min(self.rows.len());
        self.rows.drain(..leaving);
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        Ok(scalar((self.finish)(self.rows.make_contiguous()), &self.returns))
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        internal_err!("a sliding frame has no state to pass on")
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        internal_err!("a sliding frame has no state to merge")
    }

    fn size(&self) -> usize {
        size_of_val(self) + self.rows.capacity() * size_of::<Pair>()
    }
}
