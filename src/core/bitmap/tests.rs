use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::core::counter::{Estimate, Partial, Storable};
use crate::core::scratch::Scratch;

/// On either side of each change of form.
const SIZES: [usize; 10] = [0, 1, 8, 9, 40, 256, 257, 600, 2048, 30_000];

/// With repeats, and close enough together that two draws overlap.
fn draw(rng: &mut Rng, size: usize) -> Vec<u16> {
    let distinct = rng.choose_multiple(0..(2 * size).min(BITS.into()) as u16, size);
    let mut positions: Vec<u16> = distinct.repeat(3).iter().map(|it| BITS - 1 - it).collect();
    rng.shuffle(&mut positions);
    positions
}

fn bytes_of(positions: &BTreeSet<u16>) -> Vec<u8> {
    let mut bytes = vec![0_u8; BYTES];
    positions.iter().for_each(|it| bytes[usize::from(it / 8)] |= 1_u8 << (it % 8));
    bytes
}

fn built(positions: &[u16]) -> Bitmap {
    let mut bitmap = Bitmap::EMPTY;
    positions.iter().for_each(|it| bitmap.insert(*it));
    bitmap
}

fn state_of(mut bitmap: Bitmap) -> Vec<u8> {
    let mut state = Vec::new();
    bitmap.write_state(&mut Scratch::default(), &mut state);
    state
}

#[track_caller]
fn check(mut bitmap: Bitmap, expected: &BTreeSet<u16>) {
    let scratch = &mut Scratch::default();
    assert_eq!(bitmap.to_stored(scratch), bytes_of(expected));
    assert_eq!(bitmap.estimate(scratch), expected.len() as i64);
}

#[test]
fn every_pair_of_forms_merges_as_sets_do() {
    let rng = &mut Rng::with_seed(1);
    for (size, other_size) in SIZES.into_iter().flat_map(|a| SIZES.map(|b| (a, b))) {
        let (ours, theirs) = (draw(rng, size), draw(rng, other_size));
        let [a, b] = [&ours, &theirs].map(|it| it.iter().copied().collect::<BTreeSet<u16>>());
        let (bytes, mut row_state) = (bytes_of(&b), Vec::new());
        Bitmap::write_state_of(&bytes, &mut row_state);

        let (mut union, mut intersection) = (built(&ours), Bitmap::Full);
        union.unite(&bytes);
        check(union, &(&a | &b));
        intersection.intersect(&bytes_of(&a));
        intersection.intersect(&bytes);
        check(intersection, &(&a & &b));

        for state in [row_state, state_of(built(&theirs))] {
            let (mut union, mut intersection) = (built(&ours), Bitmap::Full);
            union.unite_state(&state);
            check(union, &(&a | &b));
            for state in [state_of(built(&ours)), state_of(Bitmap::Full), state] {
                intersection.intersect_state(&state);
            }
            check(intersection, &(&a & &b));
        }
    }
}

#[test]
fn a_few_bits_take_a_few_bytes_however_they_came() {
    let positions = [5, 900, 32_767, 0];
    let mut merged = Bitmap::EMPTY;
    merged.unite(&bytes_of(&positions.into()));
    for bitmap in [built(&positions.repeat(100)), merged] {
        assert!(size_of_val(&bitmap) + bitmap.heap_size() <= 32);
        assert_eq!(state_of(bitmap).len(), 8);
    }
}

#[test]
fn a_merge_pads_and_cuts_but_a_count_does_not() {
    for len in [0, 1, 31, 33, 100, BYTES - 1, BYTES, BYTES + 1, 3 * BYTES] {
        let (ones, mut state) = (vec![u8::MAX; len], Vec::new());
        assert_eq!(stored::count(&ones), 8 * len);

        let expected: BTreeSet<u16> = (0..8 * len.min(BYTES) as u16).collect();
        Bitmap::write_state_of(&ones, &mut state);
        let (mut union, mut later) = (Bitmap::EMPTY, Bitmap::EMPTY);
        let mut intersection = Bitmap::Dense(Box::new([u8::MAX; BYTES]));
        union.unite(&ones);
        later.unite_state(&state);
        intersection.intersect(&ones);
        for bitmap in [union, later, intersection] {
            check(bitmap, &expected);
        }
    }
}
