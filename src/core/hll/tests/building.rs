//! Counting values, and writing and reading the result.

use datasketches::hll::{HllSketch, HllType};

use super::*;
use crate::core::hll::Form;
use crate::core::testing::seeded;

#[test]
fn up_to_seven_values_take_32_bytes_and_no_heap_at_any_precision() {
    assert_eq!(size_of::<Logged<Sketch>>(), 32);
    for lg_k in 4..=21 {
        let mut logged = Logged::<Sketch>::new(lg_k);
        assert!((1..=7).all(|address| logged.push(1 << 26 | address)));
        assert_eq!((logged.heap_size(), sketch_of(lg_k, 0..7).heap_size()), (0, 0));
    }
}

#[test]
fn a_sketch_grows_from_a_list_through_a_set_to_registers() {
    let form = |lg_k, len| view(&sketch_of(lg_k, 0..len).to_bytes()).form();
    assert_eq!(
        [7, 8, 384, 385].map(|len| form(12, len)),
        [Form::List, Form::Set, Form::Set, Form::Dense]
    );
    assert_eq!([7, 8].map(|len| form(7, len)), [Form::List, Form::Dense]);
}

#[test]
fn compact_keeps_ranks_that_do_not_fit_four_bits() {
    for (high_ranks, bits) in [(1, 4), (9, 6)] {
        let mut sketch = sketch_of(4, 0..200);
        (0..high_ranks).for_each(|index| sketch.extend(&[(55 + index) << 26 | index]));
        let bytes = compact(&sketch);
        assert_eq!(view(&bytes).register_bits(), bits);
        assert_eq!(registers(&bytes, 4), registers(&sketch.to_bytes(), 4));
        assert_eq!(HllSketch::deserialize(&bytes).unwrap().estimate(), sketch.estimate());
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn the_datasketches_crate_agrees_in_every_width((lg_k, values) in contents()) {
        let ours = sketch_of(lg_k, values.clone());
        for width in [HllType::Hll4, HllType::Hll6, HllType::Hll8] {
            let mut theirs = HllSketch::new(lg_k, width).unwrap();
            values.clone().for_each(|value| theirs.update(value));
            prop_assert_eq!(registers(&theirs.serialize(), lg_k), registers(&ours.to_bytes(), lg_k));
            prop_assert_eq!(view(&theirs.serialize()).estimate().round(), ours.estimate().round());
        }
        for bytes in [ours.to_bytes(), compact(&ours)] {
            prop_assert_eq!(HllSketch::deserialize(&bytes).unwrap().estimate().round(), ours.estimate().round());
        }
    }

    #[test]
    fn every_form_reads_back_as_it_was((lg_k, values) in contents()) {
        let sketch = sketch_of(lg_k, values);
        let (updatable, compact) = (sketch.to_bytes(), compact(&sketch));
        prop_assert_eq!(updatable.len(), sketch.stored_size());
        prop_assert!(compact.len() < updatable.len());
        prop_assert_eq!(registers(&compact, lg_k), registers(&updatable, lg_k));
        prop_assert_eq!([view(&updatable).estimate(), view(&compact).estimate()], [sketch.estimate(); 2]);
    }

    #[test]
    fn a_sketch_read_from_storage_goes_on_as_if_never_stored((lg_k, values, bytes) in stored(), more in 0..600_i64) {
        let mut resumed = Sketch::reduced(&view(&bytes), LgK::new(lg_k).unwrap());
        resumed.update_longs(&(values.end..values.end + more).collect::<Vec<_>>());
        let straight = sketch_of(lg_k, values.start..values.end + more);
        prop_assert_eq!(registers(&resumed.to_bytes(), lg_k), registers(&straight.to_bytes(), lg_k));
        prop_assert_eq!(resumed.estimate(), straight.estimate());
    }
}
