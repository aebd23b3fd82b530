//! DataFusion gathers a window's results in one `Binary` array, and panics if they pass 2 GiB. A
//! wrapper around the accumulator sees that coming, and returns an error. The call is also told its constant, which the
//! result of an empty frame needs and `default_value` is not shown.
//!
//! The wrapper can go when DataFusion returns an error, or splits the array.

use std::collections::VecDeque;
use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::common::ScalarValue;
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::{
    Accumulator, Expr, WindowFrame, WindowFrameBound, WindowFunctionDefinition,
};

use super::ours;
use crate::accumulate::output::too_large;
use crate::functions::{Constant, Window};

pub(crate) fn limit_results(expr: &mut Expr, config: &ConfigOptions) -> Result<()> {
    if let Expr::WindowFunction(call) = expr
        && let WindowFunctionDefinition::AggregateUDF(function) = &mut call.fun
        && let Some(ours) = ours(function)
    {
        let constant = Constant::of_logical(call.params.args.get(1), config)?;
        let (name, batch_size) = (ours.sql_name(), config.execution.batch_size.get());
        let gathering = Gathering::of(&call.params.window_frame);
        let wrap = Arc::new(move |inner| {
            let (rows_entered, recent, bytes) = (0, VecDeque::new(), 0);
            let limit = Limit { name, inner, batch_size, gathering, rows_entered, recent, bytes };
            Box::new(limit) as Box<dyn Accumulator>
        });
        *function = Arc::new(ours.over(Window { constant, wrap }).into());
    }
    Ok(())
}

/// Which results share an array, besides those of one batch.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Gathering {
    /// No others: the frame ends before the row, so no row waits for a later one.
    Batch,
    /// The rows that enter the frame together, which also have the same result.
    Peers,
    /// The rows that are left when the last one has entered the frame.
    Tail,
}

impl Gathering {
    fn of(frame: &WindowFrame) -> Self {
        match &frame.end_bound {
            WindowFrameBound::Preceding(_) => Self::Batch,
            WindowFrameBound::CurrentRow => Self::Peers,
            end if end.is_unbounded() && frame.start_bound.is_unbounded() => Self::Peers,
            WindowFrameBound::Following(_) => Self::Tail,
        }
    }
}

#[derive(Debug)]
struct Limit {
    name: &'static str,
    inner: Box<dyn Accumulator>,
    batch_size: usize,
    gathering: Gathering,
    rows_entered: usize,
    /// The sizes of the latest results, which may share an array, and their sum.
    recent: VecDeque<usize>,
    bytes: usize,
}

impl Limit {
    /// Forgets the results that the next one cannot share a batch with.
    fn forget_earlier_batches(&mut self) {
        let earlier = (self.recent.len() + 1).saturating_sub(self.batch_size);
        self.bytes -= self.recent.drain(..earlier).sum::<usize>();
    }
}

impl Accumulator for Limit {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.rows_entered = values[0].len();
        self.forget_earlier_batches();
        self.inner.update_batch(values)
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let result = self.inner.evaluate()?;
        if let ScalarValue::Binary(Some(sketch)) = &result {
            if self.gathering != Gathering::Tail {
                self.forget_earlier_batches();
            }
            self.recent.push_back(sketch.len());
            self.bytes += sketch.len();
            let copies = if self.gathering == Gathering::Peers { self.rows_entered } else { 1 };
            let bytes = self.bytes.max(copies.saturating_mul(sketch.len()));
            if i32::try_from(bytes).is_err() {
                let remedy = "A window gives every row its own copy of the sketch. Aggregate with \
                              GROUP BY first, or use approx_count_distinct or a lower precision.";
                return Err(too_large(self.name, bytes, remedy));
            }
        }
        Ok(result)
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.inner.retract_batch(values)
    }

    fn supports_retract_batch(&self) -> bool {
        self.inner.supports_retract_batch()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        self.inner.state()
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.inner.merge_batch(states)
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.recent.capacity() * size_of::<usize>() + self.inner.size()
    }
}
