//! How the HLL aggregates [recap](crate::core::recap) a run of rows.
//!
//! A merged sketch of the run would give the right registers, but not Spark's bytes. A set's slots
//! depend on the order of its coupons, and each coupon that raises a register adds to HIP a term
//! that depends on all the raises before it. So a recap keeps, in order, every coupon that may do
//! either. Of `n` distinct values in `k` registers, those are about `k ln(n / k)`.

use std::sync::Arc;

use super::dense::{Dense, rank, registers_of};
use super::format::Body;
use super::mode::Mode;
use super::union::Union;
use super::{LgK, Sketch, SketchView, UnionRules};
use crate::core::counter::{Counter, Merge};
use crate::core::hash::Coupon;
use crate::core::loglog::{Logged, registers, sparse};
use crate::core::recap::{MergePart, Part, Recaps, Thins};
use crate::core::scratch::Scratch;

impl Thins for Logged<Sketch> {
    fn thinned(&self, coupons: &[Coupon], scratch: &mut Scratch) -> Vec<Coupon> {
        thinned(LgK::restored(self.precision()), coupons, scratch)
    }
}

/// The distinct coupons until any sketch must have turned to registers, and then those that
/// outrank all before them in their register.
fn thinned(lg_k: LgK, coupons: &[Coupon], scratch: &mut Scratch) -> Vec<Coupon> {
    let most = sparse::capacity(lg_k.get()) + 1;
    let (distinct, read) = scratch.narrow.distinct(coupons, &mut std::iter::empty(), most);
    let mut kept = distinct.to_vec();
    if read < coupons.len() {
        let mut ranks = registers_of(lg_k, kept.iter().copied());
        kept.extend(coupons[read..].iter().filter(|&&it| raise(&mut ranks, it, 0).is_some()));
        kept.shrink_to_fit();
    }
    kept
}

/// Counts a coupon in a register that is known to have reached `floor`. If that raises the
/// register, it returns the rank before.
#[inline]
fn raise(registers: &mut [u8], coupon: Coupon, floor: u8) -> Option<u8> {
    let register = &mut registers[coupon as usize & (registers.len() - 1)];
    let old = floor.max(*register);
    *register = old.max(rank(coupon));
    (rank(coupon) > old).then_some(old)
}

/// A run of stored sketches, of which all but the empty ones have one precision.
#[derive(Debug, Default)]
pub(crate) struct Recap {
    /// The precision that a union of the run would take.
    lg_k: Option<LgK>,
    /// The coupons before the first dense sketch.
    opening: Vec<Coupon>,
    rest: Option<Rest>,
}

/// A run from its first dense sketch on, when the union is sure to have registers.
#[derive(Debug)]
struct Rest {
    /// A union that has only coupons starts from this one's sums. The window's row shares it.
    first: Arc<SketchView<'static>>,
    /// Those of the whole run.
    registers: Box<[u8]>,
    /// Each later coupon that raised one of them, with the rank that it found there.
    raises: Vec<(Coupon, u8)>,
    /// How many raises came before the last dense sketch, unless that is `first`.
    last_merge: Option<usize>,
}

impl Recap {
    fn is_empty(&self) -> bool {
        self.opening.is_empty() && self.rest.is_none()
    }

    /// Settles the precision as a union does. Returns `None` if the run would have two.
    fn admit(&mut self, lg_k: LgK, is_empty: bool) -> Option<()> {
        if self.lg_k.is_none() || (self.is_empty() && !is_empty) {
            self.lg_k = Some(lg_k);
        }
        (is_empty || self.lg_k == Some(lg_k)).then_some(())
    }

    fn take(&mut self, coupons: impl Iterator<Item = Coupon>) {
        match &mut self.rest {
            Some(rest) => rest.take(coupons.map(|coupon| (coupon, 0))),
            None => self.opening.extend(coupons),
        }
    }

    fn add(&mut self, source: &Arc<SketchView<'static>>) -> Option<()> {
        self.admit(source.lg_k(), source.is_empty())?;
        match &source.body {
            Body::Coupons { .. } => self.take(source.coupons()),
            Body::Registers { .. } if source.is_empty() => {}
            Body::Registers { registers: theirs, .. } => match &mut self.rest {
                Some(rest) => {
                    registers::merge(&mut rest.registers, theirs);
                    rest.last_merge = Some(rest.raises.len());
                }
                None => {
                    let mut registers = theirs.to_vec().into_boxed_slice();
                    for &coupon in &self.opening {
                        raise(&mut registers, coupon, 0);
                    }
                    let (first, raises) = (Arc::clone(source), Vec::new());
                    self.rest = Some(Rest { first, registers, raises, last_merge: None });
                }
            },
        }
        Some(())
    }

    fn append(&mut self, later: &Self) -> Option<()> {
        let Some(lg_k) = later.lg_k else { return Some(()) };
        self.admit(lg_k, later.is_empty())?;
        self.take(later.opening.iter().copied());
        let Some(theirs) = &later.rest else { return Some(()) };
        if theirs.needs_first(self.rest.is_some()) {
            self.add(&theirs.first)?;
        }
        let (ours, (before, after)) = (self.rest.as_mut()?, theirs.split());
        ours.take(before.iter().copied());
        if theirs.last_merge.is_some() {
            ours.last_merge = Some(ours.raises.len());
        }
        ours.take(after.iter().copied());
        registers::merge(&mut ours.registers, &theirs.registers);
        Some(())
    }
}

type Raises<'a> = &'a [(Coupon, u8)];

impl Rest {
    fn take(&mut self, raises: impl Iterator<Item = (Coupon, u8)>) {
        for (coupon, floor) in raises {
            if let Some(old) = raise(&mut self.registers, coupon, floor) {
                self.raises.push((coupon, old));
            }
        }
    }

    /// The raises before the last merge, and those after it.
    fn split(&self) -> (Raises<'_>, Raises<'_>) {
        self.raises.split_at(self.last_merge.unwrap_or(0))
    }

    /// To a union that has registers, a later merge does all that the first would.
    fn needs_first(&self, has_registers: bool) -> bool {
        !has_registers || self.last_merge.is_none()
    }

    /// A merge resets HIP but leaves the weights, from which later raises go on. So even those
    /// before the last merge count.
    fn add_to(&self, dense: &mut Dense) {
        let record = |dense: &mut Dense, raises: Raises<'_>| {
            for &(coupon, floor) in raises {
                if let Some(old) = raise(&mut dense.registers, coupon, floor) {
                    dense.sums.record(dense.registers.len(), old, rank(coupon));
                }
            }
        };
        let (before, after) = self.split();
        record(dense, before);
        if self.last_merge.is_some() {
            dense.forget_history();
        }
        record(dense, after);
        registers::merge(&mut dense.registers, &self.registers);
    }
}

impl Recaps for UnionRules {
    type Recap = Recap;

    fn recap(
        &self,
        parts: &[MergePart<'_, Self>],
        scratch: &mut Scratch,
    ) -> Option<(Recap, usize)> {
        let mut recap = Recap::default();
        for part in parts {
            match *part {
                Part::Row(source) => recap.add(source)?,
                Part::Recap(later) => recap.append(later)?,
            }
        }
        if let Some(lg_k) = recap.lg_k {
            recap.opening = thinned(lg_k, &recap.opening, scratch);
        }
        let mut size = recap.opening.capacity() * size_of::<Coupon>();
        if let Some(rest) = &mut recap.rest {
            // Whether DISTINCT drops a dense sketch depends on the union that it meets.
            if self.distinct && rest.last_merge.is_some() {
                return None;
            }
            rest.raises.shrink_to_fit();
            size += rest.registers.len() + rest.raises.capacity() * size_of::<(Coupon, u8)>();
        }
        Some((recap, size))
    }

    fn add_recap(&self, union: &mut Union, recap: &Recap, scratch: &mut Scratch) -> bool {
        let Some(lg_k) = recap.lg_k else { return true };
        if union.admit(lg_k, recap.is_empty(), *self).is_err()
            || (!recap.is_empty() && union.logged.precision() != lg_k.get())
        {
            return false;
        }
        union.logged.take(recap.opening.as_slice(), scratch);
        let Some(rest) = &recap.rest else { return true };
        let has_registers = matches!(union.logged.sketch(scratch).0, Mode::Dense(_));
        if rest.needs_first(has_registers) && self.add(union, rest.first.as_ref(), scratch).is_err()
        {
            return false;
        }
        if let Mode::Dense(dense) = &mut union.logged.sketch(scratch).0 {
            rest.add_to(dense);
        }
        true
    }
}
