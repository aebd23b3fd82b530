//! A sketch behind a log has the bytes of a plain one that is fed the same coupons in order.

use fastrand::Rng;

use super::*;
use crate::core::counter::Estimate;
use crate::core::hash::murmur3::Murmur3;
use crate::core::hash::{Coupon, NO_COUPON, Scheme};
use crate::core::hll::UnionRules;
use crate::core::testing::seeded;

/// Coupons with repeats and gaps, of which this many are distinct.
fn coupons(rng: &mut Rng, distinct: usize) -> Vec<Coupon> {
    let (first, mut coupons) = (rng.u64(..1 << 40), Vec::new());
    let coupon = |value: usize| Murmur3.string_entry(&(first + value as u64).to_le_bytes());
    for value in 0..distinct {
        coupons.push(coupon(value));
        while rng.bool() {
            coupons.push(if rng.u8(..4) == 0 { NO_COUPON } else { coupon(rng.usize(..=value)) });
        }
    }
    coupons
}

fn plain(lg_k: u8, coupons: &[Coupon]) -> Vec<u8> {
    let mut sketch = Sketch::empty(lg_k);
    coupons.iter().for_each(|&coupon| sketch.extend(&[coupon]));
    sketch.to_bytes()
}

#[test]
fn every_count_gives_the_plain_bytes_by_rows_by_batches_and_through_state() {
    let (mut rng, scratch) = (Rng::with_seed(1), &mut Scratch::default());
    for (lg_k, most) in [(4, 40), (7, 40), (8, 60), (10, 130), (12, 420), (13, 800)] {
        for distinct in (0..most).filter(|count| lg_k < 13 || count % 96 < 2) {
            let coupons = coupons(&mut rng, distinct);
            let [mut by_rows, mut by_batches, mut merged] =
                [(); 3].map(|()| Logged::<Sketch>::new(lg_k));
            for &coupon in &coupons {
                if !by_rows.push(coupon) {
                    by_rows.extend(&[coupon], scratch);
                }
            }
            for batch in coupons.chunks(rng.usize(1..600)) {
                by_batches.extend(batch, scratch);
                if rng.u8(..8) == 0 {
                    by_batches.to_stored(scratch);
                }
            }
            let mut state = Vec::new();
            by_rows.clone().write_state(scratch, &mut state);
            merged.merge_state(&state, scratch).unwrap();

            let expected = plain(lg_k, &coupons);
            for mut logged in [by_rows, by_batches, merged] {
                assert_eq!(logged.clone().estimate(scratch), view(&expected).summary().count());
                assert_eq!(logged.stored_size(scratch), expected.len());
                let mut last = Vec::new();
                logged.clone().store_last(scratch, &mut last);
                assert_eq!(last, expected, "{distinct} at lgConfigK {lg_k}");
                assert_eq!(logged.to_stored(scratch), expected, "{distinct} at lgConfigK {lg_k}");
            }
        }
    }
}

#[test]
#[cfg(debug_assertions)]
#[should_panic = "not settled"]
fn storing_for_the_last_time_needs_the_size_first() {
    let (mut logged, scratch) = (Logged::<Sketch>::new(12), &mut Scratch::default());
    let values = coupons(&mut Rng::with_seed(1), 20);
    logged.extend(&values, scratch);
    assert!(logged.push(values[0]));
    logged.store_last(scratch, &mut Vec::new());
}

#[test]
fn a_group_that_repeats_a_few_values_stays_small() {
    let (mut rng, scratch) = (Rng::with_seed(2), &mut Scratch::default());
    for (distinct, heap) in [(4, 0), (7, 64), (40, 640)] {
        let (values, mut logged) = (coupons(&mut rng, distinct), Logged::<Sketch>::new(21));
        for &coupon in values.iter().cycle().take(20_000) {
            if !logged.push(coupon) {
                logged.extend(&[coupon], scratch);
            }
        }
        assert!(logged.heap_size() <= heap, "{distinct} values take {}", logged.heap_size());
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_union_has_the_bytes_of_merging_into_a_plain_sketch(
        lg_k in 7..13_u8,
        sizes in prop::collection::vec((prop_oneof![8 => 0..8_i64, 3 => 8..99_i64, 1 => 99..900_i64], 0..999_i64), 1..150),
    ) {
        let (rules, scratch) = (UnionRules::default(), &mut Scratch::default());
        let (mut union, mut kept, mut plain) = (rules.empty(), rules.empty(), Sketch::empty(lg_k));
        for (len, start) in sizes {
            let sketch = sketch_of(lg_k, start..start + len);
            let stored = if start % 5 == 0 { compact(&sketch) } else { sketch.to_bytes() };
            if !UnionRules::add_in_place(&mut union, &stored) {
                rules.add(&mut union, &view(&stored), scratch).unwrap();
            }
            rules.add(&mut kept, &view(&stored).kept(), scratch).unwrap();
            plain.merge(&view(&stored));
        }
        prop_assert_eq!(union.clone().estimate(scratch), view(&plain.to_bytes()).summary().count());
        prop_assert_eq!([union.to_stored(scratch), kept.to_stored(scratch)], [plain.to_bytes(), plain.to_bytes()]);
    }
}
