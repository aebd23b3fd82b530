//! Bytes that are wrong, in the ways that storage and other writers make them wrong.

use super::*;
use crate::core::exercise;
use crate::core::hll::{Form, Summary};
use crate::core::testing::seeded;

fn list() -> Vec<u8> {
    sketch_of(12, 0..3).to_bytes()
}

fn set() -> Vec<u8> {
    sketch_of(12, 0..20).to_bytes()
}

fn dense() -> Vec<u8> {
    sketch_of(8, 0..300).to_bytes()
}

fn with(mut bytes: Vec<u8>, at: usize, patch: &[u8]) -> Vec<u8> {
    bytes[at..at + patch.len()].copy_from_slice(patch);
    bytes
}

#[track_caller]
fn assert_refused(bytes: &[u8], reason: &str) {
    let error = SketchView::parse(bytes).unwrap_err().to_string();
    assert!(error.contains(reason), "{error}");
}

#[test]
fn counts_that_disagree_with_the_body_are_refused() {
    assert_refused(&with(list(), 6, &[2]), "claims 2 entries, but holds 3");
    assert_refused(&with(list(), 6, &[200]), "at most 7 fit");
    assert_refused(&with(list(), 5, &[4]), "marked empty");
    assert_refused(&with(list(), 12, &list()[8..12]), "repeats a coupon");
    assert_refused(&with(set(), 8, &[21]), "claims 21 entries, but holds 20");
    assert_refused(&with(dense(), 32, &[dense()[32] + 1]), "disagree with its registers");
    assert_refused(&with(dense(), 40, &[0; 100]), "disagree with its registers");
    assert_refused(&with(dense(), 16, &[1]), "disagree with its registers");
    assert_refused(&with(dense(), 36, &[1]), "not HLL_4");
    assert_refused(&with(compact(&sketch_of(4, 0..3000)), 32, &[56]), "disagree with each other");
}

#[test]
fn sizes_in_a_header_are_never_trusted() {
    assert_refused(&with(set(), 8, &u32::MAX.to_le_bytes()), "does not fit");
    assert_refused(&with(set(), 4, &[255]), "too large");
    assert_refused(&with(dense(), 3, &[21]), "2097192 are needed");
    assert_refused(
        &with(compact(&sketch_of(8, 0..300)), 36, &u32::MAX.to_le_bytes()),
        "are needed",
    );
}

#[test]
fn ranks_out_of_range_are_refused() {
    assert_refused(&with(dense(), 50, &[64]), "above the highest rank");
    assert_refused(&with(list(), 11, &[0]), "rank 0");
    let narrow = compact(&sketch_of(8, 0..5000));
    assert_refused(&with(narrow.clone(), 6, &[62]), "above the highest rank");
    assert_refused(&with(narrow, 50, &[0xff]), "above the highest rank");
}

#[test]
fn impossible_sums_are_refused_even_by_the_quick_check() {
    for at in [8, 16, 24] {
        for value in [f64::NAN, f64::INFINITY, -1e6, 1e300] {
            assert!(
                Summary::parse(&with(dense(), at, &value.to_le_bytes())).is_err(),
                "{value} at {at}"
            );
        }
    }
}

#[test]
fn every_truncation_that_loses_data_is_refused() {
    for bytes in [compact(&sketch_of(12, 0..3)), set(), dense(), compact(&sketch_of(8, 0..300))] {
        for len in 0..bytes.len() {
            assert!(
                Summary::parse(&bytes[..len]).is_err() && SketchView::parse(&bytes[..len]).is_err()
            );
        }
    }
}

#[test]
fn stale_sums_are_rebuilt_from_the_registers() {
    let mut merged = sketch_of(8, 0..300);
    merged.merge(&view(&sketch_of(8, 200..5000).to_bytes()));
    let stale = with(with(merged.to_bytes(), 5, &[16 | 32, 0]), 16, &dense()[16..36]);
    assert_eq!(Summary::parse(&stale).unwrap().estimate(), merged.estimate());
    assert_eq!(Sketch::reduced(&view(&stale), LgK::new(8).unwrap()).to_bytes(), merged.to_bytes());
}

#[test]
fn a_set_with_misplaced_coupons_still_merges_to_the_right_count() {
    let mut shuffled = set();
    shuffled[12..].rotate_left(4);
    let merged = Sketch::union_of(&view(&shuffled), &view(&set()), false).unwrap();
    assert_eq!(merged.estimate().round(), 20.0);
}

#[test]
fn a_set_that_repeats_a_coupon_fails_an_audit_and_merges_to_the_right_count() {
    let stored = compact(&sketch_of(12, 0..20));
    assert!(SketchView::audit(&stored).is_ok());
    let repeating = with(stored.clone(), 12, &stored[16..20]);
    assert_eq!(SketchView::audit(&repeating).unwrap_err().to_string(), "its set repeats a coupon");
    assert_eq!(Sketch::reduced(&view(&repeating), LgK::new(12).unwrap()).estimate().round(), 19.0);
}

#[test]
fn state_cannot_lower_the_precision_of_a_sketch() {
    let mut state = Vec::new();
    sketch_of(8, 0..300).write_state(&mut state);
    state[0] += 4;
    let error = Logged::<Sketch>::new(12).merge_state(&state, &mut Scratch::default()).unwrap_err();
    assert_eq!(error.to_string(), "its precision is 8, not 12");
}

#[test]
fn coupons_crafted_to_collide_turn_dense_and_lose_nothing() {
    let colliding = || (0..600).flat_map(|address| (1..=20).map(move |rank| rank << 26 | address));
    let mut sketch = Sketch::new(LgK::new(21).unwrap());
    colliding().for_each(|coupon| sketch.extend(&[coupon]));
    assert_eq!(view(&sketch.to_bytes()).form(), Form::Dense);
    assert_eq!(registers(&sketch.to_bytes(), 21), registers_of(LgK::new(21).unwrap(), colliding()));
}

#[test]
fn a_huge_estimate_cannot_hide_behind_the_rounding_of_high_ranks() {
    let mut saturated = sketch_of(4, 0..100);
    (0..16).for_each(|index| saturated.extend(&[60 << 26 | index]));
    let stale = with(with(saturated.to_bytes(), 5, &[32]), 8, &2e94_f64.to_le_bytes());
    assert_refused(&stale, "its estimate of 2e94");
}

#[test]
fn registers_whose_sums_round_to_zero_have_a_finite_estimate() {
    let saturated = with(with(sketch_of(4, 0..100).to_bytes(), 5, &[16 | 32]), 40, &[62; 16]);
    assert!(view(&saturated).estimate().is_finite());
    let other = with(saturated.clone(), 40, &[61; 16]);
    exercise::sketch_bytes(&[saturated, other].concat());
}

#[test]
fn crafted_registers_still_fold_into_a_sketch_that_can_be_read() {
    let mut level = Sketch::new(LgK::new(14).unwrap());
    (0..1 << 14).for_each(|index| level.extend(&[1 << 26 | index]));
    exercise::sketch_bytes(&level.to_bytes());
}

fn edits() -> impl Strategy<Value = Vec<(usize, u8)>> {
    prop::collection::vec((prop_oneof![0..44_usize, 0..5000_usize], any::<u8>()), 0..4)
}

fn edited(mut bytes: Vec<u8>, edits: Vec<(usize, u8)>) -> Vec<u8> {
    for (at, byte) in edits {
        let at = at % bytes.len();
        bytes[at] = byte;
    }
    bytes
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_damaged_sketch_is_refused_or_safe_to_use((_, _, bytes) in stored(), edits in edits()) {
        exercise::sketch_bytes(&edited(bytes, edits));
    }

    #[test]
    fn damaged_state_is_refused_or_safe_to_use((lg_k, values) in contents(), edits in edits()) {
        let mut state = Vec::new();
        sketch_of(lg_k, values).write_state(&mut state);
        exercise::state_bytes(&edited(state, edits));
    }
}
