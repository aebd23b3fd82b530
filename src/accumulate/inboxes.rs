//! Where the entries of large groups wait, side by side, until each has enough to take at once.
//!
//! Thousands of logs lie on as many pages, and a row's place in one is known only after a load,
//! which holds up the rows behind it. Here the places of many rows are found first, from a byte for
//! each group, and then the entries are stored.

use std::ops::RangeInclusive;

use crate::core::hash::Entry;

/// The entries in a full inbox.
const CAPACITY: usize = 128;

/// Fewer groups keep their logs in the cache, and more would have tens of megabytes of inboxes.
const GROUPS: RangeInclusive<usize> = 256..=1 << 16;

/// The rows whose places are found together.
const RUN: usize = 512;

#[derive(Debug, Default)]
pub(super) struct Inboxes<E> {
    /// How many entries each group has been sent, modulo 256.
    sent: Vec<u8>,
    inboxes: Vec<[E; CAPACITY]>,
}

impl<E: Entry> Inboxes<E> {
    /// Whether groups that hold this much heap are large enough to have inboxes. Once they have
    /// them, they keep them until they are half as large.
    pub(super) fn suit(&self, groups: usize, heap_size: usize) -> bool {
        let least = size_of::<[E; CAPACITY]>() / if self.sent.is_empty() { 2 } else { 4 };
        GROUPS.contains(&groups) && heap_size >= groups * least
    }

    /// Sends each entry to its group, one of `groups`. An inbox that fills is given to `take`.
    #[inline(always)]
    pub(super) fn send(
        &mut self,
        groups: usize,
        indices: &[usize],
        entries: &[E],
        mut take: impl FnMut(usize, &[E]),
    ) {
        self.sent.resize(groups, 0);
        self.inboxes.resize(groups, [E::NONE; CAPACITY]);
        let (sent, inboxes, mut turns) = (&mut self.sent[..], &mut self.inboxes[..], [0; RUN]);
        for (indices, entries) in indices.chunks(RUN).zip(entries.chunks(RUN)) {
            for (&group, turn) in indices.iter().zip(&mut turns) {
                *turn = sent[group];
                sent[group] = turn.wrapping_add(1);
            }
            for ((&group, &turn), &entry) in indices.iter().zip(&turns).zip(entries) {
                let place = usize::from(turn) % CAPACITY;
                inboxes[group][place] = entry;
                if place == CAPACITY - 1 {
                    take(group, &inboxes[group]);
                }
            }
        }
    }

    /// Gives each group's waiting entries to `take`, and frees the inboxes.
    pub(super) fn close(&mut self, mut take: impl FnMut(usize, &[E])) {
        let Self { sent, inboxes } = std::mem::take(self);
        for (group, (sent, inbox)) in sent.into_iter().zip(&inboxes).enumerate() {
            take(group, &inbox[..usize::from(sent) % CAPACITY]);
        }
    }

    pub(super) fn heap_size(&self) -> usize {
        self.sent.capacity() + self.inboxes.capacity() * size_of::<[E; CAPACITY]>()
    }
}
