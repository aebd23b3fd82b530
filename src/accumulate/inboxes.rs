//! Where the entries of large groups wait, side by side, until each has enough to take at once.
//!
//! Thousands of logs lie on as many pages, and a row's place in one is known only once its group
//! is loaded. Here the place comes from one byte for each group, and those bytes stay in the cache.

use std::ops::RangeInclusive;

use super::Groups;
use crate::core::counter::{Counter, EntryOf};
use crate::core::hash::Entry;
use crate::core::scratch::Scratch;
use crate::core::simd::prefetch;

/// The entries in a full inbox.
const CAPACITY: usize = 128;

/// Fewer groups keep their logs in the cache, and more would have tens of megabytes of inboxes.
const GROUPS: RangeInclusive<usize> = 256..=1 << 16;

/// How many rows ahead of its use a place in an inbox is prefetched.
const LOOKAHEAD: usize = 24;

type Inbox<C> = [EntryOf<C>; CAPACITY];

#[derive(Debug)]
pub(super) struct Inboxes<C: Counter> {
    /// How many entries each group has been sent, modulo 256.
    sent: Vec<u8>,
    inboxes: Vec<Inbox<C>>,
}

impl<C: Counter> Inboxes<C> {
    pub(super) fn new() -> Self {
        Self { sent: Vec::new(), inboxes: Vec::new() }
    }

    /// Whether these groups are large enough to have inboxes. Once they have them, they keep them
    /// until they are half as large.
    pub(super) fn suit(&self, groups: &Groups<C>) -> bool {
        let least = size_of::<Inbox<C>>() / if self.sent.is_empty() { 2 } else { 4 };
        GROUPS.contains(&groups.len()) && groups.heap_size() >= groups.len() * least
    }

    /// Sends each entry to its group's inbox, and then gives the groups those that filled.
    pub(super) fn send(
        &mut self,
        groups: &mut Groups<C>,
        indices: &[usize],
        entries: &[EntryOf<C>],
        scratch: &mut Scratch,
    ) {
        self.sent.resize(groups.len(), 0);
        self.inboxes.resize(groups.len(), [Entry::NONE; CAPACITY]);
        let full = self.fill(indices, entries);
        for (at, (group, inbox)) in full.iter().enumerate() {
            // A sketch is prefetched, and then what it points to.
            let ahead = |by| full.get(at + by).map(|&(group, _)| groups.get(group));
            ahead(3).inspect(|&sketch| prefetch(sketch));
            ahead(1).inspect(|sketch| sketch.prefetch_for(CAPACITY));
            groups.change(*group, |sketch| sketch.extend(inbox, scratch));
        }
    }

    /// Returns a copy of each inbox that fills, with its group, in order. Not being inlined keeps
    /// the variables of its loop off the stack.
    #[inline(never)]
    fn fill(&mut self, indices: &[usize], entries: &[EntryOf<C>]) -> Vec<(usize, Inbox<C>)> {
        let inboxes = &mut self.inboxes[..self.sent.len()];
        let sent = &mut self.sent[..];
        let mut full = Vec::with_capacity(2 * entries.len() / CAPACITY);
        for (at, (&group, &entry)) in indices.iter().zip(entries).enumerate() {
            let place = |group: usize| usize::from(sent[group]) % CAPACITY;
            indices.get(at + LOOKAHEAD).inspect(|&&later| prefetch(&inboxes[later][place(later)]));
            let place = place(group);
            sent[group] = sent[group].wrapping_add(1);
            inboxes[group][place] = entry;
            if place == CAPACITY - 1 {
                full.push((group, inboxes[group]));
            }
        }
        full
    }

    /// Gives each group its waiting entries, and frees the inboxes.
    pub(super) fn close(&mut self, groups: &mut Groups<C>, scratch: &mut Scratch) {
        let Self { sent, inboxes } = std::mem::replace(self, Self::new());
        for (group, (sent, inbox)) in sent.into_iter().zip(&inboxes).enumerate() {
            let waiting = &inbox[..usize::from(sent) % CAPACITY];
            groups.change(group, |sketch| sketch.extend(waiting, scratch));
        }
    }

    pub(super) fn heap_size(&self) -> usize {
        self.sent.capacity() + self.inboxes.capacity() * size_of::<Inbox<C>>()
    }
}
