use std::collections::BTreeSet;
use std::ops::Range;

use datasketches::common::NumStdDev;
use datasketches::theta::{CompactThetaSketch, ThetaSketchBuilder};
use proptest::prelude::*;

use super::*;
use crate::core::counter::{Counter, Estimate, Partial, Storable};
use crate::core::exercise;
use crate::core::hash::murmur3::Murmur3Word;
use crate::core::hash::{Scheme, integers, sieve};
use crate::core::hll::Deviations;
use crate::core::scratch::Scratch;
use crate::core::simd::Kernel;
use crate::core::testing::seeded;

fn hashes_of(values: impl IntoIterator<Item = i64>) -> Vec<u64> {
    values.into_iter().map(|value| Murmur3Word.string_entry(&value.to_le_bytes())).collect()
}

fn sketch_of(lg_entries: u8, values: impl IntoIterator<Item = i64>) -> Vec<u8> {
    let (mut sample, scratch) = (Sample::new(LgNomEntries(lg_entries)), &mut Scratch::default());
    sample.extend(&hashes_of(values), scratch);
    sample.to_stored(scratch)
}

fn view(bytes: &[u8]) -> ThetaView<'_> {
    ThetaView::parse_operand(bytes).unwrap()
}

fn union(a: &[u8], b: &[u8]) -> Vec<u8> {
    let (mut union, scratch) = (Sample::new(LgNomEntries(26)), &mut Scratch::default());
    [a, b].iter().for_each(|bytes| union.unite(&view(bytes), scratch).unwrap());
    union.to_stored(scratch)
}

fn both(a: &[u8], b: &[u8]) -> Vec<u8> {
    let (mut sorted, mut out) = (Sorted::of(&view(a)).unwrap(), Vec::new());
    sorted.intersect(&view(b)).unwrap();
    sorted.write(&mut out);
    out
}

fn minus(a: &[u8], b: &[u8]) -> Vec<u8> {
    difference(&view(a), &view(b)).unwrap()
}

/// The hashes below a theta that all the sketches share.
fn sample(bytes: &[u8], all: &[&[u8]]) -> Vec<u64> {
    view(bytes).hashes_below(all.iter().map(|it| view(it).theta()).min().unwrap()).unwrap()
}

fn contents() -> impl Strategy<Value = (u8, Range<i64>)> {
    let len = prop_oneof![0..4_i64, 4..70_i64, 70..1500_i64];
    (4..10_u8, 0..200_i64, len)
        .prop_map(|(lg_entries, start, len)| (lg_entries, start..start + len))
}

fn stored() -> impl Strategy<Value = Vec<u8>> {
    contents().prop_map(|(lg_entries, values)| sketch_of(lg_entries, values))
}

#[test]
fn every_kernel_hashes_and_sifts_alike() {
    let values: Vec<i64> = (-500..5000).collect();
    let expected = hashes_of(values.clone());
    for kernel in Kernel::supported() {
        let mut hashes = vec![0; values.len()];
        integers::entries(kernel, Murmur3Word, &values, &mut hashes);
        assert_eq!(hashes, expected);
        for floor in [0, 2, 7, 40] {
            let passed = hashes_of(sieve::integers(
                kernel,
                Murmur3Word,
                &values,
                std::iter::repeat(!0),
                floor,
            ));
            let low =
                |hashes: &[u64]| hashes.iter().filter(|&&hash| hash >> (63 - floor) == 0).count();
            assert_eq!(low(&passed), low(&expected));
            assert!(passed.len() <= low(&expected) + 64);
        }
    }
}

#[test]
fn memory_follows_the_values_held_at_the_largest_size() {
    assert_eq!(size_of::<Sample>(), 32);
    for (distinct, most) in [(2, 0), (4, 128), (1000, 32_000)] {
        let mut sample = Sample::new(LgNomEntries(26));
        sample
            .extend(&hashes_of((0..20_000).map(|value| value % distinct)), &mut Scratch::default());
        assert!(sample.heap_size() <= most, "{distinct} values take {}", sample.heap_size());
    }
}

#[test]
fn deltas_of_every_width_are_packed_as_the_datasketches_crate_packs_them() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (bits, len) in (1..=63).flat_map(|bits| [2, 63, 64, 65, 131].map(|len| (bits, len))) {
        let widest = (u64::MAX >> (64 - bits)).min(3 << 61);
        let mut deltas = Vec::from_iter((0..len).map(|_| rng.u64(1..=widest.min(1 << 53))));
        deltas[rng.usize(..len)] = widest;
        let hashes = deltas.iter().scan(0, |sum, delta| {
            *sum += delta;
            Some(*sum)
        });
        let (sorted, mut bytes) = (Sorted { theta: EXACT, hashes: hashes.collect() }, Vec::new());
        sorted.write(&mut bytes);
        assert_eq!((bytes[3], view(&bytes).hashes_below(EXACT).unwrap()), (bits, sorted.hashes));
        assert_eq!(CompactThetaSketch::deserialize(&bytes).unwrap().serialize_compressed(), bytes);
    }
}

/// The logs share their working memory, as groups do, so they shed once repeats are known to be rare.
#[test]
fn states_that_were_not_sorted_or_trimmed_give_the_same_bytes() {
    let (mut rng, scratch, mut untrimmed) =
        (fastrand::Rng::with_seed(1), &mut Scratch::default(), 0);
    for round in 0..400 {
        let (lg_entries, mut all) = (rng.u8(4..10), BTreeSet::new());
        let mut merged = Sample::new(LgNomEntries(lg_entries));
        for _ in 0..rng.usize(1..5) {
            let range = if round % 50 == 49 { 1 << lg_entries } else { 200 << lg_entries };
            let values =
                Vec::from_iter((0..rng.usize(..6 << lg_entries)).map(|_| rng.i64(0..range)));
            let (mut partial, mut state) = (merged.fresh(), Vec::new());
            partial.extend(&hashes_of(values.clone()), scratch);
            partial.write_state(scratch, &mut state);
            untrimmed += usize::from(view(&state).count() > 1 << lg_entries);
            merged.merge_state(&state, scratch).unwrap();
            all.extend(values);
        }
        let (mut expected, mut bytes) =
            (Sorted { theta: EXACT, hashes: hashes_of(all) }, Vec::new());
        expected.hashes.sort_unstable();
        expected.trim(LgNomEntries(lg_entries));
        expected.write(&mut bytes);
        assert_eq!(merged.clone().estimate(scratch), view(&bytes).estimate());
        assert_eq!(merged.to_stored(scratch), bytes);
    }
    assert!(untrimmed > 300, "{untrimmed}");
}

#[test]
fn a_lying_header_is_refused_before_memory_is_taken() {
    for (bytes, reason) in [
        ("01040300041acc93ffffffff", "no bits"),
        ("0104033f041acc93ffffffff00", "ends after 13 bytes"),
        ("02030300001acc93ffffffff00000000", "ends after 16 bytes"),
        ("03030300001acc9300000000000000000000000000000000", "theta of 0"),
        ("02030300001ecc9301000000000000000100000000000000", "marked empty"),
        ("01050300001acc93", "version is 5"),
        ("01030300003ab6050100000000000000", "another seed"),
    ] {
        let error = ThetaView::parse_operand(&hex::decode(bytes).unwrap()).unwrap_err();
        assert!(format!("{error:?}").contains(reason), "{bytes}: {error:?}");
    }
}

#[test]
fn the_bounds_are_those_of_the_datasketches_crate() {
    let deviations = [(1, NumStdDev::One), (2, NumStdDev::Two), (3, NumStdDev::Three)];
    for count in (0..=125).chain([4096]) {
        for share in [1e-12_f64, 1e-6, 0.002, 0.01, 0.1, 0.3, 0.5, 0.9, 0.9999, 0.999_999, 1.0] {
            let (theta, mut bytes) = (EXACT.min((share * EXACT as f64) as u64), Vec::new());
            Sorted { theta, hashes: (1..=count).collect() }.write(&mut bytes);
            let ours = Binomial::of(&view(&bytes));
            let theirs = CompactThetaSketch::deserialize(&bytes).unwrap();
            for (number, named) in deviations {
                let sd = Deviations::new(number).unwrap();
                assert_eq!(
                    [ours.lower_bound(sd), ours.upper_bound(sd)],
                    [theirs.lower_bound(named), theirs.upper_bound(named)],
                    "{ours:?} at {number}"
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn the_datasketches_crate_writes_and_reads_the_same((lg_entries, values) in contents()) {
        let lg_entries = lg_entries.max(5);
        let mut theirs = ThetaSketchBuilder::default().lg_k(lg_entries).build().unwrap();
        values.clone().for_each(|value| theirs.update(value));
        theirs.trim();
        let ours = sketch_of(lg_entries, values);
        prop_assert_eq!(CompactThetaSketch::deserialize(&ours).unwrap().estimate(), theirs.estimate());
        for bytes in [theirs.compact(false).serialize(), theirs.compact(true).serialize_compressed()] {
            prop_assert_eq!(&union(&bytes, &bytes), &ours);
        }
    }

    #[test]
    fn no_order_or_split_changes_the_bytes((lg_entries, values) in contents(), seed: u64, parts in 1..5_usize) {
        let (mut hashes, scratch) = (hashes_of(values.clone().chain(values.clone().step_by(3))), &mut Scratch::default());
        fastrand::Rng::with_seed(seed).shuffle(&mut hashes);
        let mut merged = Sample::new(LgNomEntries(lg_entries));
        for part in hashes.chunks(hashes.len() / parts + 1) {
            let (mut partial, mut state) = (Sample::new(LgNomEntries(lg_entries)), Vec::new());
            for &hash in part {
                if !partial.push(hash) {
                    partial.extend(&[hash], scratch);
                }
            }
            partial.write_state(scratch, &mut state);
            merged.merge_state(&state, scratch).unwrap();
        }
        let expected = sketch_of(lg_entries, values);
        prop_assert_eq!((merged.stored_size(scratch), merged.to_stored(scratch)), (expected.len(), expected));
    }

    #[test]
    fn a_trimmed_sketch_is_the_one_built_at_that_size((lg_entries, values) in contents(), smaller in 4..10_u8) {
        let (stored, mut trimmed) = (sketch_of(lg_entries, values.clone()), Vec::new());
        let mut sorted = Sorted::of(&view(&stored)).unwrap();
        sorted.trim(LgNomEntries(smaller));
        sorted.write(&mut trimmed);
        prop_assert_eq!(trimmed, sketch_of(lg_entries.min(smaller), values));
    }

    #[test]
    fn exact_sketches_combine_as_their_sets_do([a, b] in [(); 2].map(|()| prop::collection::btree_set(0..60_i64, 0..40))) {
        let of = |set: BTreeSet<i64>| sketch_of(12, set);
        let (x, y) = (of(a.clone()), of(b.clone()));
        prop_assert_eq!([union(&x, &y), both(&x, &y), minus(&x, &y)], [&a | &b, &a & &b, &a - &b].map(of));
    }

    #[test]
    fn the_laws_of_sets_hold([a, b, c] in [stored(), stored(), stored()]) {
        prop_assert_eq!([union(&a, &a), both(&a, &a)], [a.clone(), a.clone()]);
        prop_assert_eq!([union(&a, &b), both(&a, &b)], [union(&b, &a), both(&b, &a)]);
        prop_assert_eq!(union(&union(&a, &b), &c), union(&a, &union(&b, &c)));
        prop_assert_eq!(view(&minus(&a, &a)).estimate(), 0);
        // An empty set on the way forgets its theta, so these hold of the sample and not the bytes.
        for (left, right) in [
            (both(&both(&a, &b), &c), both(&a, &both(&b, &c))),
            (both(&a, &union(&b, &c)), union(&both(&a, &b), &both(&a, &c))),
            (minus(&a, &union(&b, &c)), both(&minus(&a, &b), &minus(&a, &c))),
            (union(&minus(&a, &b), &both(&a, &b)), a.clone()),
        ] {
            prop_assert_eq!(sample(&left, &[&a, &b, &c]), sample(&right, &[&a, &b, &c]));
        }
    }

    #[test]
    fn damaged_bytes_are_refused_or_safe_to_use(mut bytes in stored(), edits in prop::collection::vec((0..40_usize, any::<u8>()), 1..4)) {
        prop_assert!(ThetaView::parse(&bytes[..bytes.len() - 1]).is_err());
        for (at, byte) in edits {
            let at = at % bytes.len();
            bytes[at] = byte;
        }
        exercise::theta_bytes(&bytes);
    }
}
