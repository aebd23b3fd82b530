//! The entries that a sketch has been given and has not yet dealt with.
//!
//! Groups are visited at random, so whatever a row does to its group costs a cache miss and a
//! mispredicted branch. Appending to a log is the least that it can do. The sketch deals with a
//! full log at once, in the cache.
//!
//! To deal with entries is to *settle* them. What that leaves beside the log is its `Settled`: a
//! HyperLogLog that has taken them in, or a Theta sketch's threshold.

use super::hash::Entry;
use super::simd::{CACHE_LINE, prefetch};

/// Entries in order of arrival, none of them `NONE`, in 32 bytes with a precision and a word for
/// what has been made of earlier ones.
#[derive(Clone, Debug)]
pub(super) enum Log<E: Entry, Settled> {
    /// No heap, and nothing settled.
    Short {
        precision: u8,
        /// Wide enough to leave no padding before coupons, which makes a new log ten times as quick.
        len: u16,
        entries: E::Few,
    },
    Long {
        precision: u8,
        len: u32,
        entries: Box<[E]>,
        settled: Settled,
    },
}

impl<E: Entry, Settled: Default> Log<E, Settled> {
    #[inline]
    pub(super) fn new(precision: u8) -> Self {
        Self::Short { precision, len: 0, entries: E::Few::default() }
    }

    #[inline(always)]
    pub(super) fn precision(&self) -> u8 {
        let (Self::Short { precision, .. } | Self::Long { precision, .. }) = self;
        *precision
    }

    #[inline]
    pub(super) fn set_precision(&mut self, new: u8) {
        let (Self::Short { precision, .. } | Self::Long { precision, .. }) = self;
        *precision = new;
    }

    #[inline(always)]
    pub(super) fn entries(&self) -> &[E] {
        match self {
            Self::Short { len, entries, .. } => &entries.as_ref()[..usize::from(*len)],
            Self::Long { len, entries, .. } => &entries[..*len as usize],
        }
    }

    #[inline(always)]
    pub(super) fn capacity(&self) -> usize {
        match self {
            Self::Short { entries, .. } => entries.as_ref().len(),
            Self::Long { entries, .. } => entries.len(),
        }
    }

    #[inline(always)]
    pub(super) fn settled(&self) -> Option<&Settled> {
        match self {
            Self::Short { .. } => None,
            Self::Long { settled, .. } => Some(settled),
        }
    }

    #[inline]
    pub(super) fn heap_size(&self) -> usize {
        match self {
            Self::Short { .. } => 0,
            Self::Long { entries, .. } => size_of_val(&**entries),
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self) {
        if let Self::Long { len, entries, .. } = self {
            prefetch(entries.as_ptr().wrapping_add(*len as usize));
        }
    }

    /// Prefetches the slots that so many more entries will take.
    #[inline]
    pub(super) fn prefetch_room(&self, more: usize) {
        if let Self::Long { len, entries, .. } = self {
            let room = entries[*len as usize..].iter().take(more);
            room.step_by(CACHE_LINE / size_of::<E>()).for_each(|slot| prefetch(slot));
        }
    }

    /// Appends an entry if it is wanted, or returns false if the log is full.
    #[inline(always)]
    #[must_use]
    pub(super) fn push(&mut self, entry: E, is_wanted: bool) -> bool {
        match self {
            Self::Short { len, entries, .. } => {
                let Some(slot) = entries.as_mut().get_mut(usize::from(*len)) else { return false };
                (*slot, *len) = (entry, *len + u16::from(is_wanted));
            }
            Self::Long { len, entries, .. } => {
                let Some(slot) = entries.get_mut(*len as usize) else { return false };
                (*slot, *len) = (entry, *len + u32::from(is_wanted));
            }
        }
        true
    }

    /// Appends the entries that are wanted, or returns false if they might not all fit.
    #[inline(always)]
    #[must_use]
    pub(super) fn append(
        &mut self,
        more: impl ExactSizeIterator<Item = E>,
        is_wanted: impl Fn(E) -> bool,
    ) -> bool {
        let mut len = self.entries().len();
        let slots = self.slots();
        if more.len() > slots.len() - len {
            return false;
        }
        for entry in more {
            slots[len] = entry;
            len += usize::from(is_wanted(entry));
        }
        self.set_len(len);
        true
    }

    /// Appends the first `count` of some entries, by copying them all if there is room.
    #[inline(always)]
    #[must_use]
    pub(super) fn append_first<const N: usize>(&mut self, count: usize, more: [E; N]) -> bool {
        let Self::Long { len, entries, .. } = self else { return false };
        let Some(slots) = entries[*len as usize..].first_chunk_mut() else { return false };
        (*slots, *len) = (more, *len + count as u32);
        true
    }

    /// Keeps the entries that are wanted.
    #[inline(always)]
    pub(super) fn retain(&mut self, is_wanted: impl Fn(E) -> bool) {
        let len = self.entries().len();
        let kept = move_to_front(&mut self.slots()[..len], is_wanted);
        self.set_len(kept);
    }

    /// Replaces the entries, and grows to `capacity` if it is smaller.
    #[inline]
    pub(super) fn refill(&mut self, entries: &[E], capacity: usize) {
        if capacity > self.capacity() {
            self.clear_to_capacity(capacity);
        }
        self.slots()[..entries.len()].copy_from_slice(entries);
        self.set_len(entries.len());
    }

    /// Moves the entries to the heap, with this capacity.
    pub(super) fn grow(&mut self, capacity: usize) {
        // Zeroed as a whole, a new page takes no memory until it is written.
        let (len, mut entries) = (self.entries().len(), vec![E::NONE; capacity]);
        entries[..len].copy_from_slice(self.entries());
        self.replace(entries.into(), len);
    }

    /// Empties the log, and moves it to the heap with this capacity. What is settled is kept.
    pub(super) fn clear_to_capacity(&mut self, capacity: usize) -> &mut Settled {
        self.replace(vec![E::NONE; capacity].into(), 0)
    }

    fn replace(&mut self, entries: Box<[E]>, len: usize) -> &mut Settled {
        let settled = self.split().map(|(_, settled)| std::mem::take(settled)).unwrap_or_default();
        *self = Self::Long { precision: self.precision(), len: len as u32, entries, settled };
        self.split().expect("it was just made long").1
    }

    /// The entries of a log on the heap, and what is settled.
    #[inline]
    pub(super) fn split(&mut self) -> Option<(&mut [E], &mut Settled)> {
        match self {
            Self::Short { .. } => None,
            Self::Long { len, entries, settled, .. } => {
                Some((&mut entries[..*len as usize], settled))
            }
        }
    }

    /// Makes the first `new` slots the entries. They must have been written.
    #[inline(always)]
    fn set_len(&mut self, new: usize) {
        debug_assert!(new <= self.capacity());
        match self {
            Self::Short { len, .. } => *len = new as u16,
            Self::Long { len, .. } => *len = new as u32,
        }
    }

    #[inline(always)]
    fn slots(&mut self) -> &mut [E] {
        match self {
            Self::Short { entries, .. } => entries.as_mut(),
            Self::Long { entries, .. } => entries,
        }
    }

    /// The capacity that leaves room to work in after `len` distinct entries, up to `most`. A log
    /// that is at most half full stays as it is, so a group that repeats itself stays small.
    pub(super) fn roomy(&self, len: usize, most: usize) -> usize {
        match self.capacity() {
            capacity if 2 * len <= capacity + 1 => capacity,
            _ if len <= 8 => 2 * len.next_power_of_two(),
            _ => (4 * len).min(most).max(len),
        }
    }
}

/// Gathers the entries that are wanted, in order and with no branch on them, and counts them.
#[inline(always)]
pub(super) fn move_to_front<E: Entry>(
    entries: &mut [E],
    mut is_wanted: impl FnMut(E) -> bool,
) -> usize {
    let mut kept = 0;
    for at in 0..entries.len() {
        let entry = entries[at];
        entries[kept] = entry;
        kept += usize::from(is_wanted(entry));
    }
    kept
}
