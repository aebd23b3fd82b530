//! The laws of merging, for sketches of any form and precision.

use super::*;
use crate::core::hll::UnionRules;
use crate::core::testing::seeded;

fn union(a: &[u8], b: &[u8]) -> Vec<u8> {
    Sketch::union_of(&view(a), &view(b), true).unwrap().to_bytes()
}

fn union_agg(sketches: &[&[u8]]) -> Vec<u8> {
    let (rules, scratch) =
        (UnionRules { allow_different: true, distinct: false }, &mut Scratch::default());
    let mut union = rules.empty();
    for bytes in sketches {
        rules.add(&mut union, &view(bytes), scratch).unwrap();
    }
    union.to_stored(scratch)
}

fn normalized(bytes: &[u8]) -> Vec<u8> {
    Sketch::normalized(&view(bytes)).to_bytes()
}

#[test]
fn ranks_of_32_and_more_survive_merging_storage_and_further_updates() {
    let mut sketch = sketch_of(6, 0..1000);
    sketch.extend(&[40 << 26 | 1]);
    let merged = union(&sketch.to_bytes(), &sketch.to_bytes());
    let mut resumed = Sketch::reduced(&view(&merged), LgK::new(6).unwrap());
    for coupon in [63 << 26 | 1, 33 << 26 | 2] {
        resumed.extend(&[coupon]);
        sketch.extend(&[coupon]);
    }
    assert_eq!(normalized(&resumed.to_bytes()), normalized(&sketch.to_bytes()));
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn no_order_or_grouping_loses_a_value(inputs in [stored(), stored(), stored()]) {
        let lowest = inputs.iter().map(|(lg_k, ..)| *lg_k).min().unwrap();
        let mut direct = Sketch::new(LgK::new(lowest).unwrap());
        for (_, values, _) in &inputs {
            direct.update_longs(&values.clone().collect::<Vec<_>>());
        }
        let expected = registers(&direct.to_bytes(), lowest);
        for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let [a, b, c] = order.map(|i| &inputs[i].2[..]);
            for merged in [union(&union(a, b), c), union(a, &union(b, c)), union_agg(&[a, b, c, b])] {
                prop_assert_eq!(&registers(&merged, lowest), &expected);
            }
        }
    }

    #[test]
    fn a_union_with_itself_changes_no_register((lg_k, _, bytes) in stored()) {
        prop_assert_eq!(registers(&union(&bytes, &bytes), lg_k), registers(&bytes, lg_k));
    }

    #[test]
    fn normalizing_forgets_how_a_set_was_split((lg_k, values, whole) in stored(), share in 0.0..1.0) {
        let middle = values.start + ((values.end - values.start) as f64 * share) as i64;
        let halves = [middle..values.end, values.start..middle].map(|half| compact(&sketch_of(lg_k, half)));
        prop_assert_eq!(normalized(&union(&halves[0], &halves[1])), normalized(&whole));
        prop_assert_eq!(normalized(&normalized(&whole)), normalized(&whole));
    }

    #[test]
    fn estimating_does_not_change_the_bytes_written_later(inputs in [stored(), stored(), stored()]) {
        let (mut watched, mut unwatched) = (sketch_of(9, 0..500), sketch_of(9, 0..500));
        for (_, _, bytes) in &inputs {
            watched.merge(&view(bytes));
            unwatched.merge(&view(bytes));
            prop_assert_eq!(watched.estimate(), view(&watched.to_bytes()).estimate());
        }
        prop_assert_eq!(watched.to_bytes(), unwatched.to_bytes());
    }
}
