//! The 2 GiB limit on the sketches that a window returns.

use std::collections::VecDeque;

use datafusion::arrow::array::ArrayRef;
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::Accumulator;

use super::output::too_large;

/// DataFusion gathers a window's results in one `Binary` array for each batch, or for each window
/// partition, and panics if they overflow it. This sees that coming, and returns an error.
#[derive(Debug)]
pub(crate) struct WindowLimit {
    function: &'static str,
    inner: Box<dyn Accumulator>,
    batch_size: usize,
    /// Rows that enter a frame together also get their results together.
    rows_entered: usize,
    /// The sizes of the latest `batch_size` results, any run of which may share a batch.
    recent: VecDeque<usize>,
    recent_bytes: usize,
}

impl WindowLimit {
    pub(crate) fn new(
        function: &'static str,
        inner: Box<dyn Accumulator>,
        batch_size: usize,
    ) -> Self {
        Self {
            function,
            inner,
            batch_size,
            rows_entered: 0,
            recent: VecDeque::new(),
            recent_bytes: 0,
        }
    }
}

impl Accumulator for WindowLimit {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.rows_entered = values[0].len();
        self.inner.update_batch(values)
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let result = self.inner.evaluate()?;
        if let ScalarValue::Binary(Some(sketch)) = &result {
            if self.recent.len() == self.batch_size {
                self.recent_bytes -= self.recent.pop_front().unwrap_or(0);
            }
            self.recent.push_back(sketch.len());
            self.recent_bytes += sketch.len();
            let bytes = self.recent_bytes.max(self.rows_entered.saturating_mul(sketch.len()));
            if i32::try_from(bytes).is_err() {
                let remedy = "A window gives every row its own copy of the sketch. Aggregate with \
                              GROUP BY first, or use approx_count_distinct or a lower lgConfigK.";
                return Err(too_large(self.function, bytes, remedy));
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
