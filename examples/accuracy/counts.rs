//! The error of a distinct count, for each of the three estimators.

use std::f64::consts::LN_2;

use datafusion_hll::core::hll::{LgK, Sketch, SketchView};
use datafusion_hll::core::hllpp::HllPlusPlus;

use crate::stored::Pair;
use crate::trials::{self, Errors};

/// How many sketches a merged one is the union of.
const PARTS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub enum Estimator {
    /// One sketch that saw every value.
    Single,
    /// The union of sketches that each saw some.
    Merged,
    /// `approx_count_distinct`.
    Approx,
}

impl Estimator {
    pub fn name(self) -> &'static str {
        match self {
            Self::Single => "single",
            Self::Merged => "merged",
            Self::Approx => "approx",
        }
    }

    /// The relative standard error for a count far above the number of registers.
    pub fn theory(self, registers: usize) -> f64 {
        let variance = match self {
            Self::Single => LN_2,
            Self::Merged | Self::Approx => 3.0 * LN_2 - 1.0,
        };
        (variance / registers as f64).sqrt()
    }
}

/// The same values in one sketch, and shared out among several.
struct Sketches {
    single: Sketch,
    parts: [Sketch; PARTS],
}

impl Sketches {
    fn new(lg_k: LgK) -> Self {
        Self { single: Sketch::new(lg_k), parts: std::array::from_fn(|_| Sketch::new(lg_k)) }
    }

    fn update(&mut self, values: &[i64]) {
        self.single.update_longs(values);
        for (part, share) in self.parts.iter_mut().zip(values.chunks(values.len().div_ceil(PARTS)))
        {
            part.update_longs(share);
        }
    }

    fn merged(&self) -> Sketch {
        let mut union = Sketch::new(self.single.lg_k());
        for part in &self.parts {
            let stored = part.to_bytes();
            union.merge(&SketchView::parse(&stored).expect("a sketch reads back"));
        }
        union
    }
}

/// For each trial, a single and a merged sketch of the same `size` values.
pub fn single_and_merged(lg_k: LgK, size: usize, trials: usize) -> Vec<Pair> {
    trials::run(size + usize::from(lg_k.get()), trials, |_, mut values| {
        let mut sketches = Sketches::new(lg_k);
        values.feed(size, |batch| sketches.update(batch));
        [sketches.single.to_bytes(), sketches.merged().to_bytes()]
    })
}

/// A setting of `approx_count_distinct`.
#[derive(Clone, Copy)]
pub struct Approx {
    pub relative_sd: f64,
}

impl Approx {
    const DEFAULT: Self = Self { relative_sd: 0.05 };

    /// The number that Spark chooses.
    pub fn registers(self) -> usize {
        1 << ((2.0 * (1.106 / self.relative_sd).log2()).ceil() as u32)
    }

    pub fn errors(self, size: usize, trials: usize) -> Errors {
        let estimates = trials::run(size, trials, |_, mut values| {
            let mut sketch = self.sketch();
            values.feed(size, |batch| sketch.update_longs(batch));
            sketch.estimate() as f64
        });
        Errors::of(estimates, size)
    }

    fn sketch(self) -> HllPlusPlus {
        HllPlusPlus::new(self.relative_sd).expect("the study uses valid settings")
    }
}

#[derive(Debug)]
pub struct Point {
    pub estimator: Estimator,
    pub size: usize,
    pub errors: Errors,
    pub theory: f64,
}

/// The errors at each of the rising `sizes`, with `approx_count_distinct` at its default.
///
/// A trial counts on from one size to the next, so neighbouring points are not independent.
/// `trials_at` must not rise with the size.
pub fn curve(lg_k: LgK, sizes: &[usize], trials_at: impl Fn(usize) -> usize + Sync) -> Vec<Point> {
    let runs: Vec<Vec<[f64; 3]>> = trials::run(0, trials_at(sizes[0]), |number, mut values| {
        let (mut sketches, mut approx) = (Sketches::new(lg_k), Approx::DEFAULT.sketch());
        let (mut estimates, mut counted) = (Vec::new(), 0);
        for &size in sizes.iter().take_while(|&&size| number < trials_at(size)) {
            values.feed(size - counted, |batch| {
                sketches.update(batch);
                approx.update_longs(batch);
            });
            counted = size;
            estimates.push([
                sketches.single.estimate().round(),
                sketches.merged().estimate().round(),
                approx.estimate() as f64,
            ]);
        }
        estimates
    });

    let registers = 1_usize << lg_k.get();
    let columns = [
        (Estimator::Single, registers),
        (Estimator::Merged, registers),
        (Estimator::Approx, Approx::DEFAULT.registers()),
    ];
    let mut points = Vec::new();
    for (column, (estimator, registers)) in columns.into_iter().enumerate() {
        for (step, &size) in sizes.iter().enumerate() {
            let estimates = runs.iter().filter_map(|run| run.get(step)).map(|row| row[column]);
            points.push(Point {
                estimator,
                size,
                errors: Errors::of(estimates, size),
                theory: estimator.theory(registers),
            });
        }
    }
    points
}
