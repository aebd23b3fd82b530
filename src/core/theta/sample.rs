//! The lowest hashes of a set, behind a log.
//!
//! Spark trims a sketch to its nominal size before it writes it, so the bytes depend only on the
//! set. That leaves us free to gather hashes in any order, and to drop the highest now and then.

use super::format::{self, InvalidTheta, ThetaView};
use super::{EXACT, LgNomEntries, estimate, is_kept};
use crate::core::counter::{Counter, Estimate, Partial, Storable};
use crate::core::hash::murmur3::Murmur3Word;
use crate::core::log::Log;
use crate::core::scratch::Scratch;
use crate::core::sorter::ascends;

/// Every hash below theta that has come, some perhaps more than once.
#[derive(Clone, Debug)]
pub(crate) struct Sample(Log<u64, Theta>);

#[derive(Clone, Copy, Debug)]
struct Theta(u64);

impl Default for Theta {
    fn default() -> Self {
        Self(EXACT)
    }
}

impl Sample {
    #[inline]
    pub(crate) fn new(LgNomEntries(lg_entries): LgNomEntries) -> Self {
        Self(Log::new(lg_entries))
    }

    /// Adds the values of a stored sketch. The lower theta holds for both.
    pub(crate) fn unite(
        &mut self,
        source: &ThetaView,
        scratch: &mut Scratch,
    ) -> Result<(), InvalidTheta> {
        self.lower_theta(source.theta());
        let hashes = source.hashes_below(self.theta())?;
        // Most groups of a final stage get only a few large states, so those make no room for more.
        let (len, capacity) = (self.0.entries().len(), self.0.capacity());
        if len == 0 && (capacity..=2 << self.precision()).contains(&hashes.len()) {
            self.0.refill(&hashes, hashes.len());
        } else if len + hashes.len() > capacity && 2 * hashes.len() > len {
            self.settle(&hashes, Then::Nothing, scratch);
        } else {
            self.extend(&hashes, scratch);
        }
        Ok(())
    }

    #[inline(always)]
    fn theta(&self) -> u64 {
        self.0.settled().map_or(EXACT, |theta| theta.0)
    }

    fn lower_theta(&mut self, theta: u64) {
        if theta < self.theta() {
            if self.0.settled().is_none() {
                self.0.grow(self.0.capacity());
            }
            self.0.retain(|hash| hash < theta);
            self.set_theta(theta);
        }
    }

    /// A short log has no room for it, and then it must be [`EXACT`].
    fn set_theta(&mut self, theta: u64) {
        match self.0.split() {
            Some((_, settled)) => *settled = Theta(theta),
            None => debug_assert_eq!(theta, EXACT),
        }
    }

    /// Where repeats are rare, a large log does not look for them. It grows to its full size, and
    /// from then on sheds.
    fn make_room(&mut self, scratch: &mut Scratch) {
        let (nominal, capacity) = (1 << self.precision(), self.0.capacity());
        if (nominal / 2..2 * nominal).contains(&capacity) && scratch.wide.finds_few_repeats() {
            self.0.grow(2 * nominal);
        } else if !self.shed(scratch) {
            self.settle(&[], Then::MakeRoom, scratch);
        }
    }

    /// Drops the hashes that are surely too high, without sorting, and says whether that left little
    /// more than the nominal number. Enough stay for a later [`Self::settle`] to find the true theta.
    fn shed(&mut self, scratch: &mut Scratch) -> bool {
        let (nominal, hashes) = (1 << self.precision(), self.0.entries());
        if hashes.len() <= nominal || !scratch.wide.finds_few_repeats() {
            return false;
        }
        let Some(theta) = scratch.sorter.cut(hashes, self.theta(), nominal + 1) else {
            return false;
        };
        self.lower_theta(theta);
        self.0.entries().len() <= nominal + nominal / 8
    }

    /// Takes in more hashes, which are below theta, and drops the repeats. If that leaves more than
    /// the nominal number, the lowest stay, in order, and the next is the new theta.
    #[inline(never)]
    fn settle(&mut self, more: &[u64], then: Then, scratch: &mut Scratch) {
        let (nominal, mut theta) = (1 << self.precision(), self.theta());
        let (logged, Scratch { wide, sorter, .. }) = (self.0.entries(), scratch);
        let sorts = |len| len > nominal || then == Then::Sort;
        // Sorting drops repeats too, but where they fill a log, the table drops them sooner.
        let sorted = (sorts(logged.len() + more.len()) && then != Then::MakeRoom)
            .then(|| sorter.lowest([logged, more], theta, nominal + 1))
            .flatten();
        let mut kept = match sorted {
            Some(sorted) => sorted,
            None => match wide.distinct(logged, &mut more.iter().copied(), usize::MAX).0 {
                distinct if !sorts(distinct.len()) => distinct,
                distinct => match sorter.lowest([distinct, &[]], theta, nominal + 1) {
                    Some(sorted) => sorted,
                    None => sorter.lowest_of_any([distinct, &[]], nominal + 1),
                },
            },
        };
        if let Some(&next) = kept.get(nominal) {
            (theta, kept) = (next, &kept[..nominal]);
        }
        let capacity = match then {
            Then::MakeRoom => self.0.roomy(kept.len(), 2 * nominal),
            Then::Sort | Then::Nothing => kept.len(),
        };
        self.0.refill(kept, capacity);
        self.set_theta(theta);
    }

    /// Whether the log holds just the hashes to store, in ascending order.
    fn is_sorted(&self) -> bool {
        let hashes = self.0.entries();
        hashes.len() <= 1 << self.precision() && ascends(hashes)
    }

    fn sort(&mut self, scratch: &mut Scratch) {
        if !self.is_sorted() {
            self.settle(&[], Then::Sort, scratch);
        }
    }
}

/// What a log needs besides being settled.
#[derive(Clone, Copy, PartialEq)]
enum Then {
    MakeRoom,
    Sort,
    Nothing,
}

impl Partial for Sample {
    #[inline]
    fn heap_size(&self) -> usize {
        self.0.heap_size()
    }

    #[inline(always)]
    fn prefetch(&self) {
        self.0.prefetch();
    }

    /// The state is a stored sketch that is not compressed, and need not be sorted or trimmed.
    fn write_state(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>) {
        // The next stage drops repeats too, so here it is done only to make the state smaller.
        let is_small = self.theta() == EXACT && self.0.entries().len() <= 1 << self.precision();
        if !(is_small && scratch.wide.finds_few_repeats() || self.shed(scratch)) {
            self.settle(&[], Then::Nothing, scratch);
        }
        format::write_plain(self.theta(), self.0.entries(), out);
    }
}

impl Counter for Sample {
    type Scheme = Murmur3Word;
    type Error = InvalidTheta;

    #[inline(always)]
    fn fresh(&self) -> Self {
        Self(Log::new(self.precision()))
    }

    fn scheme(&self) -> Murmur3Word {
        Murmur3Word
    }

    #[inline(always)]
    fn precision(&self) -> u8 {
        self.0.precision()
    }

    #[inline(always)]
    fn push(&mut self, hash: u64) -> bool {
        self.0.push(hash, is_kept(hash, self.theta()))
    }

    fn extend(&mut self, mut hashes: &[u64], scratch: &mut Scratch) {
        let room = |log: &Log<u64, Theta>| log.capacity() - log.entries().len();
        while !hashes.is_empty() {
            if room(&self.0) <= self.0.capacity() / 8 {
                self.make_room(scratch);
            }
            let (theta, (now, later)) =
                (self.theta(), hashes.split_at(hashes.len().min(room(&self.0))));
            if self.0.append(now.iter().copied(), |hash| is_kept(hash, theta)) {
                hashes = later;
            }
        }
    }

    #[inline]
    fn prefetch_for(&self, hashes: usize) {
        self.0.prefetch_room(hashes);
    }

    /// A hash is its word less the last bit, so a word below twice theta has this many zeros.
    fn floor(&self) -> u8 {
        self.theta().leading_zeros() as u8 - 1
    }

    #[inline(always)]
    fn write_state_of(&self, hash: u64, out: &mut Vec<u8>) {
        if is_kept(hash, EXACT) {
            format::write_plain(EXACT, &[hash], out);
        }
    }

    #[inline(always)]
    fn as_one(&self, state: &[u8]) -> Option<u64> {
        format::as_single(state)
    }

    fn merge_state(&mut self, state: &[u8], scratch: &mut Scratch) -> Result<(), InvalidTheta> {
        if !state.is_empty() {
            self.unite(&ThetaView::parse_operand(state)?, scratch)?;
        }
        Ok(())
    }
}

impl Storable for Sample {
    fn stored_size(&mut self, scratch: &mut Scratch) -> usize {
        self.sort(scratch);
        format::size(self.theta(), self.0.entries())
    }

    fn store(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>) {
        self.sort(scratch);
        format::write_compressed(self.theta(), self.0.entries(), out);
    }
}

impl Estimate for Sample {
    fn estimate(&mut self, scratch: &mut Scratch) -> i64 {
        if !self.is_sorted() {
            self.settle(&[], Then::Nothing, scratch);
        }
        estimate(self.0.entries().len(), self.theta())
    }
}
