//! What each accumulator tells the memory limit, against what the allocator says that it holds.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, BinaryArray, DictionaryArray, Int32Array, Int64Array, StringViewArray,
};
use datafusion::arrow::compute::take;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::EmitTo;
use fastrand::Rng;

use super::{Accumulators, Counting, Marking, Merging, Outcome};
use crate::core::bitmap::{And, Or};
use crate::core::hll::{LgK, Sketch, UnionRules};
use crate::core::hllpp::HllPlusPlus;
use crate::core::loglog::Logged;
use crate::core::theta::{Intersect, LgNomEntries, Sample, Unite};

type Make = fn() -> Box<dyn Accumulators>;

/// Makes a batch. Whatever outlives it is the accumulator's to count.
type Batch = fn(&mut Rng) -> ArrayRef;

const HLL: Make = || hll(10);
const APPROX: Make =
    || Box::new(Counting::new("approx", Logged::<HllPlusPlus>::new(10), None, Outcome::COUNT));
const THETA: Make =
    || Box::new(Counting::new("theta", Sample::new(nominal()), None, Outcome::SKETCH));
const BITMAP: Make = || Box::new(Marking::new("bitmap", Outcome::SKETCH));

fn hll(lg_k: u8) -> Box<dyn Accumulators> {
    Box::new(Counting::new("hll", Logged::<Sketch>::new(lg_k), None, Outcome::SKETCH))
}

fn nominal() -> LgNomEntries {
    LgNomEntries::new(8).unwrap()
}

fn positions(rng: &mut Rng) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values((0..4000).map(|_| rng.i64(0..32768))))
}

fn pages(rng: &mut Rng) -> ArrayRef {
    let page = |_| format!("/catalog/{:0200}", rng.u64(..));
    Arc::new(StringViewArray::from_iter_values((0..500).map(page)))
}

fn keys(rng: &mut Rng) -> Int32Array {
    Int32Array::from_iter_values((0..4000).map(|_| rng.i32(0..500)))
}

/// Stored sketches of a few values and of many.
fn stored(rng: &mut Rng, mut make: impl FnMut(&mut Rng) -> Box<dyn Accumulators>) -> ArrayRef {
    let mut sketch = |_| {
        let (mut sketch, len) = (make(rng).whole(), [2, 40, 90, 600][rng.usize(..4)]);
        let values = (0..len).map(|at| if at < 2 { at } else { rng.i64(0..32768) });
        sketch.update_batch(&[Arc::new(Int64Array::from_iter_values(values))]).unwrap();
        match sketch.evaluate() {
            Ok(ScalarValue::Binary(bytes)) => bytes,
            other => panic!("{other:?}"),
        }
    };
    Arc::new(BinaryArray::from_iter((0..60).map(&mut sketch).collect::<Vec<_>>()))
}

fn cases() -> Vec<(String, Make, Batch)> {
    let values: [(&str, Batch); 3] = [
        ("numbers", positions),
        ("repeated views", |rng| take(&pages(rng), &keys(rng), None).unwrap()),
        ("a dictionary", |rng| Arc::new(DictionaryArray::new(keys(rng), pages(rng)))),
    ];
    let counts = [("HLL", HLL), ("HLL++", APPROX), ("Theta", THETA)].into_iter().flat_map(
        |(family, make)| values.map(|(name, batch)| (format!("{family} of {name}"), make, batch)),
    );
    const MIXED: UnionRules = UnionRules { allow_different: true, distinct: false };
    let [thetas, bitmaps]: [Batch; 2] =
        [|rng| stored(rng, |_| THETA()), |rng| stored(rng, |_| BITMAP())];
    let others: [(&str, Make, Batch); 6] = [
        ("bitmap", BITMAP, positions),
        (
            "HLL union",
            || Box::new(Merging::new("merge", MIXED, Outcome::SKETCH)),
            |rng| stored(rng, |rng| hll(rng.u8(9..11))),
        ),
        (
            "Theta union",
            || Box::new(Merging::new("merge", Unite(nominal()), Outcome::SKETCH)),
            thetas,
        ),
        (
            "Theta intersection",
            || Box::new(Merging::new("merge", Intersect, Outcome::SKETCH)),
            thetas,
        ),
        ("bitmap union", || Box::new(Merging::new("merge", Or {}, Outcome::SKETCH)), bitmaps),
        (
            "bitmap intersection",
            || Box::new(Merging::new("merge", And {}, Outcome::SKETCH)),
            bitmaps,
        ),
    ];
    counts.chain(others.map(|(name, make, batch)| (name.to_owned(), make, batch))).collect()
}

/// Takes an accumulator through some steps, and compares after each. `size` may leave out a few
/// words, such as the accumulator itself.
#[track_caller]
fn check<A>(
    name: &str,
    make: impl Fn() -> A,
    size: impl Fn(&A) -> usize,
    mut step: impl FnMut(&mut A, usize),
) {
    let mut made = None;
    let mut held = allocation_counter::measure(|| made = Some(make())).bytes_current;
    let mut accumulator = made.unwrap();
    for turn in 0..24 {
        held += allocation_counter::measure(|| step(&mut accumulator, turn)).bytes_current;
        let said = size(&accumulator) as i64;
        assert!((said - held).abs() <= 1024 + held / 100, "{name}, turn {turn}: {said} for {held}");
    }
}

#[test]
fn of_a_whole_input() {
    let rng = &mut Rng::with_seed(1);
    for (name, make, batch) in cases() {
        check(
            &name,
            || make().whole(),
            |it| it.size(),
            |whole, turn| match turn % 4 {
                3 => {
                    let mut other = make().whole();
                    other.update_batch(&[batch(rng)]).unwrap();
                    whole.merge_batch(&[other.state().unwrap()[0].to_array().unwrap()]).unwrap();
                    whole.evaluate().unwrap();
                }
                _ => whole.update_batch(&[batch(rng)]).unwrap(),
            },
        );
    }
}

/// Few groups, enough large ones to get inboxes, and many small ones.
#[test]
fn of_groups() {
    let rng = &mut Rng::with_seed(2);
    for ((name, make, batch), groups) in
        cases().iter().flat_map(|case| [9, 300, 70_000].map(|groups| (case, groups)))
    {
        let name = format!("{name} in {groups} groups");
        check(
            &name,
            || make().grouped(),
            |it| it.size(),
            |grouped, turn| {
                let values = [batch(rng)];
                let indices: Vec<_> = (0..values[0].len()).map(|_| rng.usize(..groups)).collect();
                match turn {
                    15 => drop(grouped.state(EmitTo::First(groups / 3)).unwrap()),
                    18 => {
                        let states = grouped.convert_to_state(&values, None).unwrap();
                        grouped.merge_batch(&states, &indices, groups).unwrap();
                    }
                    21 => drop(grouped.evaluate(EmitTo::All).unwrap()),
                    _ => grouped.update_batch(&values, &indices, None, groups).unwrap(),
                }
            },
        );
    }
}

#[test]
fn of_a_sliding_frame() {
    for (name, make, batch) in cases() {
        // The rows that leave are made again from the same seed.
        let (arriving, leaving) = (&mut Rng::with_seed(3), &mut Rng::with_seed(3));
        check(
            &name,
            || make().sliding(),
            |it| it.size(),
            |sliding, turn| {
                sliding.update_batch(&[batch(arriving)]).unwrap();
                if turn >= 5 {
                    sliding.retract_batch(&[batch(leaving)]).unwrap();
                }
                sliding.evaluate().unwrap();
            },
        );
    }
}

#[test]
fn of_a_short_frame_of_sparse_sketches() {
    let row = |day: usize| {
        let mut sketch = Sketch::new(LgK::DEFAULT);
        sketch.update_longs(&Vec::from_iter((0..200).map(|user| (1000 * day + user) as i64)));
        [Arc::new(BinaryArray::from_iter_values([sketch.to_bytes()])) as ArrayRef]
    };
    let union = || Box::new(Merging::new("merge", UnionRules::default(), Outcome::COUNT));
    check(
        "a rolling union",
        || union().sliding(),
        |it| it.size(),
        |sliding, day| {
            sliding.update_batch(&row(day)).unwrap();
            if day >= 14 {
                sliding.retract_batch(&row(day - 14)).unwrap();
            }
            sliding.evaluate().unwrap();
        },
    );
}
