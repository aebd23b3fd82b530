//! How two sets overlap: by their coupons while both sketches have them, and otherwise by the
//! [`likelihood`] of their registers.

mod likelihood;

use std::borrow::Cow;

use super::dense::registers_of;
use super::format::Body;
use super::{LgK, SketchView, estimate};
use crate::core::loglog::registers;
use crate::core::scratch::Scratch;
use likelihood::Pairs;

/// The estimated number of values in both sets, and in the first alone.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Overlap {
    pub(crate) both: f64,
    pub(crate) only_first: f64,
}

impl Overlap {
    pub(crate) fn of(a: &SketchView, b: &SketchView, scratch: &mut Scratch) -> Self {
        if a.is_empty() || b.is_empty() {
            return Self { both: 0.0, only_first: a.estimate() };
        }
        let is_dense = |view: &&SketchView| matches!(view.body, Body::Registers { .. });
        match [a, b].into_iter().filter(is_dense).map(SketchView::lg_k).min() {
            Some(lg_k) => Self::of_registers(a, b, lg_k),
            None => Self::of_coupons(a, b, scratch),
        }
    }

    fn of_coupons(a: &SketchView, b: &SketchView, scratch: &mut Scratch) -> Self {
        let (ours, theirs) = (a.packed_coupons(), b.packed_coupons());
        let either =
            scratch.narrow.distinct(&ours, &mut theirs.iter().copied(), usize::MAX).0.len();
        let [a, b, either] = [ours.len(), theirs.len(), either].map(estimate::of_coupons);
        let both = (a + b - either).clamp(0.0, a.min(b));
        Self { both, only_first: a - both }
    }

    fn of_registers(a: &SketchView, b: &SketchView, lg_k: LgK) -> Self {
        // Working from the smaller set makes the result the same for either order of arguments.
        let (size_a, size_b) = (a.estimate(), b.estimate());
        let (ours, theirs) = (registers_at(a, lg_k), registers_at(b, lg_k));
        let a_is_smaller = (size_a, &ours) <= (size_b, &theirs);
        let (small, large) = if a_is_smaller { (ours, theirs) } else { (theirs, ours) };
        let [only_small, only_large, both] = Pairs::count(&small, &large).most_likely_rates();

        // The rates give shares of each sketch's own estimate, so the figures add up with it.
        let share = |part: f64, other: f64| {
            if part > 0.0 { part / (part + other) } else { 0.0 }
        };
        let only_a = if a_is_smaller { only_small } else { only_large };
        Self {
            both: size_a.min(size_b) * share(both, only_small),
            only_first: size_a * share(only_a, both),
        }
    }
}

fn registers_at<'a>(view: &'a SketchView, lg_k: LgK) -> Cow<'a, [u8]> {
    match &view.body {
        Body::Registers { registers, .. } if view.lg_k() == lg_k => Cow::Borrowed(registers),
        Body::Registers { registers, .. } => {
            registers::folded(registers, lg_k.registers()).into_vec().into()
        }
        Body::Coupons { .. } => registers_of(lg_k, view.coupons()).into_vec().into(),
    }
}
