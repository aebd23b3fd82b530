//! The estimator of Heule, Nunkesser and Hall (2013), "HyperLogLog in Practice", with the choices
//! that Spark makes where the paper leaves room.
//!
//! While many registers are still at zero, their share gives the count, which is *linear counting*.
//! Later it comes from all the ranks, less a bias that the authors measured.

use std::cmp::Ordering;

use super::tables::{BIASES, RAW_ESTIMATES, THRESHOLDS};
use crate::core::loglog::registers::alpha;

/// How many neighbouring measurements of the bias are averaged.
const NEIGHBOURS: usize = 6;

/// The count when so few registers are in use that [`dense`] would choose linear counting.
pub(super) fn sparse(precision: u8, in_use: usize) -> i64 {
    let registers = 1_usize << precision;
    // Linear counting adds about n² / 2m, which rounds away for the smallest groups.
    if 2 * in_use * in_use <= registers {
        return in_use as i64;
    }
    linear_count(registers as f64, registers - in_use).round() as i64
}

/// The count, from the number of registers at zero and the sum of all registers' weights.
pub(super) fn dense(precision: u8, zeros: usize, total_weight: f64) -> i64 {
    let table = usize::from(precision) - 4;
    let m = (1_u64 << precision) as f64;
    let raw = alpha(1 << precision) * m * m / total_weight;
    if zeros > 0 {
        let linear = linear_count(m, zeros);
        if THRESHOLDS.get(table).is_some_and(|&limit| linear <= limit) || raw <= 2.5 * m {
            return linear.round() as i64;
        }
    }
    let is_biased = table < BIASES.len() && raw < 5.0 * m;
    (if is_biased { raw - bias(table, raw) } else { raw }).round() as i64
}

fn linear_count(registers: f64, zeros: usize) -> f64 {
    registers * (registers / zeros as f64).ln()
}

/// The mean bias of the measured raw estimates that are nearest to `raw`.
fn bias(table: usize, raw: f64) -> f64 {
    let estimates = RAW_ESTIMATES[table];
    let mut low = (bisect(estimates, raw) + 1).saturating_sub(NEIGHBOURS);
    let mut high = (low + NEIGHBOURS).min(estimates.len());
    while high < estimates.len() && (raw - estimates[high]).abs() < (raw - estimates[low]).abs() {
        low += 1;
        high += 1;
    }
    BIASES[table][low..high].iter().sum::<f64>() / (high - low) as f64
}

/// Where `target` belongs. The tables are not quite sorted, so the answer depends on the entries
/// probed: these are the ones that Java's binary search probes.
fn bisect(values: &[f64], target: f64) -> usize {
    let (mut start, mut end) = (0, values.len());
    while start < end {
        let middle = (start + end - 1) / 2;
        match values[middle].total_cmp(&target) {
            Ordering::Less => start = middle + 1,
            Ordering::Greater => end = middle,
            Ordering::Equal => return middle,
        }
    }
    start
}
