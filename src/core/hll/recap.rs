//! How the HLL aggregates [recap](crate::core::recap) a run of rows.
//!
//! A merged sketch of the run would give the right registers, but not Spark's bytes. A set's slots
//! depend on the order of its coupons, and each coupon that raises a register adds to HIP a term
//! that depends on all the raises before it. So a recap keeps, in order, every coupon that may do
//! either. Of `n` distinct values in `k` registers, those are about `k ln(n / k)`.

use std::iter::repeat_n;
use std::sync::Arc;

use super::dense::{Dense, rank, registers_of};
use super::format::Body;
use super::mode::Mode;
use super::union::Union;
use super::upcoming::Upcoming;
use super::{LgK, Sketch, SketchView, UnionRules};
use crate::core::counter::Counter;
use crate::core::hash::{Coupon, NO_COUPON, set_bits};
use crate::core::loglog::{Logged, registers, sparse};
use crate::core::recap::{MergePart, Part, Precisions, Recaps, Thins};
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
        // Which of them do cannot be predicted, so they are moved up without a branch.
        let mut len = kept.len();
        kept.resize(len + coupons.len() - read, NO_COUPON);
        for &coupon in &coupons[read..] {
            kept[len] = coupon;
            len += usize::from(raise(&mut ranks, coupon, 0).is_some());
        }
        kept.truncate(len);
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

/// A run of stored sketches.
#[derive(Debug)]
pub(crate) struct Recap {
    /// The precision that a union of the run would start with, unless the run has no sketch.
    lg_k: Option<LgK>,
    /// One for each precision of union that the run may meet, or none if its sketches are empty.
    effects: Vec<Effect>,
}

/// What a run does to a union of one precision.
#[derive(Debug)]
struct Effect {
    lg_k: LgK,
    /// The coupons before the first dense sketch.
    opening: Vec<Coupon>,
    stretches: Vec<Stretch>,
}

/// Rows during which the union has registers, of one precision. The run's first dense sketch starts
/// a stretch, and so does each that lowers the precision.
#[derive(Debug)]
struct Stretch {
    /// A union that has only coupons starts from this one's sums. The window's row shares it.
    first: Arc<SketchView<'static>>,
    /// Whether `first` came again, with nothing between that mattered. Under `DISTINCT`, that is a
    /// merge only if the union is more than a copy of it.
    is_repeated: bool,
    /// Those of the whole run so far.
    registers: Box<[u8]>,
    /// Each later coupon that raised one of them, with the rank that it found there.
    raises: Vec<Raise>,
    /// How many raises came before the last dense sketch, unless that is `first`.
    last_merge: Option<usize>,
}

type Raise = (Coupon, u8);

impl Recap {
    fn effect_on(&self, lg_k: LgK) -> Option<&Effect> {
        self.effects.iter().find(|effect| effect.lg_k == lg_k)
    }
}

impl Effect {
    fn of(lg_k: LgK, parts: &[MergePart<'_, UnionRules>], scratch: &mut Scratch) -> Option<Self> {
        let mut effect = Self { lg_k, opening: Vec::new(), stretches: Vec::new() };
        for part in parts {
            match *part {
                Part::Row(source) => effect.add(source),
                Part::Recap(later) if later.effects.is_empty() => {}
                Part::Recap(later) => effect.append(later.effect_on(effect.last_lg_k())?),
            }
        }
        effect.opening = thinned(lg_k, &effect.opening, scratch);
        effect.stretches.shrink_to_fit();
        effect.stretches.iter_mut().for_each(|stretch| stretch.raises.shrink_to_fit());
        Some(effect)
    }

    /// The precision that the union is left with.
    fn last_lg_k(&self) -> LgK {
        self.stretches.last().map_or(self.lg_k, |last| self.lg_k.min(last.first.lg_k()))
    }

    fn take(&mut self, coupons: impl Iterator<Item = Coupon>) {
        match self.stretches.last_mut() {
            Some(last) => last.take(coupons.map(|coupon| (coupon, 0))),
            None => self.opening.extend(coupons),
        }
    }

    fn add(&mut self, source: &Arc<SketchView<'static>>) {
        let Body::Registers { registers: theirs, .. } = &source.body else {
            return self.take(source.coupons());
        };
        let lg_k = self.last_lg_k();
        match self.stretches.last_mut() {
            _ if source.is_empty() => {}
            Some(last) if source.lg_k() >= lg_k => last.merge(source, theirs),
            last => {
                let mut registers = registers::folded(theirs, lg_k.min(source.lg_k()).registers());
                match last {
                    Some(last) => registers::merge(&mut registers, &last.registers),
                    None => self.opening.iter().for_each(|&it| _ = raise(&mut registers, it, 0)),
                }
                let (first, raises) = (Arc::clone(source), Vec::new());
                let stretch =
                    Stretch { first, is_repeated: false, registers, raises, last_merge: None };
                self.stretches.push(stretch);
            }
        }
    }

    fn append(&mut self, later: &Self) {
        self.take(later.opening.iter().copied());
        for theirs in &later.stretches {
            let registers = self.stretches.last().map(|last| last.registers.len());
            theirs.firsts(registers).for_each(|first| self.add(first));
            let ours = self.stretches.last_mut().expect("a dense sketch was added");
            let (before, after) = theirs.split();
            ours.take(before.iter().copied());
            if theirs.last_merge.is_some() {
                ours.last_merge = Some(ours.raises.len());
            }
            ours.take(after.iter().copied());
            registers::merge(&mut ours.registers, &theirs.registers);
        }
    }

    fn heap_size(&self) -> usize {
        let of_stretch = |it: &Stretch| it.registers.len() + size_of_val(&*it.raises);
        self.opening.capacity() * size_of::<Coupon>()
            + size_of_val(&*self.stretches)
            + self.stretches.iter().map(of_stretch).sum::<usize>()
    }
}

impl Stretch {
    fn take(&mut self, raises: impl Iterator<Item = Raise>) {
        for (coupon, floor) in raises {
            if let Some(old) = raise(&mut self.registers, coupon, floor) {
                self.raises.push((coupon, old));
            }
        }
    }

    fn merge(&mut self, source: &SketchView, theirs: &[u8]) {
        if self.raises.is_empty() && self.last_merge.is_none() && source.body == self.first.body {
            self.is_repeated = true;
        } else {
            registers::merge(&mut self.registers, theirs);
            self.last_merge = Some(self.raises.len());
        }
    }

    /// The raises before the last merge, and those after it.
    fn split(&self) -> (&[Raise], &[Raise]) {
        self.raises.split_at(self.last_merge.unwrap_or(0))
    }

    /// `first`, as often as a union with so many registers must be given it. If the union has this
    /// stretch's registers already, a later merge does all that the first would.
    fn firsts(&self, registers: Option<usize>) -> impl Iterator<Item = &Arc<SketchView<'static>>> {
        let is_needed = registers != Some(self.registers.len()) || self.last_merge.is_none();
        repeat_n(&self.first, usize::from(is_needed) * (1 + usize::from(self.is_repeated)))
    }

    /// A merge resets HIP but leaves the weights, from which later raises go on. So even those
    /// before the last merge count.
    fn add_to(&self, dense: &mut Dense) {
        let record = |dense: &mut Dense, raises: &[Raise]| {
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
    type Shortcut = Upcoming;

    fn precisions_after(&self, source: &SketchView) -> Precisions {
        Precisions::from(self.allow_different && !source.is_empty()) << source.lg_k().get()
    }

    fn recap(
        &self,
        parts: &[MergePart<'_, Self>],
        precisions: Precisions,
        scratch: &mut Scratch,
    ) -> Option<(Recap, usize)> {
        let sketches = parts.iter().filter_map(|part| match *part {
            Part::Row(source) => Some((source.lg_k(), source.is_empty())),
            Part::Recap(later) => Some((later.lg_k?, later.effects.is_empty())),
        });
        let mut of_values = sketches.clone().filter(|(_, is_empty)| !is_empty).map(|it| it.0);
        let Some(lg_k) = of_values.next() else {
            let lg_k = sketches.map(|it| it.0).next();
            return Some((Recap { lg_k, effects: Vec::new() }, 0));
        };
        if !self.allow_different && of_values.any(|other| other != lg_k) {
            return None;
        }
        let precisions = set_bits((precisions | 1 << lg_k.get()).into());
        let effects = precisions.map(|at| Effect::of(LgK::restored(at as u8), parts, scratch));
        let mut effects: Vec<_> = effects.collect::<Option<_>>()?;
        effects.shrink_to_fit();
        let heap = size_of_val(&*effects) + effects.iter().map(Effect::heap_size).sum::<usize>();
        Some((Recap { lg_k: Some(lg_k), effects }, heap))
    }

    fn add_recap(&self, union: &mut Union, recap: &Recap, scratch: &mut Scratch) -> bool {
        let Some(lg_k) = recap.lg_k else { return true };
        if union.admit(lg_k, recap.effects.is_empty(), *self).is_err() {
            return false;
        }
        let Some(effect) = recap.effect_on(LgK::restored(union.logged.precision())) else {
            return recap.effects.is_empty();
        };
        union.logged.take(effect.opening.as_slice(), scratch);
        for stretch in &effect.stretches {
            let registers = match &union.logged.sketch(scratch).0 {
                Mode::Dense(dense) => Some(dense.registers.len()),
                Mode::Sparse(_) => None,
            };
            stretch.firsts(registers).for_each(|first| self.add_admitted(union, first, scratch));
            if let Mode::Dense(dense) = &mut union.logged.sketch(scratch).0 {
                stretch.add_to(dense);
            }
        }
        true
    }
}
