//! Everything that can be done with untrusted bytes, and what must then hold. The fuzz targets
//! and the unit tests share it.

use super::counter::Counter;
use super::hash::{Coupon, Scheme, murmur3::Murmur3};
use super::hll::overlap::Overlap;
use super::hll::{Deviations, LgK, Sketch, SketchView, Summary, Union, UnionRules};
use super::hllpp::HllPlusPlus;
use super::state;

const LENIENT: UnionRules = UnionRules { allow_different: true, distinct: false };
const DISTINCT: UnionRules = UnionRules { distinct: true, ..LENIENT };

/// Treats `bytes` as a stored sketch, and as two if the start of another is among them.
pub(crate) fn sketch_bytes(bytes: &[u8]) {
    if let Ok(summary) = Summary::parse(bytes) {
        check_counts(&summary);
    }
    let Ok(view) = SketchView::parse(bytes) else {
        return;
    };
    check_counts(&view.summary());
    assert!(Summary::parse(bytes).is_ok(), "the quick check is stricter than the full one");
    check_written(&Sketch::normalized(&view));
    check_written(&Sketch::reduced(&view, LgK::new(4).unwrap()));
    check_updates(Sketch::reduced(&view, view.lg_k()));
    if let Ok(audited) = SketchView::audit(bytes) {
        assert!(audited.summary().relative_error() > 0.0);
    }

    let mut state = Vec::new();
    Union::write_state_of(&view, bytes, &mut state);
    Union::default().merge_state(&state, LENIENT).unwrap();

    let second = (8..bytes.len() - 2).filter(|&at| bytes[at + 1..at + 3] == [1, 7]).take(2);
    let others = second.filter_map(|at| SketchView::parse(&bytes[at..]).ok());
    for other in others.chain([view.clone()]) {
        check_written(&Sketch::union_of(&view, &other, true).unwrap());
        let mut union = Union::default();
        for (source, rules) in [(&view, LENIENT), (&other, DISTINCT), (&view, LENIENT)] {
            union.add(source, rules).unwrap();
        }
        check_written(union.result());
        let Overlap { both, only_first } = Overlap::of(&view, &other);
        assert!(both >= 0.0 && only_first >= 0.0, "{both} in both, {only_first} in the first");
    }
}

/// Treats `bytes` as the partial state of each aggregate, merged into nothing and then again.
pub(crate) fn state_bytes(bytes: &[u8]) {
    let precision = bytes.first().map_or(12, |first| first & 31);
    let mut union = Union::default();
    let mut sketch = Sketch::new(LgK::new(precision).unwrap_or(LgK::DEFAULT));
    let relative_sd = 1.107 / 2_f64.powf(f64::from(precision) / 2.0);
    let mut count = HllPlusPlus::new(relative_sd).or(HllPlusPlus::new(0.05)).unwrap();
    for _ in 0..2 {
        if union.merge_state(bytes, LENIENT).is_ok() {
            check_written(union.result());
        }
        if merge_as_group(&mut sketch, bytes) {
            check_updates(sketch.clone());
        }
        if merge_as_group(&mut count, bytes) {
            assert!(count.estimate() >= 0);
        }
    }
}

/// Says whether the state was accepted.
fn merge_as_group(counter: &mut impl Counter, bytes: &[u8]) -> bool {
    let precision = counter.precision();
    let accepted = state::as_one(counter.scheme(), precision, bytes)
        .is_some_and(|coupon| counter.insert_in_place(coupon))
        || counter.merge_state(bytes).is_ok();
    assert_eq!(counter.precision(), precision);
    accepted
}

/// A sketch takes more values, and alike on the whole-input and the grouped path.
fn check_updates(mut whole: Sketch) {
    check_written(&whole);
    let mut grouped = whole.clone();
    let coupons = [1, 9, 31, 32, 63].map(|rank| Murmur3.last_of_rank(rank) as Coupon);
    whole.extend(&coupons);
    for coupon in coupons {
        if !grouped.insert_in_place(coupon) {
            grouped.insert(coupon);
        }
    }
    assert!(whole.to_bytes() == grouped.to_bytes());
    check_written(&whole);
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
    Sketch::new(sketch.lg_k()).merge_state(&state).unwrap();
}
