//! A sliding frame has the bytes of its rows taken in order, for work that does not grow with it.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, BinaryArray, Int64Array};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use fastrand::Rng;

use super::merges::Combining;
use super::{Fold, Queue, Sketching};
use crate::accumulate::{Accumulators, Counting, Marking, Merging, Outcome};
use crate::core::bitmap::{And, Or};
use crate::core::counter::{Merge, Partial, Storable};
use crate::core::hll::{Sketch, UnionRules};
use crate::core::hllpp::HllPlusPlus;
use crate::core::loglog::Logged;
use crate::core::recap::{Part, Recaps};
use crate::core::scratch::Scratch;
use crate::core::theta::{Intersect, LgNomEntries, Sample, Unite};
use crate::error::CoreError;

type Make<'a> = &'a dyn Fn() -> Box<dyn Accumulators>;

fn hll(lg_k: u8) -> Box<dyn Accumulators> {
    Box::new(Counting::new("hll", Logged::<Sketch>::new(lg_k), None, Outcome::SKETCH))
}

fn nominal(lg_entries: u8) -> LgNomEntries {
    LgNomEntries::new(lg_entries).unwrap()
}

fn theta(lg_entries: u8) -> Box<dyn Accumulators> {
    Box::new(Counting::new("theta", Sample::new(nominal(lg_entries)), None, Outcome::SKETCH))
}

fn bitmap() -> Box<dyn Accumulators> {
    Box::new(Marking::new("bitmap", Outcome::SKETCH))
}

fn merging<M: Merge<Error: CoreError> + Recaps>(rules: M) -> Merging<M> {
    Merging::new("merge", rules, Outcome::SKETCH)
}

/// An error is a result like any other.
fn whole(aggregate: Box<dyn Accumulators>, values: ArrayRef) -> Result<ScalarValue, String> {
    let mut accumulator = aggregate.whole();
    let result = accumulator.update_batch(&[values]).and_then(|()| accumulator.evaluate());
    result.map_err(|error| error.to_string())
}

fn stored(aggregate: Box<dyn Accumulators>, values: Range<i64>) -> Vec<u8> {
    match whole(aggregate, Arc::new(Int64Array::from_iter_values(values))) {
        Ok(ScalarValue::Binary(Some(bytes))) => bytes,
        other => panic!("{other:?}"),
    }
}

/// Rows of stored sketches, a few of them null. Each has one of these sizes, and its values start
/// below `spread`.
fn sketches(
    rng: &mut Rng,
    rows: usize,
    (sizes, spread): (&[i64], i64),
    mut aggregate: impl FnMut(usize) -> Box<dyn Accumulators>,
) -> ArrayRef {
    let sketch = |row| {
        let (start, size) = (rng.i64(0..spread), sizes[rng.usize(..sizes.len())]);
        (rng.u8(..12) > 0).then(|| stored(aggregate(row), start..start + size))
    };
    Arc::new(BinaryArray::from_iter((0..rows).map(sketch)))
}

/// A frame that shrinks to the end, a long one, two short ones, and one that moves in jumps.
fn frames(rng: &mut Rng, rows: usize) -> [Vec<Range<usize>>; 5] {
    let step = rows.div_ceil(120);
    let starts = || (0..rows).step_by(step);
    let of_length = |len: usize| -> Vec<Range<usize>> {
        starts().map(|row| row.saturating_sub(len)..row + 1).collect()
    };
    let (mut jumping, mut frame) = (Vec::new(), 0..0);
    while frame.end < rows {
        frame.end = rows.min(frame.end + rng.usize(..8 * step));
        let most = if rng.u8(..12) == 0 { frame.len() } else { frame.len().min(3 * step) };
        frame.start += rng.usize(..=most);
        jumping.push(frame.clone());
    }
    [
        starts().map(|row| row..rows).collect(),
        of_length(rows / 3),
        of_length(27),
        of_length(5),
        jumping,
    ]
}

#[track_caller]
fn check(rng: &mut Rng, make: Make<'_>, values: &ArrayRef) {
    for frames in frames(rng, values.len()) {
        let (mut sliding, mut last) = (make().sliding(), 0..0);
        for frame in frames {
            sliding.update_batch(&[values.slice(last.end, frame.end - last.end)]).unwrap();
            sliding.retract_batch(&[values.slice(last.start, frame.start - last.start)]).unwrap();
            let expected = whole(make(), values.slice(frame.start, frame.len()));
            assert_eq!(sliding.evaluate().map_err(|it| it.to_string()), expected, "{frame:?}");
            last = frame;
        }
    }
}

#[test]
fn a_frame_of_values_has_the_result_of_its_rows() {
    let rng = &mut Rng::with_seed(1);
    let approx = || -> Box<dyn Accumulators> {
        Box::new(Counting::new("approx", Logged::<HllPlusPlus>::new(8), None, Outcome::COUNT))
    };
    // At lgConfigK 8 these make a list, a set, either side of the turn to registers, and registers.
    for distinct in [6, 20, 26, 30_000] {
        let values = (0..2400).map(|_| (rng.u8(..8) > 0).then(|| rng.i64(0..distinct)));
        let values: ArrayRef = Arc::new(Int64Array::from_iter(values));
        let makes: [Make<'_>; 5] = [&|| hll(4), &|| hll(8), &|| theta(4), &approx, &bitmap];
        for make in makes {
            check(rng, make, &values);
        }
    }
}

#[test]
fn a_frame_of_hll_sketches_has_the_bytes_of_its_rows() {
    let rng = &mut Rng::with_seed(2);
    let shapes: [(&[i64], i64); 6] = [
        (&[0, 1, 2], 20),
        (&[0, 1, 3, 12], 100_000),
        (&[40, 300], 100_000),
        (&[0, 1, 5, 20, 20, 40], 100_000),
        (&[0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 3, 9, 30], 100_000),
        (&[0, 40], 1),
    ];
    for shape in shapes {
        let values = sketches(rng, 200, shape, |_| hll(8));
        for distinct in [false, true] {
            let rules = UnionRules { allow_different: false, distinct };
            check(rng, &|| Box::new(merging(rules)), &values);
        }
    }
}

#[test]
fn only_the_sketches_that_share_a_frame_must_agree_in_precision() {
    let rng = &mut Rng::with_seed(3);
    for sizes in [&[0][..], &[0, 0, 0, 2], &[0, 3, 20, 200]] {
        let values = sketches(rng, 240, (sizes, 100_000), |row| hll([9, 8, 10][row / 80]));
        for allow_different in [false, true] {
            let rules = UnionRules { allow_different, distinct: false };
            check(rng, &|| Box::new(merging(rules)), &values);
        }
    }
}

#[test]
fn a_frame_of_mixed_precisions_has_the_bytes_of_its_rows() {
    let rng = &mut Rng::with_seed(7);
    // Only a dense sketch lowers a union's precision, so those are rare in some, and so are the
    // low precisions.
    let sizes: [&[i64]; 3] = [&[0, 2, 7], &[0, 1, 2, 3, 3, 5, 5, 7, 7, 7, 300], &[0, 9, 40, 300]];
    for (sizes, mix) in sizes.into_iter().flat_map(|it| [3, 40].map(|mix| (it, mix))) {
        let mut picks = rng.fork();
        let lg_k = |_| hll(*[6, 8, 9].get(picks.usize(..=mix)).unwrap_or(&10));
        let values = sketches(rng, 240, (sizes, 100_000), lg_k);
        for distinct in [false, true] {
            let rules = UnionRules { allow_different: true, distinct };
            check(rng, &|| Box::new(merging(rules)), &values);
        }
    }
}

#[test]
fn a_frame_refuses_a_theta_sketch_whose_damage_it_might_not_reach() {
    let mut damaged = stored(theta(5), 0..90);
    // Theta follows the header. Halved, it is below the later hashes.
    let halved = u64::from_le_bytes(damaged[8..16].try_into().unwrap()) / 2;
    damaged[8..16].copy_from_slice(&halved.to_le_bytes());
    let rows: ArrayRef = Arc::new(BinaryArray::from_iter_values([damaged]));
    let merges: [Box<dyn Accumulators>; 2] =
        [Box::new(merging(Unite(nominal(5)))), Box::new(merging(Intersect))];
    for merge in merges {
        let error = merge.sliding().update_batch(std::slice::from_ref(&rows)).unwrap_err();
        assert!(error.to_string().contains("not below its theta"), "{error}");
    }
}

#[test]
fn a_frame_of_theta_sketches_has_the_bytes_of_its_rows() {
    let rng = &mut Rng::with_seed(4);
    // Up to 32 values are exact, and an exact intersection that runs out ignores later thetas.
    let shapes: [(&[i64], i64); 4] =
        [(&[0, 1, 9, 90], 5000), (&[28, 30, 90], 20), (&[12; 9], 14), (&[9, 9, 9, 9, 9, 60], 11)];
    for shape in shapes {
        let values = sketches(rng, 200, shape, |_| theta(5));
        check(rng, &|| Box::new(merging(Unite(nominal(6)))), &values);
        check(rng, &|| Box::new(merging(Intersect)), &values);
    }
}

#[test]
fn a_frame_of_bitmaps_has_the_bytes_of_its_rows() {
    let rng = &mut Rng::with_seed(5);
    for sizes in [&[0, 3, 30][..], &[100, 600]] {
        let values = sketches(rng, 60, (sizes, 90), |_| bitmap());
        check(rng, &|| Box::new(merging(Or {})), &values);
        check(rng, &|| Box::new(merging(And {})), &values);
    }
}

/// Counts the rows and recaps that a fold is given.
#[derive(Debug)]
struct Counted<F> {
    inner: F,
    steps: usize,
}

impl<F: Fold> Fold for Counted<F> {
    type Row = F::Row;
    type Recap = F::Recap;
    type Total = F::Total;

    fn heap_of(row: &Self::Row) -> usize {
        F::heap_of(row)
    }

    fn outdates_recaps(&mut self, row: &Self::Row) -> bool {
        self.inner.outdates_recaps(row)
    }

    fn recap<'a>(
        &mut self,
        parts: impl Iterator<Item = Part<'a, Self::Row, Self::Recap>>,
    ) -> Option<(Self::Recap, usize)> {
        self.inner.recap(parts.inspect(|_| self.steps += 1))
    }

    fn start(&self) -> Self::Total {
        self.inner.start()
    }

    fn add_rows(&mut self, total: &mut Self::Total, rows: &[Self::Row]) -> Result<()> {
        self.steps += rows.len();
        self.inner.add_rows(total, rows)
    }

    fn add_recap(&mut self, total: &mut Self::Total, recap: &Self::Recap) -> bool {
        self.steps += 1;
        self.inner.add_recap(total, recap)
    }

    fn finish(&mut self, total: Self::Total) -> ScalarValue {
        self.inner.finish(total)
    }
}

/// Slides a frame of half the rows to their end. Replaying it would take over a third as many steps
/// for each row as there are rows.
#[track_caller]
fn check_growth<F: Fold>(inner: F, rows: Vec<F::Row>, steps_per_row: usize) {
    let len = rows.len();
    let bytes: usize = rows.iter().map(|row| size_of::<F::Row>() + F::heap_of(row)).sum();
    let (mut queue, mut rows) = (Queue::new(Counted { inner, steps: 0 }), rows.into_iter());
    rows.by_ref().take(len / 2).for_each(|row| queue.push(row));
    for _ in 0..len {
        queue.result().unwrap();
        assert!(queue.heap_size() < 2 * bytes, "{} bytes for {bytes}", queue.heap_size());
        if let Some(row) = rows.next() {
            queue.push(row);
        }
        queue.pop(1);
    }
    assert!(queue.fold.steps < steps_per_row * len, "{} steps", queue.fold.steps);
}

#[track_caller]
fn check_merge_growth<M: Merge<Error: CoreError> + Recaps>(rules: M, values: &ArrayRef) {
    let fold = Combining::new("merge", rules, Outcome::SKETCH);
    let rows = values.as_binary::<i32>().iter().map(|stored| fold.row(stored).unwrap());
    let rows: Vec<_> = rows.collect();
    check_growth(fold, rows, 40);
}

fn sketching<C: Partial + Storable>(empty: C) -> Sketching<C> {
    Sketching { empty, outcome: Outcome::SKETCH, scratch: Scratch::default() }
}

#[test]
fn the_work_for_a_row_does_not_grow_with_its_frame() {
    let rng = &mut Rng::with_seed(6);
    for rows in [400, 3200] {
        for sizes in [&[1][..], &[60], &[1, 5, 60]] {
            let shape = (sizes, 1_000_000);
            let (alike, mixed) = (|_| hll(6), |row| hll(5 + (row % 7 / 5) as u8));
            for distinct in [false, true] {
                let rules = |allow_different| UnionRules { allow_different, distinct };
                check_merge_growth(rules(false), &sketches(rng, rows, shape, alike));
                check_merge_growth(rules(true), &sketches(rng, rows, shape, mixed));
            }
            let thetas = sketches(rng, rows, shape, |_| theta(4));
            check_merge_growth(Unite(nominal(4)), &thetas);
            check_merge_growth(Intersect, &thetas);
        }
        let bitmaps = sketches(rng, rows, (&[300], 9), |_| bitmap());
        check_merge_growth(Or {}, &bitmaps);
        check_merge_growth(And {}, &bitmaps);

        let empty = Logged::<Sketch>::new(4);
        let coupons = (0..2 * rows).map(|_| rng.u32(1..).leading_zeros() + 1);
        let coupons = coupons.zip(1_u32..).map(|(rank, address)| rank << 26 | address).collect();
        check_growth(sketching(empty), coupons, 400);
        let empty = Sample::new(nominal(4));
        let hashes = (0..2 * rows).map(|_| rng.u64(1..1 << 62)).collect();
        check_growth(sketching(empty), hashes, 400);
    }
}
