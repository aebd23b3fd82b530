//! The running union behind `hll_union_agg`.

use super::format::{Body, Form, check_lg_k, short_list};
use super::merge::check_precisions;
use super::mode::Mode;
use super::{LgK, Sketch, SketchView, UnionError};
use crate::core::counter::{Counter, Estimate, Merge, Partial, Storable};
use crate::core::hash::murmur3::Murmur3;
use crate::core::loglog::Logged;
use crate::core::loglog::state::{self, State};
use crate::core::scratch::Scratch;

/// The precision of a union that has been given no sketch.
const UNKNOWN: u8 = 0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct UnionRules {
    pub(crate) allow_different: bool,
    /// Repeats of a sketch are dropped. That matters only to a dense sketch that meets itself,
    /// which would otherwise lose its HIP estimate.
    pub(crate) distinct: bool,
}

/// Spark's `hll_union_agg`: a union that takes its precision from the first sketch that is not
/// empty, or failing that from the first. A list's or set's coupons go through the log.
#[derive(Clone, Debug)]
pub(crate) struct Union {
    pub(super) logged: Logged<Sketch>,
}

impl Union {
    /// Settles the precision, if that of a source is allowed.
    #[inline]
    pub(super) fn admit(
        &mut self,
        lg_k: LgK,
        is_empty: bool,
        rules: UnionRules,
    ) -> Result<(), UnionError> {
        let ours = self.logged.precision();
        if ours == lg_k.get() || (is_empty && ours != UNKNOWN) {
            return Ok(());
        }
        if self.logged.log.entries().is_empty() && self.logged.made().is_none_or(Sketch::is_empty) {
            self.logged = Logged::new(lg_k.get());
            return Ok(());
        }
        check_precisions(LgK::restored(ours), lg_k, rules.allow_different)
    }

    /// As in Spark, being read brings the sums up to date, which later estimates build on.
    #[inline]
    fn settle_sums(&mut self, scratch: &mut Scratch) {
        if self.logged.made().is_some()
            && let Mode::Dense(dense) = &mut self.logged.sketch(scratch).0
        {
            dense.sums = dense.settled_sums();
        }
    }

    /// Of no sketches, the union is the empty one of the default precision.
    fn or_default<T>(&mut self, read: impl FnOnce(&mut Logged<Sketch>) -> T) -> T {
        match self.logged.precision() {
            UNKNOWN => read(&mut Logged::new(LgK::DEFAULT.get())),
            _ => read(&mut self.logged),
        }
    }
}

impl UnionRules {
    /// Adds a sketch whose precision has been [admitted](Union::admit).
    #[inline]
    pub(super) fn add_admitted(
        self,
        union: &mut Union,
        source: &SketchView,
        scratch: &mut Scratch,
    ) {
        match &source.body {
            Body::Coupons { slots, .. } => union.logged.take(slots, scratch),
            Body::Registers { .. } if source.is_empty() => {}
            Body::Registers { .. } => {
                let sketch = union.logged.sketch(scratch);
                if !(self.distinct && is_copy(sketch, source)) {
                    sketch.merge(source);
                }
                let lg_k = sketch.lg_k();
                union.logged.log.set_precision(lg_k.get());
            }
        }
    }
}

impl Merge for UnionRules {
    type State = Union;
    type Source<'a> = SketchView<'a>;
    type Error = UnionError;

    #[inline]
    fn empty(&self) -> Union {
        Union { logged: Logged::new(UNKNOWN) }
    }

    #[inline]
    fn parse(stored: &[u8]) -> Result<SketchView<'_>, UnionError> {
        Ok(SketchView::parse(stored)?)
    }

    fn keep(source: &SketchView) -> (SketchView<'static>, usize) {
        let kept = source.kept();
        let size = kept.body_size();
        (kept, size)
    }

    #[inline]
    fn add(
        &self,
        union: &mut Union,
        source: &SketchView,
        scratch: &mut Scratch,
    ) -> Result<(), UnionError> {
        union.admit(source.lg_k(), source.is_empty(), *self)?;
        self.add_admitted(union, source, scratch);
        Ok(())
    }

    /// Adds a stored sketch if it is a list of this precision, and the log has room for it.
    #[inline(always)]
    fn add_in_place(union: &mut Union, stored: &[u8]) -> bool {
        short_list::read(stored, union.logged.precision())
            .is_some_and(|(count, slots)| union.logged.log.append_first(count, slots))
    }

    fn write_state_of(source: &SketchView, stored: &[u8], out: &mut Vec<u8>) {
        let lg_k = source.lg_k().get();
        if source.form() == Form::Dense && !source.is_empty() {
            state::begin_dense(lg_k, out);
            out.extend_from_slice(stored);
        } else {
            state::write_coupons(lg_k, source.coupons(), out);
        }
    }

    fn merge_state(
        &self,
        union: &mut Union,
        bytes: &[u8],
        scratch: &mut Scratch,
    ) -> Result<(), UnionError> {
        match State::parse(bytes)? {
            None => Ok(()),
            Some((_, State::Dense(stored))) => {
                self.add(union, &SketchView::parse(stored)?, scratch)
            }
            Some((lg_k, State::Coupons(coupons))) => {
                state::check_ranks(Murmur3, coupons)?;
                union.admit(check_lg_k(lg_k)?, coupons.is_empty(), *self)?;
                union.logged.take(coupons, scratch);
                Ok(())
            }
        }
    }
}

/// Whether a union is an untouched copy of a dense `source`.
fn is_copy(union: &Sketch, source: &SketchView) -> bool {
    matches!(
        (&union.0, &source.body),
        (Mode::Dense(ours), Body::Registers { registers, sums })
            if ours.sums == *sums && *ours.registers == **registers
    )
}

impl Partial for Union {
    #[inline]
    fn heap_size(&self) -> usize {
        self.logged.heap_size()
    }

    #[inline(always)]
    fn prefetch(&self) {
        self.logged.prefetch();
    }

    fn write_state(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>) {
        if self.logged.precision() != UNKNOWN {
            self.logged.write_state(scratch, out);
        }
    }
}

impl Storable for Union {
    fn stored_size(&mut self, scratch: &mut Scratch) -> usize {
        self.or_default(|union| union.stored_size(scratch))
    }

    fn store(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>) {
        self.settle_sums(scratch);
        self.or_default(|union| union.store(scratch, out));
    }

    fn store_last(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>) {
        match self.logged.precision() {
            UNKNOWN => self.store(scratch, out),
            _ => self.logged.store_last(scratch, out),
        }
    }
}

impl Estimate for Union {
    #[inline]
    fn estimate(&mut self, scratch: &mut Scratch) -> i64 {
        self.settle_sums(scratch);
        self.or_default(|union| union.estimate(scratch))
    }
}
