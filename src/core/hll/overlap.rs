//! How two sets overlap, from their sketches.
//!
//! For dense sketches this is the joint maximum-likelihood estimator of Ertl (2017), "New
//! Cardinality Estimation Methods for HyperLogLog Sketches", arXiv:1706.07290. Under a Poisson
//! model, values only in `a`, only in `b` and in both reach each register at three rates, and we
//! look for the rates that make the pairs of registers most likely.

use std::array;
use std::borrow::Cow;
use std::cmp::Ordering;

use super::dense::registers_of;
use super::format::Body;
use super::{LgK, SketchView, estimate};
use crate::core::registers::{self, MAX_RANK, weight};

/// The estimated number of values in both sets, and in the first alone.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Overlap {
    pub(crate) both: f64,
    pub(crate) only_first: f64,
}

impl Overlap {
    pub(crate) fn of(a: &SketchView, b: &SketchView) -> Self {
        if a.is_empty() || b.is_empty() {
            return Self { both: 0.0, only_first: a.estimate() };
        }
        let is_dense = |view: &&SketchView| matches!(view.body, Body::Registers { .. });
        match [a, b].into_iter().filter(is_dense).map(SketchView::lg_k).min() {
            Some(lg_k) => Self::of_registers(a, b, lg_k),
            None => Self::of_coupons(a, b),
        }
    }

    fn of_coupons(a: &SketchView, b: &SketchView) -> Self {
        let (a, b) = (a.sorted_coupons(), b.sorted_coupons());
        let shared = a.iter().filter(|coupon| b.binary_search(coupon).is_ok()).count();
        let [a, b, either] =
            [a.len(), b.len(), a.len() + b.len() - shared].map(estimate::of_coupons);
        let both = (a + b - either).clamp(0.0, a.min(b));
        Self { both, only_first: a - both }
    }

    fn of_registers(a: &SketchView, b: &SketchView, lg_k: LgK) -> Self {
        // Working from the smaller set makes the result the same for either order of arguments.
        let (size_a, size_b) = (a.estimate(), b.estimate());
        let (ours, theirs) = (registers_at(a, lg_k), registers_at(b, lg_k));
        let a_is_smaller = (size_a, &ours) <= (size_b, &theirs);
        let (small, large) = if a_is_smaller { (ours, theirs) } else { (theirs, ours) };
        let [only_small, only_large, both] = Pairs::count(&small, &large).most_likely_rates();

        // The rates give shares of each sketch's own estimate, so the figures add up with it.
        let share = |part: f64, other: f64| {
            if part > 0.0 { part / (part + other) } else { 0.0 }
        };
        let only_a = if a_is_smaller { only_small } else { only_large };
        Self {
            both: size_a.min(size_b) * share(both, only_small),
            only_first: size_a * share(only_a, both),
        }
    }
}

fn registers_at<'a>(view: &'a SketchView, lg_k: LgK) -> Cow<'a, [u8]> {
    match &view.body {
        Body::Registers { registers, .. } if view.lg_k() == lg_k => Cow::Borrowed(registers),
        Body::Registers { registers, .. } => {
            registers::folded(registers, lg_k.registers()).into_vec().into()
        }
        Body::Coupons { .. } => registers_of(lg_k, view.coupons()).into_vec().into(),
    }
}

/// Values for each register: only in `a`, only in `b`, and in both.
type Rates = [f64; 3];

/// How many registers of one rank stand in each relation to the other sketch's.
#[derive(Clone, Copy, Default, PartialEq)]
struct Relations {
    a_lower: f64,
    a_higher: f64,
    b_lower: f64,
    b_higher: f64,
    equal: f64,
}

/// The sufficient statistic: the relations of each rank that occurs.
struct Pairs(Vec<(u8, Relations)>);

impl Pairs {
    fn count(a: &[u8], b: &[u8]) -> Self {
        let mut ranks = [Relations::default(); MAX_RANK as usize + 1];
        for (&a, &b) in a.iter().zip(b) {
            let (a, b) = (usize::from(a), usize::from(b));
            match a.cmp(&b) {
                Ordering::Less => {
                    ranks[a].a_lower += 1.0;
                    ranks[b].b_higher += 1.0;
                }
                Ordering::Greater => {
                    ranks[a].a_higher += 1.0;
                    ranks[b].b_lower += 1.0;
                }
                Ordering::Equal => ranks[a].equal += 1.0,
            }
        }
        Self((0..).zip(ranks).filter(|(_, n)| *n != Relations::default()).collect())
    }

    /// Climbs the likelihood along one line after another. Besides the three axes there are the
    /// lines that keep a set's size, since the sketches fix those far better than the overlap.
    fn most_likely_rates(&self) -> Rates {
        const LINES: [Rates; 6] = [
            [1.0, 0.0, 0.0],
            [0.0, 1.0, 0.0],
            [0.0, 0.0, 1.0],
            [-1.0, -1.0, 1.0],
            [-1.0, 0.0, 1.0],
            [0.0, -1.0, 1.0],
        ];
        // Where the sketches say nothing of the overlap it stays at this start, which is zero.
        let mut rates = [
            self.rough_rate(|n| n.a_lower + n.a_higher),
            self.rough_rate(|n| n.b_lower + n.b_higher),
            0.0,
        ];
        for _ in 0..100 {
            let before = rates;
            for line in LINES {
                rates = self.climb(rates, line);
            }
            if (0..3).all(|i| (rates[i] - before[i]).abs() <= 1e-5 * rates[i]) {
                break;
            }
        }
        rates
    }

    /// The raw HyperLogLog estimate for one side.
    fn rough_rate(&self, unequal: impl Fn(&Relations) -> f64) -> f64 {
        let counts = self.0.iter().map(|(rank, n)| (weight(*rank), unequal(n) + n.equal));
        let (registers, total) = counts.fold((0.0, 0.0), |(m, z), (w, n)| (m + n, z + n * w));
        0.72 * registers / total
    }

    /// The most likely point on a line through `from` at which no rate is negative.
    fn climb(&self, from: Rates, line: Rates) -> Rates {
        let slope_at = |point: Rates, line: Rates| -> f64 {
            let gradient = self.gradient(point);
            (0..3).filter(|&i| line[i] != 0.0).map(|i| gradient[i] * line[i]).sum()
        };
        let line = if slope_at(from, line) < 0.0 { line.map(|step| -step) } else { line };
        let scale = (0..3)
            .filter(|&i| line[i] != 0.0)
            .map(|i| from[i])
            .fold(from[0].min(from[1]) + from[2], f64::max);
        let at = |distance: f64| array::from_fn(|i| from[i] + distance * line[i]);
        // The margin keeps rounding errors from driving us along a line that is flat.
        let rises = |distance: f64| slope_at(at(distance), line) * scale > 1e-7;

        let limit = (0..3).filter(|&i| line[i] < 0.0).map(|i| from[i]).fold(MAX_RATE, f64::min);
        // Steps grow until they pass the top, and then bisection closes in on it.
        let (mut low, mut high) = (0.0, limit.min(1e-9 * scale.max(1e-9)));
        while rises(high) {
            if high == limit {
                return at(limit);
            }
            (low, high) = (high, limit.min(16.0 * high));
        }
        for _ in 0..if low > 0.0 { 10 } else { 0 } {
            let middle = (low + high) / 2.0;
            *(if rises(middle) { &mut low } else { &mut high }) = middle;
        }
        at(low)
    }

    /// The gradient of the log-likelihood.
    fn gradient(&self, [a, b, x]: Rates) -> Rates {
        let mut gradient = [0.0; 3];
        for &(rank, n) in &self.0 {
            let w = weight(rank.min(MAX_RANK - 1));
            // No value rose above this rank...
            if rank < MAX_RANK {
                gradient[0] -= w * (n.a_lower + n.equal + n.a_higher);
                gradient[1] -= w * (n.b_lower + n.equal + n.b_higher);
                gradient[2] -= w * (n.a_lower + n.equal + n.b_lower);
            }
            // ...and some value reached it. `hit` is the chance that one of a rate did.
            if rank > 0 {
                let [hit_a, hit_b, hit_x] = [a, b, x].map(|rate| -(-rate * w).exp_m1());
                let (miss_a, miss_b, miss_x) = (1.0 - hit_a, 1.0 - hit_b, 1.0 - hit_x);
                let per =
                    |count: f64, chance: f64| if count > 0.0 { w * count / chance } else { 0.0 };
                let a_lower = per(n.a_lower, hit_x + miss_x * hit_a) * miss_a * miss_x;
                let b_lower = per(n.b_lower, hit_x + miss_x * hit_b) * miss_b * miss_x;
                let equal = per(n.equal, hit_x + miss_x * hit_a * hit_b) * miss_x;
                gradient[0] += a_lower + per(n.a_higher, hit_a) * miss_a + equal * miss_a * hit_b;
                gradient[1] += b_lower + per(n.b_higher, hit_b) * miss_b + equal * miss_b * hit_a;
                gradient[2] += a_lower + b_lower + equal * (1.0 - hit_a * hit_b);
            }
        }
        gradient
    }
}

/// Far enough to saturate every register.
const MAX_RATE: f64 = 1e21;
