//! The running means and second moments of two variables, by Welford's method, in Spark's order of
//! operations.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, BooleanArray, Float64Array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::{Accumulator, EmitTo, GroupsAccumulator};

use super::super::types::plain_nan;
use super::doubles::{Pair, pairs, scalar};
use super::fold::passing;

/// The columns of the state.
pub(super) const PARTS: [&str; 7] = ["n", "y", "x", "yy", "xx", "xy", "yx"];

pub(super) type Finish = fn(&Moments) -> Option<f64>;

/// `y` is the first argument and `x` the last, as in a regression.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    pub(super) n: f64,
    /// The means.
    pub(super) y: f64,
    pub(super) x: f64,
    /// The sums of products of the distances from the means.
    pub(super) yy: f64,
    pub(super) xx: f64,
    pub(super) xy: f64,
    /// The same as `xy` but for its rounding. Spark's regression lines use this one.
    pub(super) yx: f64,
}

impl Moments {
    pub(super) fn of(rows: impl IntoIterator<Item = Pair>) -> Self {
        let mut moments = Self::default();
        rows.into_iter().for_each(|row| moments.update(row));
        moments
    }

    fn update(&mut self, (y, x): Pair) {
        self.n += 1.0;
        let (dy, dx) = (y - self.y, x - self.x);
        let (step_y, step_x) = (dy / self.n, dx / self.n);
        self.y += step_y;
        self.x += step_x;
        self.yy += dy * (dy - step_y);
        self.xx += dx * (dx - step_x);
        self.xy += dy * (x - self.x);
        self.yx += dx * (y - self.y);
    }

    fn merge(&mut self, [n, y, x, yy, xx, xy, yx]: [f64; 7]) {
        if n == 0.0 {
            return;
        }
        let before = self.n;
        self.n += n;
        let (dy, dx) = (y - self.y, x - self.x);
        let (step_y, step_x) = (dy / self.n, dx / self.n);
        self.y += step_y * n;
        self.x += step_x * n;
        self.yy = self.yy + yy + dy * step_y * before * n;
        self.xx = self.xx + xx + dx * step_x * before * n;
        self.xy = self.xy + xy + dy * step_x * before * n;
        self.yx = self.yx + yx + dx * step_y * before * n;
    }

    fn parts(&self) -> [f64; 7] {
        [self.n, self.y, self.x, self.yy, self.xx, self.xy, self.yx]
    }
}

fn write(groups: &[Moments]) -> Vec<ArrayRef> {
    let column = |part: usize| -> ArrayRef {
        Arc::new(Float64Array::from_iter_values(groups.iter().map(|group| group.parts()[part])))
    };
    (0..PARTS.len()).map(column).collect()
}

fn read(states: &[ArrayRef]) -> impl Iterator<Item = [f64; 7]> {
    let columns: [&Float64Array; 7] =
        std::array::from_fn(|part| states[part].as_primitive::<Float64Type>());
    (0..columns[0].len()).map(move |row| columns.map(|column| column.value(row)))
}

fn filtered(
    columns: &[ArrayRef],
    filter: Option<&BooleanArray>,
) -> impl Iterator<Item = Option<Pair>> {
    let passed = passing(None, filter);
    let rows = pairs(columns).enumerate();
    rows.map(move |(row, pair)| pair.filter(|_| passed.as_ref().is_none_or(|it| it.is_valid(row))))
}

/// `S` is the moments of one group, or a list of them.
#[derive(Debug)]
pub(super) struct Running<S> {
    pub(super) moments: S,
    pub(super) finish: Finish,
    pub(super) returns: DataType,
}

impl Accumulator for Running<Moments> {
    fn update_batch(&mut self, columns: &[ArrayRef]) -> Result<()> {
        pairs(columns).flatten().for_each(|row| self.moments.update(row));
        Ok(())
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        read(states).for_each(|parts| self.moments.merge(parts));
        Ok(())
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(self.moments.parts().map(ScalarValue::from).into())
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        Ok(scalar((self.finish)(&self.moments), &self.returns))
    }

    fn size(&self) -> usize {
        size_of_val(self)
    }
}

impl GroupsAccumulator for Running<Vec<Moments>> {
    fn update_batch(
        &mut self,
        columns: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        group_count: usize,
    ) -> Result<()> {
        self.moments.resize(group_count, Moments::default());
        for (row, &group) in filtered(columns, filter).zip(groups) {
            if let Some(row) = row {
                self.moments[group].update(row);
            }
        }
        Ok(())
    }

    fn merge_batch(&mut self, states: &[ArrayRef], groups: &[usize], count: usize) -> Result<()> {
        self.moments.resize(count, Moments::default());
        read(states).zip(groups).for_each(|(parts, &group)| self.moments[group].merge(parts));
        Ok(())
    }

    fn state(&mut self, emit_to: EmitTo) -> Result<Vec<ArrayRef>> {
        Ok(write(&emit_to.take_needed(&mut self.moments)))
    }

    fn convert_to_state(
        &self,
        columns: &[ArrayRef],
        filter: Option<&BooleanArray>,
    ) -> Result<Vec<ArrayRef>> {
        Ok(write(&filtered(columns, filter).map(Moments::of).collect::<Vec<_>>()))
    }

    fn evaluate(&mut self, emit_to: EmitTo) -> Result<ArrayRef> {
        let groups = emit_to.take_needed(&mut self.moments);
        let results = groups.iter().map(|group| (self.finish)(group).map(plain_nan));
        Ok(cast(&results.collect::<Float64Array>(), &self.returns)?)
    }

    fn size(&self) -> usize {
        self.moments.capacity() * size_of::<Moments>()
    }
}
