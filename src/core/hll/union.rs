//! Merging sketches, step for step as Spark drives the DataSketches union.

use super::dense::{Dense, Sums};
use super::format::{Body, Form, check_lg_k};
use super::sketch::Mode;
use super::{LgK, Sketch, SketchView};
use crate::core::InvalidSketch;
use crate::core::counter::Counter;
use crate::core::sparse::{Sparse, occupied};
use crate::core::state::{self, State};

impl Sketch {
    /// Adds the values of a stored sketch.
    ///
    /// Only a dense source of lower precision lowers this sketch's: coupons fit any precision.
    pub fn merge(&mut self, source: &SketchView) {
        match &source.body {
            Body::Coupons { .. } => source.coupons().for_each(|coupon| self.insert(coupon)),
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
                sparse.coupons().for_each(|coupon| dense.insert(coupon));
                self.0 = Mode::Dense(dense);
            }
            Mode::Dense(dense) => {
                if lg_k < dense.lg_k() {
                    *dense = Dense::folded(&dense.registers, *dense.sums, lg_k);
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
            table.coupons().for_each(|coupon| self.insert(coupon));
        }
    }
}

fn load_set(source: &SketchView) -> Option<Sparse> {
    let (Form::Set, Body::Coupons { slots, count }) = (source.form(), &source.body) else {
        return None;
    };
    let stored = slots.iter().copied().map(u32::from_le_bytes);
    if slots.len() > *count {
        return Sparse::adopt(source.lg_k().get(), stored.collect());
    }
    let mut table = Sparse::new(source.lg_k().get());
    occupied(stored).all(|coupon| table.insert(coupon, u32::MAX)).then_some(table)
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

fn check_precisions(ours: LgK, theirs: LgK, allow_different: bool) -> Result<(), UnionError> {
    if ours == theirs || allow_different {
        return Ok(());
    }
    Err(UnionError::DifferentLgK(ours, theirs))
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct UnionRules {
    pub(crate) allow_different: bool,
    /// Repeats of a sketch are dropped. That matters only to a dense sketch that meets itself,
    /// which would otherwise lose its HIP estimate.
    pub(crate) distinct: bool,
}

/// Spark's `hll_union_agg`: a union that takes its precision from the first sketch that is not
/// empty, or failing that from the first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Union(Option<Sketch>);

impl Union {
    pub(crate) fn add(&mut self, source: &SketchView, rules: UnionRules) -> Result<(), UnionError> {
        if !(rules.distinct && self.is_copy_of(source)) {
            self.admit(source.lg_k(), source.is_empty(), rules)?.merge(source);
        }
        Ok(())
    }

    /// Whether this is an untouched copy of a dense `source`.
    fn is_copy_of(&self, source: &SketchView) -> bool {
        matches!(
            (&self.0, &source.body),
            (Some(Sketch(Mode::Dense(ours))), Body::Registers { registers, sums })
                if *ours.sums == *sums && *ours.registers == **registers
        )
    }

    /// The sketch to merge a source into, if its precision is allowed.
    fn admit(
        &mut self,
        lg_k: LgK,
        is_empty: bool,
        rules: UnionRules,
    ) -> Result<&mut Sketch, UnionError> {
        let union = self.0.get_or_insert_with(|| Sketch::new(lg_k));
        if !is_empty {
            if union.is_empty() {
                *union = Sketch::new(lg_k);
            }
            check_precisions(union.lg_k(), lg_k, rules.allow_different)?;
        }
        Ok(union)
    }

    /// The union so far, with its sums brought up to date. Of no sketches, it is the empty one of
    /// the default precision.
    pub(crate) fn result(&mut self) -> &Sketch {
        static EMPTY: Sketch = Sketch::new(LgK::DEFAULT);
        if let Some(Sketch(Mode::Dense(dense))) = &mut self.0 {
            *dense.sums = dense.settled_sums();
        }
        self.0.as_ref().unwrap_or(&EMPTY)
    }

    pub(crate) fn heap_size(&self) -> usize {
        self.0.as_ref().map_or(0, Sketch::heap_size)
    }

    pub(crate) fn write_state(&self, out: &mut Vec<u8>) {
        if let Some(sketch) = &self.0 {
            sketch.write_state(out);
        }
    }

    /// Appends the state of a union of one stored sketch, without building that union.
    pub(crate) fn write_state_of(source: &SketchView, stored: &[u8], out: &mut Vec<u8>) {
        let lg_k = source.lg_k().get();
        if source.form() == Form::Dense && !source.is_empty() {
            state::begin_dense(lg_k, out);
            out.extend_from_slice(stored);
        } else {
            state::write_coupons(lg_k, source.coupons(), out);
        }
    }

    pub(crate) fn merge_state(
        &mut self,
        bytes: &[u8],
        rules: UnionRules,
    ) -> Result<(), UnionError> {
        match State::parse(bytes)? {
            None => Ok(()),
            Some((_, State::Dense(stored))) => self.add(&SketchView::parse(stored)?, rules),
            Some((lg_k, state @ State::Sparse { coupons, .. })) => {
                let lg_k = check_lg_k(lg_k)?;
                Ok(self.admit(lg_k, coupons.is_empty(), rules)?.absorb_state(state)?)
            }
        }
    }
}
