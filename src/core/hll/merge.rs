//! Merging a stored sketch into one in memory, step for step as the DataSketches union does.

use super::dense::Dense;
use super::format::{Body, Form};
use super::mode::Mode;
use super::sums::Sums;
use super::{LgK, Sketch, SketchView};
use crate::core::InvalidSketch;
use crate::core::hash::Coupon;
use crate::core::loglog::LogLog;
use crate::core::loglog::sparse::{KeyMask, Sparse};

impl Sketch {
    /// Adds the values of a stored sketch.
    ///
    /// Only a dense source of lower precision lowers this sketch's: coupons fit any precision.
    pub fn merge(&mut self, source: &SketchView) {
        match &source.body {
            Body::Coupons { slots, .. } => self.extend(slots),
            Body::Registers { .. } if source.is_empty() => {}
            Body::Registers { registers, sums } => {
                self.merge_registers(registers, *sums, source.lg_k().min(self.lg_k()));
            }
        }
    }

    fn merge_registers(&mut self, registers: &[u8], sums: Sums, lg_k: LgK) {
        match &mut self.0 {
            // Coupons can be replayed as new values, so the source's HIP estimate survives.
            Mode::Sparse(sparse) => {
                let mut dense = Dense::folded(registers, sums, lg_k);
                dense.extend(sparse.slots());
                self.0 = Mode::Dense(dense);
            }
            Mode::Dense(dense) => {
                if lg_k < dense.lg_k() {
                    *dense = Dense::folded(&dense.registers, dense.sums, lg_k);
                }
                dense.merge(registers);
            }
        }
    }

    /// The values of a stored sketch, at a precision that is no higher than `lg_k`.
    pub(crate) fn reduced(source: &SketchView, lg_k: LgK) -> Self {
        let mut sketch = Self::new(lg_k.min(source.lg_k()));
        sketch.merge(source);
        sketch
    }

    /// The one sketch that stands for this set of values at this precision, whatever its history.
    pub(crate) fn normalized(source: &SketchView) -> Self {
        let mut sketch = Self::new(source.lg_k());
        match source.body {
            Body::Coupons { .. } => sketch.extend(&source.sorted_coupons()),
            Body::Registers { .. } => sketch.merge(source),
        }
        if let Mode::Dense(dense) = &mut sketch.0 {
            dense.forget_history();
        }
        sketch
    }

    /// Spark's `hll_union`.
    pub(crate) fn union_of(
        a: &SketchView,
        b: &SketchView,
        allow_different: bool,
    ) -> Result<Self, UnionError> {
        let lg_k = match (a.is_empty(), b.is_empty()) {
            (true, false) => b.lg_k(),
            (false, true) => a.lg_k(),
            (true, true) => a.lg_k().min(b.lg_k()),
            (false, false) => {
                check_precisions(a.lg_k(), b.lg_k(), allow_different)?;
                a.lg_k().min(b.lg_k())
            }
        };
        let mut union = Self::new(lg_k);
        union.merge_loaded(a);
        union.merge_loaded(b);
        Ok(union)
    }

    /// Merges as `hll_union` does. It first loads a set into a table, then takes that table over
    /// or replays it in slot order, where `hll_union_agg` replays the stored order.
    fn merge_loaded(&mut self, source: &SketchView) {
        let Some(table) = load_set(source) else {
            return self.merge(source);
        };
        if self.is_empty() && self.lg_k() == source.lg_k() {
            self.0 = Mode::Sparse(table);
        } else {
            self.extend(table.slots());
        }
    }
}

fn load_set(source: &SketchView) -> Option<Sparse> {
    let (Form::Set, Body::Coupons { slots, count }) = (source.form(), &source.body) else {
        return None;
    };
    if slots.len() > *count {
        let slots = slots.iter().copied().map(Coupon::from_le_bytes);
        return Sparse::adopt(source.lg_k().get(), slots.collect());
    }
    let mut table = Sparse::new(source.lg_k().get());
    source.coupons().all(|coupon| table.insert(coupon, KeyMask::MAX)).then_some(table)
}

#[derive(Debug)]
pub(crate) enum UnionError {
    DifferentLgK(LgK, LgK),
    Invalid(InvalidSketch),
}

impl From<InvalidSketch> for UnionError {
    fn from(invalid: InvalidSketch) -> Self {
        Self::Invalid(invalid)
    }
}

pub(super) fn check_precisions(
    ours: LgK,
    theirs: LgK,
    allow_different: bool,
) -> Result<(), UnionError> {
    if ours == theirs || allow_different {
        return Ok(());
    }
    Err(UnionError::DifferentLgK(ours, theirs))
}
