//! The frozen bytes, for a CPU on which only the core is built, as in `.ci/arm`.
//!
//! Each number is SQL's `xxhash64` of stored bytes. NEVER change one: `sql/tests/frozen.slt` says why.

use std::ops::Range;

use super::bitmap::Bitmap;
use super::counter::{Counter, Storable};
use super::hash::murmur3::Murmur3Word;
use super::hash::{Entry, integers};
use super::hll::{LgK, Sketch, SketchView};
use super::hllpp::HllPlusPlus;
use super::scratch::Scratch;
use super::simd::Kernel;
use super::theta::{LgNomEntries, Sample, Sorted, ThetaView, difference};

#[track_caller]
fn assert_frozen(bytes: &[u8], hash: i64) {
    assert_eq!(twox_hash::XxHash64::oneshot(42, bytes) as i64, hash);
}

fn hll(lg_k: u8, values: impl IntoIterator<Item = i64>) -> Sketch {
    let mut sketch = Sketch::new(LgK::new(lg_k).unwrap());
    sketch.update_longs(&Vec::from_iter(values));
    sketch
}

fn theta(lg_entries: u8, values: Range<i64>) -> Vec<u8> {
    let (values, scratch) = (Vec::from_iter(values), &mut Scratch::default());
    let mut hashes = vec![u64::NONE; values.len()];
    integers::entries(Kernel::active(), Murmur3Word, &values, &mut hashes);
    let mut sample = Sample::new(LgNomEntries::new(lg_entries).unwrap());
    sample.extend(&hashes, scratch);
    sample.to_stored(scratch)
}

/// The bytes are those in `data/frozen.parquet`.
#[test]
fn hll_sketches_are_built_merged_and_compacted_as_ever() {
    // As `hll_sketch_compact` does, it starts from the stored bytes.
    let compact = |sketch: &Sketch| {
        let (stored, mut bytes) = (sketch.to_bytes(), Vec::new());
        Sketch::reduced(&SketchView::parse(&stored).unwrap(), sketch.lg_k())
            .write_compact(&mut bytes);
        bytes
    };
    let two_high_ranks = hll(4, (1..=8).chain([14441, 24321]));
    assert_frozen(&hll(12, []).to_bytes(), 638704929027240475);
    assert_frozen(&hll(12, 1..=5).to_bytes(), -1613026692182298576);
    assert_frozen(&hll(12, 1..=60).to_bytes(), -4507019916918750401);
    assert_frozen(&hll(21, 1..=60).to_bytes(), 4774440825492779554);
    assert_frozen(&hll(12, 1..=5000).to_bytes(), 2954308834635327536);
    assert_frozen(&two_high_ranks.to_bytes(), -7427434860481236787);

    let mut strings = hll(8, []);
    (1..=25_000).for_each(|value| strings.update_bytes(value.to_string().as_bytes()));
    assert_frozen(&strings.to_bytes(), -4229167592202381782);

    let mut merged = hll(8, 1..=5000);
    merged.merge(&SketchView::parse(&hll(8, 4001..=25_000).to_bytes()).unwrap());
    assert_frozen(&merged.to_bytes(), -6465001012961278237);

    assert_frozen(&compact(&hll(12, 1..=60)), -329203860942422690);
    assert_frozen(&compact(&hll(8, 1..=5000)), 2672787875032210016);
    assert_frozen(&compact(&hll(10, 1..=25_000)), 2472202014251707077);
    assert_frozen(&compact(&merged), 1522653034311550609);
    assert_frozen(&compact(&two_high_ranks), -9071922142794570900);
}

/// The bytes are those in `data/frozen_theta.parquet`.
#[test]
fn theta_sketches_are_built_and_combined_as_ever() {
    let (sampled, finest) = (theta(9, 0..5000), theta(26, 0..300));
    assert_frozen(&theta(12, 0..0), 3570323691485068513);
    assert_frozen(&theta(12, 7..8), -328582729990391290);
    assert_frozen(&theta(12, 0..40), -784525306581321653);
    assert_frozen(&theta(4, 0..5000), -1290799259810946514);
    assert_frozen(&sampled, 7825648988687939909);
    assert_frozen(&finest, 8422227686835145037);

    let [sampled, finest] = [&sampled, &finest].map(|it| ThetaView::parse_operand(it).unwrap());
    let (mut shared, mut bytes) = (Sorted::of(&sampled).unwrap(), Vec::new());
    shared.intersect(&finest).unwrap();
    shared.write(&mut bytes);
    assert_frozen(&bytes, 70200922115903301);
    assert_frozen(&difference(&sampled, &finest).unwrap(), 290073105606899564);
}

#[test]
fn bitmaps_have_the_bytes_that_spark_wrote() {
    for (size, hash) in
        [(8, 5728439593994055359), (256, -5157893385761427864), (5000, -721049391404283788)]
    {
        let mut bitmap = Bitmap::EMPTY;
        (0..size).for_each(|n: u32| bitmap.insert((n * 7919 % 32768) as u16));
        assert_frozen(&bitmap.to_stored(&mut Scratch::default()), hash);
    }
}

#[test]
fn approximate_counts_are_those_that_spark_gave() {
    for (relative_sd, values, count) in
        [(0.05, 100, 103), (0.05, 1000, 1026), (0.05, 5000, 4671), (0.01, 5000, 4957)]
    {
        let mut sketch = HllPlusPlus::new(relative_sd).unwrap();
        sketch.update_longs(&Vec::from_iter(0..values));
        assert_eq!(sketch.estimate(), count, "{values} at {relative_sd}");
    }
}
