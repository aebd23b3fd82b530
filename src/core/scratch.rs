//! Dropping the repeats from a log, through one table that all groups share.

use std::hash::{BuildHasher, RandomState};
use std::sync::LazyLock;

use super::hash::Entry;
use super::sorter::Sorter;

/// Chosen anew in each process, so that no stored sketch can be made to collide.
static MULTIPLIER: LazyLock<u64> = LazyLock::new(|| RandomState::new().hash_one(0) | 1);

/// Up to this many slots, the table is kept so empty that a probe almost always ends at once.
const SPACIOUS_SLOTS: usize = 1 << 16;

/// Working memory, which grows to suit the largest log.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    /// For coupons.
    pub(super) narrow: Table<u32>,
    /// For the hashes of Theta.
    pub(super) wide: Table<u64>,
    pub(super) sorter: Sorter,
}

impl Scratch {
    pub(crate) fn heap_size(&self) -> usize {
        self.narrow.heap_size() + self.wide.heap_size() + self.sorter.heap_size()
    }
}

/// A hash table of places in `distinct`, which is not cleared between logs: each log's places are
/// counted from a higher `base`, and a slot below that is vacant.
#[derive(Debug, Default)]
pub(super) struct Table<E> {
    slots: Vec<u32>,
    base: u32,
    /// It starts with `NONE`, which is thus always a repeat.
    distinct: Vec<E>,
    /// The entries of all logs so far, and how many of them were kept.
    seen: u64,
    kept: u64,
}

impl<E: Entry> Table<E> {
    /// The distinct entries of `first` and then `more`, in order of first arrival and without
    /// `NONE`. It stops at `limit` of them, and leaves the rest in `more` and after `first[..n]`,
    /// where `n` is the number returned.
    #[inline(always)]
    pub(super) fn distinct(
        &mut self,
        first: &[E],
        more: &mut impl ExactSizeIterator<Item = E>,
        limit: usize,
    ) -> (&mut [E], usize) {
        let offered = first.len() + more.len();
        let most = limit.min(offered);
        let size = (16 * most).min(SPACIOUS_SLOTS).max(4 * most).next_power_of_two();
        let expects_new = self.finds_few_repeats();
        if self.slots.len() < size || self.base.checked_add(most as u32 + 1).is_none() {
            (self.slots, self.base) = (vec![0; size], 1);
        }
        if self.distinct.len() <= most {
            self.distinct.resize(most + 1, E::NONE);
        }
        let (slots, distinct) = (&mut self.slots[..size], &mut self.distinct[..=most]);
        let (multiplier, shift, base) = (*MULTIPLIER, 64 - size.ilog2(), self.base);
        slots[0] = base;

        // A vacant slot leads to the entry's own new place, so that a repeat needs no branch. Where
        // repeats are rare, that branch can be predicted, and is twice as quick.
        let mut take = |entry: E, len: usize| {
            distinct[len] = entry;
            let mut at = (entry.into().wrapping_mul(multiplier) >> shift) as usize;
            loop {
                let slot = &mut slots[at & (size - 1)];
                let place = slot.wrapping_sub(base) as usize;
                if expects_new && place >= len {
                    *slot = base + len as u32;
                    return len + 1;
                }
                let place = place.min(len);
                if distinct[place] == entry {
                    *slot = base + place as u32;
                    return len + usize::from(place == len);
                }
                at += 1;
            }
        };
        let (mut len, mut read) = (1, 0);
        while len <= most && read < first.len() {
            (len, read) = (take(first[read], len), read + 1);
        }
        while len <= most
            && let Some(entry) = more.next()
        {
            len = take(entry, len);
        }
        self.base += len as u32;
        self.seen += (read + offered - first.len() - more.len()) as u64;
        self.kept += len as u64 - 1;
        (&mut self.distinct[1..len], read)
    }

    /// Whether under a sixteenth of the entries so far were dropped.
    pub(super) fn finds_few_repeats(&self) -> bool {
        16 * (self.seen - self.kept) < self.seen
    }

    fn heap_size(&self) -> usize {
        self.slots.capacity() * size_of::<u32>() + self.distinct.capacity() * size_of::<E>()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_log_sees_the_entries_of_an_earlier_one_even_as_the_base_runs_out() {
        for (values, are_repeats_rare) in [(200, false), (3000, true)] {
            let (mut table, mut rng) = (Table::default(), fastrand::Rng::with_seed(1));
            for round in 0..2000 {
                if round % 100 == 99 {
                    table.base = table.base.max(u32::MAX - rng.u32(..400));
                }
                let log: Vec<_> = (0..rng.usize(..300)).map(|_| rng.u32(..values)).collect();
                let (first, more) = log.split_at(rng.usize(..=log.len()));
                let (limit, mut seen) = (rng.usize(..250), HashSet::from([u32::NONE]));
                let expected = log.iter().filter(|&&entry| seen.insert(entry)).take(limit);
                let (found, _) = table.distinct(first, &mut more.iter().copied(), limit);
                assert!(found.iter().eq(expected));
            }
            assert_eq!(table.finds_few_repeats(), are_repeats_rare);
        }
    }
}
