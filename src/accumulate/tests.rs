//! The whole-input, grouped and sliding accumulators of each aggregate agree.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, BinaryArray, BooleanArray, Int64Array, StringViewArray, UInt32Array,
};
use datafusion::arrow::compute::{filter, take};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::EmitTo;
use fastrand::Rng;

use super::output::SketchColumn;
use super::{Accumulators, Counting, Merging, Outcome};
use crate::core::hll::{LgK, Sketch, UnionRules};
use crate::core::hllpp::HllPlusPlus;
use crate::core::loglog::Logged;
use crate::core::theta::{Intersect, LgNomEntries, Sample, Unite};

type Make = fn() -> Box<dyn Accumulators>;

fn empty_sketch(lg_k: u8) -> Sketch {
    Sketch::new(LgK::new(lg_k).unwrap())
}

const SKETCH: Make =
    || Box::new(Counting::new("sketch", Logged::<Sketch>::new(8), None, Outcome::SKETCH));
const APPROX: Make =
    || Box::new(Counting::new("approx", Logged::<HllPlusPlus>::new(8), None, Outcome::COUNT));
const UNION: Make = || Box::new(Merging::new("union", UnionRules::default(), Outcome::SKETCH));
const THETA: Make =
    || Box::new(Counting::new("theta", Sample::new(few_entries()), None, Outcome::SKETCH));
const THETA_UNION: Make = || Box::new(Merging::new("unite", Unite(few_entries()), Outcome::SKETCH));
const INTERSECTION: Make = || Box::new(Merging::new("intersect", Intersect, Outcome::SKETCH));

/// So few that most Theta sketches here are trimmed.
fn few_entries() -> LgNomEntries {
    LgNomEntries::new(5).unwrap()
}

/// Each aggregate, with random values for it that include nulls. The first six count values, and
/// the first four of those are HyperLogLogs.
fn cases(rng: &mut Rng, rows: usize) -> [(Make, ArrayRef); 9] {
    let numbers: Vec<_> =
        (0..rows).map(|_| (rng.u8(..6) > 0).then(|| rng.i64(0..rows as i64))).collect();
    let longs: ArrayRef = Arc::new(Int64Array::from(numbers.clone()));
    let spell = |n: i64| n.to_string().repeat(n as usize % 12);
    let strings: ArrayRef =
        Arc::new(StringViewArray::from_iter(numbers.iter().map(|n| n.map(spell))));
    let sketch = |n: i64| {
        let mut sketch = empty_sketch(8);
        sketch.update_longs(&(n..n + [0, 1, 1, 2, 3, 12, 40][n as usize % 7]).collect::<Vec<_>>());
        sketch.to_bytes()
    };
    let sketches = Arc::new(BinaryArray::from_iter(numbers.iter().map(|n| n.map(sketch))));
    // These share their first values, so that no intersection is empty.
    let theta = |n: i64| {
        whole(THETA, Arc::new(Int64Array::from_iter_values((0..3 + n % 20).chain([1000 + n]))))
    };
    let thetas = ScalarValue::iter_to_array((0..200).map(theta)).unwrap();
    let picks = Int64Array::from_iter(numbers.iter().map(|n| n.map(|n| n % 200)));
    let thetas = take(&thetas, &picks, None).unwrap();
    [
        (SKETCH, longs.clone()),
        (SKETCH, strings.clone()),
        (APPROX, longs.clone()),
        (APPROX, strings.clone()),
        (THETA, longs),
        (THETA, strings),
        (UNION, sketches),
        (THETA_UNION, thetas.clone()),
        (INTERSECTION, thetas),
    ]
}

fn whole(make: Make, values: ArrayRef) -> ScalarValue {
    let mut accumulator = make().whole();
    accumulator.update_batch(&[values]).unwrap();
    accumulator.evaluate().unwrap()
}

fn scalars(array: &ArrayRef) -> Vec<ScalarValue> {
    (0..array.len()).map(|row| ScalarValue::try_from_array(array, row).unwrap()).collect()
}

#[test]
fn each_group_gets_the_result_of_its_rows_alone() {
    const GROUPS: usize = 12;
    for seed in 0..4 {
        let (mut rng, rows) = (Rng::with_seed(seed), 700);
        let groups: Vec<_> = (0..rows).map(|_| (rng.u16(1..2048).ilog2()) as usize).collect();
        let keep: BooleanArray = (0..rows)
            .map(|_| [None, Some(false), Some(true), Some(true)][rng.usize(..4)])
            .collect();
        for (make, values) in cases(&mut rng, rows) {
            let of_group = |group| {
                let chosen = groups
                    .iter()
                    .zip(&keep)
                    .map(|(&g, keep)| Some(g == group && keep == Some(true)));
                whole(make, filter(&values, &chosen.collect()).unwrap())
            };
            let expected: Vec<_> = (0..GROUPS).map(of_group).collect();

            let [mut direct, mut by_rows, mut partial, mut merged] =
                [(); 4].map(|()| make().grouped());
            let cut = rng.usize(..rows);
            for range in [0..cut, cut..rows] {
                let (values, keep) = (
                    [values.slice(range.start, range.len())],
                    keep.slice(range.start, range.len()),
                );
                let groups = &groups[range];
                direct.update_batch(&values, groups, Some(&keep), GROUPS).unwrap();
                partial.update_batch(&values, groups, Some(&keep), GROUPS).unwrap();
                let states = by_rows.convert_to_state(&values, Some(&keep)).unwrap();
                by_rows.merge_batch(&states, groups, GROUPS).unwrap();
            }
            for (emit, groups) in [(EmitTo::First(9), 0..9), (EmitTo::All, 9..GROUPS)] {
                merged
                    .merge_batch(&partial.state(emit).unwrap(), &groups.collect::<Vec<_>>(), GROUPS)
                    .unwrap();
            }
            for mut accumulator in [direct, by_rows, merged] {
                let emitted = [EmitTo::First(10), EmitTo::All]
                    .map(|emit| scalars(&accumulator.evaluate(emit).unwrap()));
                assert_eq!(emitted.concat(), expected, "seed {seed}");
                assert_eq!(accumulator.size(), 0);
            }
        }
    }
}

/// Groups get inboxes as they grow large, and lose them to an emit or to a crowd of small groups.
#[test]
fn rows_keep_their_order_as_inboxes_open_and_close() {
    const BATCH: usize = 12_000;
    let mut rng = Rng::with_seed(8);
    for (make, values) in cases(&mut rng, 10 * BATCH).into_iter().take(4) {
        let (mut accumulator, mut rows, mut results) = (make().grouped(), Vec::new(), Vec::new());
        for batch in 0..10 {
            rows.resize(if batch < 8 { 270 } else { 5000 }, Vec::new());
            let (total, before) = (rows.len() - results.len(), accumulator.size());
            // The first groups fill their inboxes many times in a batch, and the others seldom.
            let ends = [10, 260, 260, 260];
            let indices: Vec<_> = (0..BATCH).map(|row| rng.usize(..ends[row % 4])).collect();
            for (row, group) in (batch * BATCH..).zip(&indices) {
                rows[results.len() + group].push(row as u32);
            }
            let values = [values.slice(batch * BATCH, BATCH)];
            match batch {
                3 => {
                    let states = accumulator.convert_to_state(&values, None).unwrap();
                    accumulator.merge_batch(&states, &indices, total).unwrap();
                }
                _ => accumulator.update_batch(&values, &indices, None, total).unwrap(),
            }
            if batch == 4 || batch == 6 {
                assert!(accumulator.size() >= before + total * 512, "the inboxes are counted");
            }
            if batch == 5 {
                results.extend(scalars(&accumulator.evaluate(EmitTo::First(5)).unwrap()));
            }
        }
        results.extend(scalars(&accumulator.evaluate(EmitTo::All).unwrap()));
        let of_rows = |rows| whole(make, take(&values, &UInt32Array::from(rows), None).unwrap());
        assert_eq!(results, rows.into_iter().map(of_rows).collect::<Vec<_>>());
    }
}

/// Inboxes grow with their groups, and shrink when small groups join them. Rows come to each group
/// in turn, so that all the inboxes fill within one batch.
#[test]
fn rows_keep_their_order_as_inboxes_change_size() {
    const LARGE: usize = 256;
    const BATCH: usize = 50 * LARGE;
    let make: Make =
        || Box::new(Counting::new("sketch", Logged::<Sketch>::new(12), None, Outcome::SKETCH));
    let indices: Vec<_> = (0..BATCH).map(|row| row % LARGE).collect();
    let (mut accumulator, mut rows) = (make().grouped(), 0);
    let mut update = |batches: usize, total: usize| {
        for _ in 0..batches {
            let values = Int64Array::from_iter_values(rows..rows + BATCH as i64);
            accumulator.update_batch(&[Arc::new(values)], &indices, None, total).unwrap();
            rows += BATCH as i64;
        }
        accumulator.size()
    };
    // 1,600 values give each group its registers, even if a full inbox of them is still waiting.
    let registers = LARGE * 4096;
    assert!(update(32, LARGE) >= registers + LARGE * 512 * 4, "the largest inboxes are counted");
    let crowd = 12 * LARGE;
    assert!((crowd * 128 * 4..crowd * 256 * 4).contains(&(update(5, crowd) - registers)));

    let of_group = |group: i64| {
        whole(make, Arc::new(Int64Array::from_iter_values((group..rows).step_by(LARGE))))
    };
    let results = scalars(&accumulator.evaluate(EmitTo::First(LARGE)).unwrap());
    assert_eq!(results, (0..LARGE as i64).map(of_group).collect::<Vec<_>>());
}

#[test]
fn each_sliding_frame_gets_the_result_of_its_rows_alone() {
    let (mut rng, rows) = (Rng::with_seed(5), 300);
    for (make, values) in cases(&mut rng, rows) {
        let (mut sliding, mut frame) = (make().sliding(), 0..0);
        while frame.end < rows {
            let added = rng.usize(0..12).min(rows - frame.end);
            sliding.update_batch(&[values.slice(frame.end, added)]).unwrap();
            frame.end += added;
            let dropped = rng.usize(0..9).min(frame.len());
            sliding.retract_batch(&[values.slice(frame.start, dropped)]).unwrap();
            frame.start += dropped;
            let expected = whole(make, values.slice(frame.start, frame.len()));
            assert_eq!(
                [sliding.evaluate().unwrap(), sliding.evaluate().unwrap()],
                [expected.clone(), expected]
            );
        }
    }
}

#[test]
fn skipping_values_below_the_floor_changes_nothing() {
    for (make, values) in cases(&mut Rng::with_seed(6), 30_000).into_iter().take(6) {
        let mut warming = make().whole();
        for start in (0..values.len()).step_by(1000) {
            warming.update_batch(&[values.slice(start, 1000)]).unwrap();
        }
        assert_eq!(warming.evaluate().unwrap(), whole(make, values));
    }
}

#[test]
fn dropping_repeats_changes_nothing() {
    let mut rng = Rng::with_seed(7);
    // Each dictionary's views have the same bits, and mean other strings. A null hides a value.
    let dictionaries = [0, 1].map(|page| {
        StringViewArray::from_iter_values((0..300).map(|n| format!("/catalog/{page}/item/{n:04}")))
    });
    let (mut strings, mut longs) = (Vec::new(), Vec::new());
    for batch in 0..6 {
        let nulls = (0..2000).map(|row| batch > 0 || row % 2 == 0).collect();
        let keys = Int64Array::new(
            (0..2000).map(|row| rng.i64(0..150) * 2 + row % 2).collect(),
            Some(nulls),
        );
        strings.push(take(&dictionaries[batch / 2 % 2], &keys, None).unwrap());
        longs.push(Arc::new(keys) as ArrayRef);
    }
    for (make, batches) in
        [(SKETCH, &strings), (SKETCH, &longs), (APPROX, &strings), (THETA, &strings)]
    {
        let (mut thinned, mut grouped) = (make().whole(), make().grouped());
        for batch in batches.chunks(1) {
            thinned.update_batch(batch).unwrap();
            grouped.update_batch(batch, &[0; 2000], None, 1).unwrap();
        }
        assert_eq!(
            [thinned.evaluate().unwrap()],
            *scalars(&grouped.evaluate(EmitTo::All).unwrap())
        );
    }
}

#[test]
fn size_follows_the_groups_as_they_grow() {
    let values: ArrayRef = Arc::new(Int64Array::from_iter_values(0..7000));
    for make in [SKETCH, APPROX] {
        let mut accumulator = make().grouped();
        let mut update = |groups: usize| {
            let indices: Vec<_> = (0..values.len()).map(|row| row % groups).collect();
            accumulator.update_batch(std::slice::from_ref(&values), &indices, None, 1000).unwrap();
            accumulator.size()
        };
        assert_eq!(update(1000), 32 * 1000);
        // Ten groups have registers and a log, and share a scratch table.
        assert!((10 * 512..10 * 600 + 2500).contains(&(update(10) - 32 * 1000)));
    }
}

#[test]
fn the_state_of_one_row_is_five_bytes() {
    let values: ArrayRef = Arc::new(Int64Array::from(vec![Some(1), None]));
    let states = SKETCH().grouped().convert_to_state(&[values], None).unwrap();
    assert_eq!(states[0].as_binary::<i64>().value_offsets(), [0, 5, 5]);
}

#[test]
fn state_keeps_its_repeats_only_where_they_are_rare() {
    for make in [SKETCH, APPROX] {
        for (distinct, sent) in [(19, 20), (5, 5)] {
            let values: ArrayRef =
                Arc::new(Int64Array::from_iter_values((0..20).map(|row| row % distinct)));
            let [mut partial, mut last] = [(); 2].map(|()| make().grouped());
            partial.update_batch(std::slice::from_ref(&values), &[0; 20], None, 1).unwrap();
            let states = partial.state(EmitTo::All).unwrap();
            assert_eq!(states[0].as_binary::<i64>().value_offsets(), [0, 1 + 4 * sent]);
            last.merge_batch(&states, &[0], 1).unwrap();
            assert_eq!(scalars(&last.evaluate(EmitTo::All).unwrap()), [whole(make, values)]);
        }
    }
}

#[test]
fn results_over_two_gib_are_refused_with_the_remedy() {
    let error = SketchColumn::for_groups("hll_sketch_agg", 1100, 1100 << 21, "shrink them")
        .err()
        .unwrap()
        .to_string();
    assert!(
        error.contains("[HLL_RESULT_TOO_LARGE] hll_sketch_agg")
            && error.contains("target_partitions"),
        "{error}"
    );
}

#[test]
fn a_column_of_state_holds_over_two_gib() {
    const GROUPS: usize = 1030;
    let make: Make =
        || Box::new(Counting::new("approx", Logged::<HllPlusPlus>::new(21), None, Outcome::COUNT));
    let mut partial = make().whole();
    partial.update_batch(&[Arc::new(Int64Array::from_iter_values(0..220_000))]).unwrap();
    let state = partial.state().unwrap()[0].to_array().unwrap();
    let mut column = super::output::StateColumn::with_capacity(GROUPS, 0);
    for _ in 0..GROUPS {
        column.push(|out| out.extend_from_slice(state.as_binary::<i64>().value(0)));
    }
    let states = column.finish();
    assert!(states.as_binary::<i64>().value_data().len() > i32::MAX as usize);
    let mut last = make().whole();
    last.merge_batch(&[states.slice(GROUPS - 1, 1)]).unwrap();
    assert_eq!(last.evaluate().unwrap(), partial.evaluate().unwrap());
}
