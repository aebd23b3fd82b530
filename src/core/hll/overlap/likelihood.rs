//! The joint maximum-likelihood estimator of Ertl (2017), "New Cardinality Estimation Methods for
//! HyperLogLog Sketches", arXiv:1706.07290.
//!
//! Under a Poisson model, values only in `a`, only in `b` and in both reach each register at three
//! rates, and we look for the rates that make the pairs of registers most likely.

use std::array;
use std::cmp::Ordering;

use crate::core::hash::MAX_RANK;
use crate::core::loglog::registers::weight;

/// Far enough to saturate every register.
const MAX_RATE: f64 = 1e21;
/// A step that moves no rate by more than this share of its set is the last.
const TOLERANCE: f64 = 1e-6;
const MAX_STEPS: usize = 60;

/// Values for each register: only in `a`, only in `b`, and in both.
type Rates = [f64; 3];
type Matrix = [[f64; 3]; 3];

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
        let highest = |ranks: &[u8]| ranks.iter().copied().fold(0, u8::max);
        let side = usize::from(highest(a).max(highest(b))) + 1;
        // Four counts to a pair, so that a run of one pair does not wait on one count.
        let (mut counts, mut places) = (vec![[0_u32; 4]; side * side], [0; 512]);
        for (a, b) in a.chunks(places.len()).zip(b.chunks(places.len())) {
            // The places have a loop of their own, so that it is vectorized.
            for ((place, &a), &b) in places.iter_mut().zip(a).zip(b) {
                *place = u16::from(a) * side as u16 + u16::from(b);
            }
            for places in places[..a.len()].as_chunks::<4>().0 {
                (0..4).for_each(|i| counts[usize::from(places[i])][i] += 1);
            }
        }

        let mut ranks = vec![Relations::default(); side];
        for (a, row) in counts.chunks(side).enumerate() {
            for (b, counts) in row.iter().enumerate() {
                let count = f64::from(counts.iter().sum::<u32>());
                match a.cmp(&b) {
                    Ordering::Less => {
                        ranks[a].a_lower += count;
                        ranks[b].b_higher += count;
                    }
                    Ordering::Greater => {
                        ranks[a].a_higher += count;
                        ranks[b].b_lower += count;
                    }
                    Ordering::Equal => ranks[a].equal += count,
                }
            }
        }
        Self((0..).zip(ranks).filter(|(_, n)| *n != Relations::default()).collect())
    }

    /// Newton's method, among the rates that are not negative.
    pub(super) fn most_likely_rates(&self) -> Rates {
        let any = |count: fn(&Relations) -> f64| {
            self.0.iter().any(|(rank, n)| *rank > 0 && count(n) > 0.0)
        };
        // Where one sketch lies wholly below the other, any overlap is as likely as none.
        let is_telling = any(|n| n.equal) || (any(|n| n.a_higher) && any(|n| n.b_higher));
        // A register that only one rate can explain keeps that rate above zero.
        let may_vanish = [!any(|n| n.a_higher), !any(|n| n.b_higher), true];

        let mut rates = self.rough_rates(is_telling);
        for _ in 0..MAX_STEPS {
            let (gradient, curvature) = self.derivatives(rates);
            let mut is_free = [true, true, is_telling];
            let step = loop {
                let step = solve(curvature, gradient, is_free);
                match (0..3).find(|&i| is_free[i] && rates[i] == 0.0 && step[i] <= 0.0) {
                    Some(held) => is_free[held] = false,
                    None => break step,
                }
            };
            let next = advance(rates, step, may_vanish);
            let sets = [next[0] + next[2], next[1] + next[2], next[0].min(next[1]) + next[2]];
            let is_last = (0..3).all(|i| step[i].abs() <= TOLERANCE * sets[i]);
            rates = next;
            if is_last {
                break;
            }
        }
        rates
    }

    /// By inclusion and exclusion, kept away from zero.
    fn rough_rates(&self, is_telling: bool) -> Rates {
        let a = self.rough_rate(|n| n.a_lower + n.a_higher);
        let b = self.rough_rate(|n| n.b_lower + n.b_higher);
        let either = self.rough_rate(|n| n.a_higher + n.b_higher);
        let share = ((a + b - either) / a.min(b)).clamp(0.05, 0.95);
        let both = if is_telling { share * a.min(b) } else { 0.0 };
        [a - both, b - both, both]
    }

    /// The HyperLogLog estimate for one side: linear counting, or else the raw one.
    fn rough_rate(&self, unequal: impl Fn(&Relations) -> f64) -> f64 {
        let counts = self.0.iter().map(|(rank, n)| (*rank, unequal(n) + n.equal));
        let (mut registers, mut zeros, mut total) = (0.0, 0.0, 0.0);
        for (rank, count) in counts {
            (registers, total) = (registers + count, total + count * weight(rank));
            zeros += if rank == 0 { count } else { 0.0 };
        }
        if zeros > 0.1 * registers { f64::ln(registers / zeros) } else { 0.72 * registers / total }
    }

    /// The gradient of the log-likelihood, and its Hessian with the sign turned.
    fn derivatives(&self, [a, b, x]: Rates) -> (Rates, Matrix) {
        let (mut gradient, mut curvature) = ([0.0; 3], [[0.0; 3]; 3]);
        for &(rank, n) in &self.0 {
            let w = weight(rank.min(MAX_RANK - 1));
            // No value rose above this rank...
            if rank < MAX_RANK {
                gradient[0] -= w * (n.a_lower + n.equal + n.a_higher);
                gradient[1] -= w * (n.b_lower + n.equal + n.b_higher);
                gradient[2] -= w * (n.a_lower + n.equal + n.b_lower);
            }
            if rank == 0 {
                continue;
            }
            // ...and some value reached it. `hit` is the chance that one of a rate did.
            let [hit_a, hit_b, hit_x] = [a, b, x].map(|rate| -(-rate * w).exp_m1());
            let (miss_a, miss_b, miss_x) = (1.0 - hit_a, 1.0 - hit_b, 1.0 - hit_x);
            // Adds `count` times the logarithm of a chance. Its first derivatives are `w` times
            // `slopes`. Its second are `-w²` times the slope that two rates share, but for `a` and
            // `b` together, where they are `w²` times `crossed`.
            let mut add = |count: f64, chance: f64, slopes: Rates, crossed: f64| {
                if count > 0.0 {
                    let [a, b, x] = slopes;
                    let with_x = |slope: f64| if x > 0.0 { slope } else { 0.0 };
                    let shared = [
                        [a, -crossed, with_x(a)],
                        [-crossed, b, with_x(b)],
                        [with_x(a), with_x(b), x],
                    ];
                    let (inverse, scale) = (1.0 / chance, count * w);
                    for i in 0..3 {
                        gradient[i] += scale * inverse * slopes[i];
                        for j in 0..3 {
                            let bend = shared[i][j] + slopes[i] * slopes[j] * inverse;
                            curvature[i][j] += scale * w * inverse * bend;
                        }
                    }
                }
            };
            let (miss_ax, miss_bx) = (miss_a * miss_x, miss_b * miss_x);
            add(n.a_higher, hit_a, [miss_a, 0.0, 0.0], 0.0);
            add(n.b_higher, hit_b, [0.0, miss_b, 0.0], 0.0);
            add(n.a_lower, hit_x + miss_x * hit_a, [miss_ax, 0.0, miss_ax], 0.0);
            add(n.b_lower, hit_x + miss_x * hit_b, [0.0, miss_bx, miss_bx], 0.0);
            let slopes = [miss_ax * hit_b, miss_bx * hit_a, miss_x * (1.0 - hit_a * hit_b)];
            add(n.equal, hit_x + miss_x * hit_a * hit_b, slopes, miss_ax * miss_b);
        }
        (gradient, curvature)
    }
}

/// Newton's step for the free rates. Where the likelihood is not concave, the diagonal is raised
/// until it seems so (Marquardt 1963).
fn solve(curvature: Matrix, gradient: Rates, is_free: [bool; 3]) -> Rates {
    // The likelihood may be linear in a rate.
    let least = (0..3).map(|i| curvature[i][i]).filter(|&it| it > 0.0).fold(f64::MAX, f64::min);
    let attempt = |damping: f64| {
        let mut rows: [[f64; 4]; 3] = array::from_fn(|i| {
            array::from_fn(|j| match (is_free[i], j) {
                (false, _) => f64::from(i == j),
                (true, 3) => gradient[i],
                (true, _) if i == j => curvature[i][i] + damping * curvature[i][i].max(least),
                (true, _) => curvature[i][j] * f64::from(is_free[j]),
            })
        });
        for pivot in 0..3 {
            let row = rows[pivot];
            if row[pivot].is_nan() || row[pivot] <= 0.0 {
                return None;
            }
            for other in (0..3).filter(|&other| other != pivot) {
                let factor = rows[other][pivot] / row[pivot];
                (0..4).for_each(|j| rows[other][j] -= factor * row[j]);
            }
        }
        let step: Rates = array::from_fn(|i| rows[i][3] / rows[i][i]);
        step.iter().all(|it| it.is_finite()).then_some(step)
    };
    (-5..8).find_map(|power| attempt(100_f64.powi(power))).unwrap_or_default()
}

/// Takes as much of a step as keeps every pair of registers possible.
fn advance(rates: Rates, step: Rates, may_vanish: [bool; 3]) -> Rates {
    /// The most that one step may take from what must stay above zero.
    const BITE: f64 = 0.8;
    let share_of =
        |room: f64, change: f64| if change < 0.0 { room / -change } else { f64::INFINITY };
    let own: Rates = array::from_fn(|i| {
        share_of(if may_vanish[i] { rates[i] } else { BITE * rates[i] }, step[i])
    });
    let sets = [0, 1].map(|i| share_of(BITE * (rates[i] + rates[2]), step[i] + step[2]));
    let share = own.into_iter().chain(sets).fold(1.0, f64::min);
    array::from_fn(|i| match may_vanish[i] && own[i] <= share {
        true => 0.0,
        false => (rates[i] + share * step[i]).clamp(0.0, MAX_RATE),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rates_found_leave_no_way_up() {
        let mut rng = fastrand::Rng::with_seed(1);
        for case in 0..400 {
            let (k, scale) = (16 << rng.u8(..7), 10_f64.powf(7.0 * rng.f64() - 0.5));
            let [a, b, x] = [0, 1, 2].map(|part| {
                let rate = if case >> part & 7 == 1 { 0.0 } else { scale * rng.f64() };
                let rank = |_| (rate / -rng.f64().ln()).log2().ceil() as u8;
                (0..k).map(rank).collect::<Vec<_>>()
            });
            let [a, b] =
                [a, b].map(|own| own.iter().zip(&x).map(|(a, b)| *a.max(b)).collect::<Vec<_>>());
            let pairs = Pairs::count(&a, &b);
            let rates = pairs.most_likely_rates();
            let (gradient, size) = (pairs.derivatives(rates).0, rates.iter().sum::<f64>());
            for (rate, slope) in rates.into_iter().zip(gradient) {
                let gain = if rate > 0.0 { slope.abs() } else { slope } * size;
                assert!(gain < 1e-3, "case {case}: {gradient:?} at {rates:?}");
            }
        }
    }
}
