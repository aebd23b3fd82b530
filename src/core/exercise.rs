//! Everything that can be done with untrusted bytes, and what must then hold. The fuzz targets
//! and the unit tests share it.

use super::counter::{Counter, Estimate, Merge, Partial, Storable};
use super::hash::{Coupon, Ranked, murmur3::Murmur3};
use super::hll::overlap::Overlap;
use super::hll::{Deviations, Form, LgK, Sketch, SketchView, Summary, UnionRules};
use super::hllpp::HllPlusPlus;
use super::hllpp::stored::Reunite;
use super::loglog::{LogLog, Logged, sparse};
use super::scratch::Scratch;
use super::theta::{Binomial, Intersect, LgNomEntries, Sorted, ThetaView, Unite, difference};

const LENIENT: UnionRules = UnionRules { allow_different: true, distinct: false };
const DISTINCT: UnionRules = UnionRules { distinct: true, ..LENIENT };

/// Treats `bytes` as a stored sketch, and as two if the start of another is among them.
pub(crate) fn sketch_bytes(bytes: &[u8]) {
    let summary = Summary::parse(bytes).ok().inspect(check_counts);
    assert_eq!(Summary::count_of(bytes).ok(), summary.map(|summary| summary.count()));
    let scratch = &mut Scratch::default();
    check_quick_path(bytes, scratch);
    let Ok(view) = SketchView::parse(bytes) else {
        return;
    };
    check_counts(&view.summary());
    assert!(Summary::parse(bytes).is_ok(), "the quick check is stricter than the full one");
    check_written(&Sketch::normalized(&view));
    check_written(&Sketch::reduced(&view, LgK::new(4).unwrap()));
    let mut resumed = Sketch::reduced(&view, view.lg_k());
    resumed.extend(&extreme_coupons());
    check_written(&resumed);
    if let Ok(audited) = SketchView::audit(bytes) {
        assert!(audited.summary().relative_error() > 0.0);
    }

    let mut state = Vec::new();
    UnionRules::write_state_of(&view, bytes, &mut state);
    LENIENT.merge_state(&mut LENIENT.empty(), &state, scratch).unwrap();

    let second = (8..bytes.len() - 2).filter(|&at| bytes[at + 1..at + 3] == [1, 7]).take(2);
    let others = second.filter_map(|at| SketchView::parse(&bytes[at..]).ok());
    for other in others.chain([view.clone()]) {
        check_written(&Sketch::union_of(&view, &other, true).unwrap());
        let mut union = LENIENT.empty();
        for (source, rules) in [(&view, LENIENT), (&other, DISTINCT), (&view.kept(), LENIENT)] {
            rules.add(&mut union, source, scratch).unwrap();
        }
        check_stored(&mut union, scratch);
        let Overlap { both, only_first } = Overlap::of(&view, &other, scratch);
        assert!(both >= 0.0 && only_first >= 0.0, "{both} in both, {only_first} in the first");
    }
}

/// The quick way into a union takes only what the full check does, and to the same effect.
fn check_quick_path(bytes: &[u8], scratch: &mut Scratch) {
    let Some(lg_k) = bytes.get(3).copied().and_then(LgK::new) else { return };
    let mut seed = Sketch::new(lg_k);
    seed.update_longs(&[1, 2, 3, 4, 5]);
    let (seed, mut quick) = (seed.to_bytes(), LENIENT.empty());
    for _ in 0..2 {
        LENIENT.add(&mut quick, &SketchView::parse(&seed).unwrap(), scratch).unwrap();
    }
    let mut full = quick.clone();
    if UnionRules::add_in_place(&mut quick, bytes) {
        LENIENT.add(&mut full, &SketchView::parse(bytes).unwrap(), scratch).unwrap();
        assert!(quick.to_stored(scratch) == full.to_stored(scratch));
    }
}

/// Treats `bytes` as the partial state of each aggregate, merged into nothing and then again.
pub(crate) fn state_bytes(bytes: &[u8]) {
    let scratch = &mut Scratch::default();
    let precision = bytes.first().map_or(12, |first| first & 31);
    let mut union = LENIENT.empty();
    let mut sketch = Logged::<Sketch>::new(LgK::new(precision).unwrap_or(LgK::DEFAULT).get());
    let mut count = Logged::<HllPlusPlus>::new(precision.clamp(4, 27));
    for _ in 0..2 {
        if LENIENT.merge_state(&mut union, bytes, scratch).is_ok() {
            check_stored(&mut union.clone(), scratch);
        }
        if merge_as_group(&mut sketch, bytes, scratch) {
            let mut resumed = sketch.clone();
            resumed.extend(&extreme_coupons(), scratch);
            check_stored(&mut resumed, scratch);
        }
        if merge_as_group(&mut count, bytes, scratch) {
            let estimate = count.clone().last_estimate(scratch);
            assert!(estimate >= 0);
        }
    }
}

/// Treats `bytes` as a stored Theta sketch, which is also that family's state, and as two if the
/// start of another is among them.
pub(crate) fn theta_bytes(bytes: &[u8]) {
    if let Ok(view) = ThetaView::parse(bytes) {
        assert!(view.estimate() >= view.count() as i64);
        let (sample, deviations) = (Binomial::of(&view), Deviations::new(3).unwrap());
        let bounds = [sample.lower_bound(deviations), sample.upper_bound(deviations)];
        assert!([view.count() as f64, bounds[0], bounds[1], f64::MAX].is_sorted(), "{bounds:?}");
    }
    let Ok(view) = ThetaView::parse_operand(bytes) else { return };
    let second = (8..bytes.len() - 2).filter(|&at| bytes[at + 2] == 3);
    let others = second.filter_map(|at| ThetaView::parse_operand(&bytes[at..]).ok()).take(2);
    for other in others.chain([view.clone()]) {
        for lg_entries in [4, 26] {
            check_operation(Unite(LgNomEntries::new(lg_entries).unwrap()), [&view, &other]);
        }
        check_operation(Intersect, [&view, &other]);
        if let Ok(stored) = difference(&view, &other) {
            assert!(ThetaView::parse_operand(&stored).unwrap().count() <= view.count());
        }
    }
}

/// What an operation writes is sound, and is the same after a pass through its state.
fn check_operation<O>(operation: O, sources: [&O::Source<'_>; 2])
where
    O: Merge<Error: std::fmt::Debug>,
{
    let (mut result, scratch) = (operation.empty(), &mut Scratch::default());
    if sources.iter().all(|source| operation.add(&mut result, source, scratch).is_ok()) {
        let (mut state, mut copy) = (Vec::new(), operation.empty());
        result.write_state(scratch, &mut state);
        operation.merge_state(&mut copy, &state, scratch).unwrap();
        let stored = result.to_stored(scratch);
        assert!(stored == copy.to_stored(scratch) && stored.len() == copy.stored_size(scratch));
        Sorted::of(&ThetaView::parse_operand(&stored).unwrap()).unwrap();
    }
}

/// Says whether the state was accepted.
fn merge_as_group(counter: &mut impl Counter, bytes: &[u8], scratch: &mut Scratch) -> bool {
    let mut fresh = counter.clone();
    let accepted = counter.as_one(bytes).is_some_and(|entry| counter.push(entry))
        || counter.merge_state(bytes, scratch).is_ok();
    assert_eq!(counter.precision(), fresh.precision());
    let mut state = Vec::new();
    counter.clone().write_state(scratch, &mut state);
    fresh.merge_state(&state, scratch).unwrap();
    accepted
}

fn extreme_coupons() -> [Coupon; 5] {
    [1, 9, 31, 32, 63].map(|rank| Murmur3.last_of_rank(rank) as Coupon)
}

fn check_stored(sketch: &mut (impl Storable + Estimate + Clone), scratch: &mut Scratch) {
    let estimate = sketch.clone().estimate(scratch);
    let stored = sketch.to_stored(scratch);
    let view = SketchView::parse(&stored).unwrap();
    // Crafted coupons can probe so far that their set turns dense as it is laid out.
    let is_set =
        (sparse::MAX_PROBES..=sparse::capacity(view.lg_k().get())).contains(&(estimate as usize));
    assert!(estimate == view.summary().count() || (is_set && view.form() == Form::Dense));
    check_written(&Sketch::reduced(&view, view.lg_k()));
}

fn check_counts(summary: &Summary) {
    let deviations = Deviations::new(3).unwrap();
    let counts =
        [summary.lower_bound(deviations), summary.estimate(), summary.upper_bound(deviations)];
    assert!(
        summary.count() >= 0 && counts.iter().all(|&count| count >= 0.0 && count.is_finite()),
        "{counts:?}"
    );
}

/// We can read whatever we write.
fn check_written(sketch: &Sketch) {
    let (mut compact, mut state) = (Vec::new(), Vec::new());
    sketch.write_compact(&mut compact);
    for stored in [sketch.to_bytes(), compact] {
        check_counts(&SketchView::parse(&stored).unwrap().summary());
    }
    sketch.write_state(&mut state);
    Logged::<Sketch>::new(sketch.precision()).merge_state(&state, &mut Scratch::default()).unwrap();
}

/// Treats `bytes` as the registers that a materialized view stores.
pub(crate) fn registers_bytes(bytes: &[u8]) {
    let Ok(source) = Reunite::parse(bytes) else { return };
    let (rules, scratch) = (Reunite(bytes[0] & 31), &mut Scratch::default());
    let [mut state, mut again] = [rules.empty(), rules.empty()];
    rules.add(&mut state, &source, scratch).unwrap();
    let stored = state.to_stored(scratch);
    rules.add(&mut again, &Reunite::parse(&stored).unwrap(), scratch).unwrap();
    assert_eq!(state.estimate(scratch), again.estimate(scratch));
}
