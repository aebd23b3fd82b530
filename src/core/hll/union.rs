//! The running union behind `hll_union_agg`.

use super::format::{Body, Form, check_lg_k};
use super::merge::check_precisions;
use super::sketch::Mode;
use super::{LgK, Sketch, SketchView, UnionError};
use crate::core::counter::Counter;
use crate::core::state::{self, State};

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
