use proptest::prelude::*;

use super::{HllPlusPlus, SlidingCount};
use crate::core::counter::{Counter, Estimate};
use crate::core::hash::Scheme;
use crate::core::loglog::{LogLog, Logged};
use crate::core::scratch::Scratch;
use crate::core::testing::seeded;

fn sketch_of(relative_sd: f64, values: std::ops::Range<i64>) -> HllPlusPlus {
    let mut sketch = HllPlusPlus::new(relative_sd).unwrap();
    sketch.update_longs(&values.collect::<Vec<_>>());
    sketch
}

fn state(sketch: &HllPlusPlus) -> Vec<u8> {
    let mut state = Vec::new();
    sketch.write_state(&mut state);
    state
}

#[test]
fn relative_sd_runs_from_a_ten_thousandth_to_sparks_limit() {
    let precision = |sd| HllPlusPlus::new(sd).map(|sketch| sketch.precision());
    assert_eq!([0.0001, 0.05, 0.39].map(precision), [Some(27), Some(9), Some(4)]);
    assert_eq!([0.4, 0.000_09, 0.0, -0.05, f64::NAN, f64::INFINITY].map(precision), [None; 6]);
}

#[test]
fn small_sketches_and_their_state_are_small_at_any_precision() {
    assert_eq!(size_of::<HllPlusPlus>(), 32);
    for relative_sd in [0.05, 0.005, 0.0001] {
        let (seven, forty) = (sketch_of(relative_sd, 0..7), sketch_of(relative_sd, 0..40));
        assert_eq!((seven.estimate(), seven.heap_size(), state(&seven).len()), (7, 0, 29));
        assert!(forty.heap_size() <= 256 && state(&forty).len() <= 161);
    }
}

#[test]
fn state_of_another_precision_is_refused() {
    let error = Logged::<HllPlusPlus>::new(9)
        .merge_state(&state(&sketch_of(0.01, 0..1)), &mut Scratch::default())
        .unwrap_err();
    assert_eq!(error.to_string(), "its precision is 14, not 9");
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn the_sparse_count_is_the_dense_count(relative_sd in 0.005..0.39, len in 0..400_i64) {
        let mut sketch = sketch_of(relative_sd, 0..len);
        let sparse = sketch.estimate();
        sketch.registers();
        prop_assert_eq!(sketch.estimate(), sparse);
    }

    #[test]
    fn merging_is_counting_both(relative_sd in 0.01..0.39, a in 0..2000_i64, b in 0..100_i64) {
        let (both, scratch) = (sketch_of(relative_sd, 0..a + b), &mut Scratch::default());
        let mut merged = Logged::<HllPlusPlus>::new(both.precision());
        for part in [a / 2..a + b, 0..a] {
            merged.merge_state(&state(&sketch_of(relative_sd, part)), scratch).unwrap();
        }
        prop_assert_eq!([merged.clone().last_estimate(scratch), merged.estimate(scratch)], [both.estimate(); 2]);
    }

    #[test]
    fn a_log_counts_as_a_plain_sketch_does(precision in 4..13_u8, values in prop::collection::vec(0..500_u16, 0..90)) {
        let (mut plain, scratch) = (HllPlusPlus::empty(precision), &mut Scratch::default());
        let mut logged = Logged::<HllPlusPlus>::new(precision);
        for value in values {
            plain.update_bytes(&value.to_le_bytes());
            logged.extend(&[logged.scheme().string_entry(&value.to_le_bytes())], scratch);
            prop_assert_eq!(logged.clone().last_estimate(scratch), plain.estimate());
        }
    }

    #[test]
    fn a_queue_counts_what_is_in_it(values in prop::collection::vec(0..90_u8, 1..200), width in 1..120_usize) {
        let empty = sketch_of(0.2, 0..0);
        let coupons: Vec<_> = values.iter().map(|&value| HllPlusPlus::scheme_at(empty.precision()).string_entry(&[value])).collect();
        let mut queue = SlidingCount::new(empty.precision());
        for end in 1..=coupons.len() {
            queue.push(coupons[end - 1]);
            if end > width {
                queue.pop(coupons[end - width - 1]);
            }
            let mut afresh = empty.clone();
            afresh.extend(&coupons[end.saturating_sub(width)..end]);
            prop_assert_eq!(queue.estimate(), afresh.estimate());
        }
    }
}
