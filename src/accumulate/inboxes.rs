//! Where the entries of large groups wait, side by side, until each has enough to take at once.
//!
//! Thousands of logs lie on as many pages, and a row's place in one is known only once its group
//! is loaded. Here the place comes from one short length for each group, and those stay in the
//! cache. A group's registers are loaded once for each full inbox, so larger groups get larger ones.

use super::Groups;
use crate::core::counter::{Counter, EntryOf};
use crate::core::hash::Entry;
use crate::core::scratch::Scratch;
use crate::core::simd::{CACHE_LINE, prefetch};

/// The entries in a full inbox of the smallest size, and of the largest.
const SMALLEST: usize = 128;
const LARGEST: usize = 512;

/// Fewer groups keep their logs in the cache.
const FEWEST_GROUPS: usize = 256;

/// The most bytes that all the inboxes take. Groups that are too many for this get none.
const BUDGET: usize = 32 << 20;

/// How many full inboxes are set aside before their groups take them.
const FULL_AT_ONCE: usize = 32;

#[derive(Debug)]
pub(super) struct Inboxes<C: Counter> {
    /// The entries in a full inbox, or zero while there are no inboxes.
    capacity: usize,
    lens: Vec<u16>,
    entries: Vec<EntryOf<C>>,
}

/// Copies of inboxes that filled, in order, and their groups.
struct FullInboxes<E> {
    groups: Vec<usize>,
    entries: Vec<E>,
}

impl<C: Counter> Inboxes<C> {
    pub(super) fn new() -> Self {
        Self { capacity: 0, lens: Vec::new(), entries: Vec::new() }
    }

    /// From one inbox to the next. Were it a power of two, the ends of groups that grow alike would
    /// compete for a few sets of the cache.
    fn stride(capacity: usize) -> usize {
        capacity + CACHE_LINE / size_of::<EntryOf<C>>()
    }

    /// Opens, resizes or closes the inboxes to suit these groups, and says whether there are any.
    pub(super) fn fit(&mut self, groups: &mut Groups<C>, scratch: &mut Scratch) -> bool {
        let capacity = self.capacity_for(groups);
        if capacity != self.capacity {
            self.close(groups, scratch);
            self.capacity = capacity;
        }
        if capacity > 0 {
            self.lens.resize(groups.len(), 0);
            let (needed, held) = (groups.len() * Self::stride(capacity), self.entries.capacity());
            if needed > held {
                let room = (2 * held).clamp(needed, BUDGET / size_of::<EntryOf<C>>());
                self.entries.reserve_exact(room - self.entries.len());
            }
            self.entries.resize(needed, Entry::NONE);
        }
        capacity > 0
    }

    /// An inbox takes about the memory of the average group, if the budget allows. It stays as it
    /// is until that has doubled, or fallen to a quarter.
    fn capacity_for(&self, groups: &Groups<C>) -> usize {
        let for_each_group = |bytes: usize| bytes / groups.len().max(1) / size_of::<EntryOf<C>>();
        let most = for_each_group(BUDGET).saturating_sub(Self::stride(0)).min(LARGEST);
        if groups.len() < FEWEST_GROUPS || most < SMALLEST {
            return 0;
        }
        let suits = |average| (self.capacity / 4..2 * self.capacity).contains(&average);
        match for_each_group(groups.heap_size()) {
            average if suits(average) && self.capacity <= most => self.capacity,
            average if average < SMALLEST / 2 => 0,
            average => 1 << average.clamp(SMALLEST, most).ilog2(),
        }
    }

    /// Sends each entry to its group's inbox, and gives the groups those that fill.
    pub(super) fn send(
        &mut self,
        groups: &mut Groups<C>,
        indices: &[usize],
        entries: &[EntryOf<C>],
        scratch: &mut Scratch,
    ) {
        let mut full = FullInboxes {
            groups: Vec::new(),
            entries: Vec::with_capacity(FULL_AT_ONCE * self.capacity),
        };
        let mut sent = 0;
        while sent < indices.len() {
            sent += self.fill(&indices[sent..], &entries[sent..], &mut full);
            for (at, inbox) in full.entries.chunks(self.capacity).enumerate() {
                // A sketch is prefetched, and then what it points to.
                let ahead = |by| full.groups.get(at + by).map(|&group| groups.get(group));
                ahead(3).inspect(|&sketch| prefetch(sketch));
                ahead(1).inspect(|sketch| sketch.prefetch_for(inbox.len()));
                groups.change(full.groups[at], |sketch| sketch.extend(inbox, scratch));
            }
        }
    }

    /// Takes rows until enough inboxes have filled, and says how many rows. Not being inlined
    /// keeps the variables of its loop off the stack.
    #[inline(never)]
    fn fill(
        &mut self,
        indices: &[usize],
        entries: &[EntryOf<C>],
        full: &mut FullInboxes<EntryOf<C>>,
    ) -> usize {
        let (capacity, lens, inboxes) = (self.capacity, &mut self.lens[..], &mut self.entries[..]);
        let stride = Self::stride(capacity);
        full.groups.clear();
        full.entries.clear();
        for (row, (&group, &entry)) in indices.iter().zip(entries).enumerate() {
            let (start, len) = (group * stride, usize::from(lens[group]));
            inboxes[start + len] = entry;
            // The group's next row is far off, which is time enough to load its place.
            prefetch(inboxes.as_ptr().wrapping_add(start + len + 1));
            lens[group] = len as u16 + 1;
            if len + 1 == capacity {
                lens[group] = 0;
                if full.add(group, &inboxes[start..][..capacity]) == FULL_AT_ONCE {
                    return row + 1;
                }
            }
        }
        indices.len()
    }

    /// Gives each group its waiting entries, and frees the inboxes.
    pub(super) fn close(&mut self, groups: &mut Groups<C>, scratch: &mut Scratch) {
        let Self { capacity, lens, entries } = std::mem::replace(self, Self::new());
        for (group, len) in lens.into_iter().enumerate() {
            let waiting = &entries[group * Self::stride(capacity)..][..len.into()];
            groups.change(group, |sketch| sketch.extend(waiting, scratch));
        }
    }

    pub(super) fn heap_size(&self) -> usize {
        self.lens.capacity() * size_of::<u16>() + self.entries.capacity() * size_of::<EntryOf<C>>()
    }
}

impl<E: Copy> FullInboxes<E> {
    /// Adds an inbox, and says how many there are.
    #[cold]
    fn add(&mut self, group: usize, inbox: &[E]) -> usize {
        self.groups.push(group);
        self.entries.extend_from_slice(inbox);
        self.groups.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::theta::{LgNomEntries, Sample};

    #[test]
    fn inboxes_keep_to_their_budget_as_groups_join() {
        let (empty, scratch) = (Sample::new(LgNomEntries::DEFAULT), &mut Scratch::default());
        let (mut groups, mut inboxes, mut capacities) = (Groups::new(), Inboxes::new(), Vec::new());
        let mut large = empty.clone();
        large.extend(&Vec::from_iter(1..=300), scratch);
        for len in (1000..=40_000).step_by(1000) {
            groups.grow_to(len, || empty.clone());
            (len - 1000..len).for_each(|group| groups.change(group, |it| *it = large.clone()));
            inboxes.fit(&mut groups, scratch);
            assert!(inboxes.entries.capacity() * size_of::<u64>() <= BUDGET, "{len} groups");
            capacities.push(inboxes.capacity);
        }
        capacities.dedup();
        assert_eq!(capacities, [512, 256, 128, 0]);
    }
}
