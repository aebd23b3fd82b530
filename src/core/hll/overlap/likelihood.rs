//! The joint maximum-likelihood estimator of Ertl (2017), "New Cardinality Estimation Methods for
//! HyperLogLog Sketches", arXiv:1706.07290.
//!
//! Under a Poisson model, values only in `a`, only in `b` and in both reach each register at three
//! rates, and we look for the rates that make the pairs of registers most likely.

use std::array;
use std::cmp::Ordering;

use crate::core::registers::{MAX_RANK, weight};

/// Far enough to saturate every register.
const MAX_RATE: f64 = 1e21;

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
pub(super) struct Pairs(Vec<(u8, Relations)>);

impl Pairs {
    pub(super) fn count(a: &[u8], b: &[u8]) -> Self {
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
    pub(super) fn most_likely_rates(&self) -> Rates {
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
        if low > 0.0 {
            for _ in 0..10 {
                let middle = (low + high) / 2.0;
                (low, high) = if rises(middle) { (middle, high) } else { (low, middle) };
            }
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
