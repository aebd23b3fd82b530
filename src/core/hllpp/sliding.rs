//! HyperLogLog++ over a queue, at a cost per value that does not depend on the queue's length.

use std::collections::{HashMap, VecDeque};

use super::estimate;
use crate::core::counter::table_size;
use crate::core::hash::{Coupon, NO_COUPON};
use crate::core::loglog::registers::weight;

/// Counts coupons that leave in the order in which they came.
///
/// This is the "list of future possible maxima" of Chabchoub and Hébrail (2010), "Sliding
/// HyperLogLog". The estimator's sum is kept up to date in fixed point, so it never drifts.
#[derive(Debug)]
pub(crate) struct SlidingCount {
    precision: u8,
    /// For each register in use, the ranks that are or may become its highest, oldest first.
    candidates: HashMap<u32, VecDeque<u8>>,
    candidate_bytes: usize,
    /// The sum of all registers' weights, times 2⁶³.
    total_weight: u128,
}

impl SlidingCount {
    pub(crate) fn new(precision: u8) -> Self {
        let total_weight = scaled_weight(0) << precision;
        Self { precision, candidates: HashMap::new(), candidate_bytes: 0, total_weight }
    }

    pub(crate) fn push(&mut self, coupon: Coupon) {
        self.edit(coupon, |ranks, rank| {
            while ranks.pop_back_if(|older| *older < rank).is_some() {}
            ranks.push_back(rank);
        });
    }

    /// Takes out the oldest coupon, which the caller supplies again.
    pub(crate) fn pop(&mut self, coupon: Coupon) {
        self.edit(coupon, |ranks, rank| {
            ranks.pop_front_if(|oldest| *oldest == rank);
        });
    }

    fn edit(&mut self, coupon: Coupon, change: impl FnOnce(&mut VecDeque<u8>, u8)) {
        if coupon == NO_COUPON {
            return;
        }
        let index = coupon & ((1 << self.precision) - 1);
        let ranks = self.candidates.entry(index).or_default();
        let highest = |ranks: &VecDeque<u8>| ranks.front().copied().unwrap_or(0);
        self.total_weight -= scaled_weight(highest(ranks));
        self.candidate_bytes -= ranks.capacity();
        change(ranks, (coupon >> self.precision) as u8);
        self.total_weight += scaled_weight(highest(ranks));
        if ranks.is_empty() {
            self.candidates.remove(&index);
        } else {
            self.candidate_bytes += ranks.capacity();
        }
    }

    pub(crate) fn estimate(&self) -> i64 {
        let zeros = (1 << self.precision) - self.candidates.len();
        estimate::dense(self.precision, zeros, self.total_weight as f64 * weight(63))
    }

    pub(crate) fn heap_size(&self) -> usize {
        table_size(&self.candidates) + self.candidate_bytes
    }
}

fn scaled_weight(rank: u8) -> u128 {
    1 << (63 - rank)
}
