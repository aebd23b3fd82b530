//! Running seeded trials, and summing up their errors.

use std::num::NonZero;
use std::thread;

/// One trial's supply of distinct values: consecutive integers, as IDs often are, from a random
/// start.
pub struct Values {
    next: i64,
}

impl Values {
    /// Passes `count` new values to `consume`, in batches.
    pub fn feed(&mut self, count: usize, mut consume: impl FnMut(&[i64])) {
        const BATCH: i64 = 4096;
        let end = self.next + count as i64;
        let mut batch = Vec::new();
        while self.next < end {
            let stop = end.min(self.next + BATCH);
            batch.clear();
            batch.extend(self.next..stop);
            consume(&batch);
            self.next = stop;
        }
    }
}

/// The outcome of each trial, in order. `trial` is given its number and its values.
pub fn run<T: Send>(
    seed: usize,
    trials: usize,
    trial: impl Fn(usize, Values) -> T + Sync,
) -> Vec<T> {
    let mut rng = fastrand::Rng::with_seed(seed as u64);
    let starts: Vec<i64> = (0..trials).map(|_| rng.i64(..) / 2).collect();
    let threads = thread::available_parallelism().map_or(1, NonZero::get);
    let share = |first: usize| -> Vec<(usize, T)> {
        let numbers = (first..trials).step_by(threads);
        numbers.map(|number| (number, trial(number, Values { next: starts[number] }))).collect()
    };
    let share = &share;
    let mut outcomes: Vec<(usize, T)> = Vec::new();
    thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|first| scope.spawn(move || share(first))).collect();
        for worker in workers {
            outcomes.extend(worker.join().expect("a trial panicked"));
        }
    });
    outcomes.sort_by_key(|&(number, _)| number);
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The errors of some estimates, as shares of the true count.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    pub trials: usize,
    pub bias: f64,
    pub rms: f64,
}

impl Errors {
    pub fn of(estimates: impl IntoIterator<Item = f64>, truth: usize) -> Self {
        let errors: Vec<f64> =
            estimates.into_iter().map(|estimate| estimate / truth as f64 - 1.0).collect();
        Self {
            trials: errors.len(),
            bias: mean(errors.iter().copied()),
            rms: mean(errors.iter().map(|error| error * error)).sqrt(),
        }
    }
}
