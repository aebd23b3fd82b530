//! Intersections and differences. The accuracy study measures their errors.

use super::*;
use crate::core::hll::overlap::Overlap;
use crate::core::scratch::Scratch;
use crate::core::testing::seeded;

fn overlap(a: &Sketch, b: &Sketch) -> (f64, f64) {
    let Overlap { both, only_first } =
        Overlap::of(&view(&a.to_bytes()), &view(&b.to_bytes()), &mut Scratch::default());
    (both.round(), only_first.round())
}

#[test]
fn sparse_sketches_overlap_exactly_at_any_precisions() {
    assert_eq!(overlap(&sketch_of(12, 0..300), &sketch_of(14, 280..1000)), (20.0, 280.0));
    assert_eq!(overlap(&sketch_of(4, 0..5), &sketch_of(21, 5..9)), (0.0, 5.0));
}

#[test]
fn a_dense_sketch_overlaps_itself_wholly() {
    let sketch = sketch_of(10, 0..20_000);
    assert_eq!(overlap(&sketch, &sketch), (sketch.estimate().round(), 0.0));
}

#[test]
fn a_subset_has_nothing_of_its_own() {
    for small in [50, 3000] {
        let (small, large) = (sketch_of(12, 0..small), sketch_of(12, 0..20_000));
        assert_eq!(overlap(&small, &large), (small.estimate().round(), 0.0));
    }
}

#[test]
fn dense_sketches_of_different_precisions_find_their_overlap() {
    let (both, only_first) = overlap(&sketch_of(14, 0..30_000), &sketch_of(12, 20_000..60_000));
    assert!((9000.0..11_000.0).contains(&both), "{both}");
    assert!((19_000.0..21_000.0).contains(&only_first), "{only_first}");
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn an_overlap_is_symmetric_and_within_both_sets((_, _, a) in stored(), (_, _, b) in stored()) {
        let (a, b) = (view(&a), view(&b));
        let Overlap { both, only_first } = Overlap::of(&a, &b, &mut Scratch::default());
        prop_assert_eq!(both, Overlap::of(&b, &a, &mut Scratch::default()).both);
        prop_assert!((0.0..=a.estimate().min(b.estimate())).contains(&both));
        prop_assert!((0.0..=a.estimate()).contains(&only_first));
    }
}
