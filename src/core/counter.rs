//! What an aggregate asks of any family of sketch.
//!
//! | Step of DataFusion's `Accumulator` | Trait |
//! |---|---|
//! | `update_batch` and `merge_batch` | [`Counter`] for values, [`Merge`] for stored sketches |
//! | `state` and `size` | [`Partial`] |
//! | `evaluate` | [`Storable`] for bytes, [`Estimate`] for a count |

use std::collections::HashMap;
use std::fmt::Debug;

use super::hash::Scheme;
use super::scratch::Scratch;

/// What a [`Counter`] takes in for each value.
pub(crate) type EntryOf<C> = <<C as Counter>::Scheme as Scheme>::Entry;

/// What is kept for the whole input, or for one group. Its work may be put off, so even reading it
/// takes `&mut self`.
pub(crate) trait Partial: Clone + Debug + Send + Sync + 'static {
    fn heap_size(&self) -> usize;
    /// Starts loading the memory that the next row will touch.
    fn prefetch(&self);
    /// Appends the bytes that carry it to the next stage of a query. They live only as long as the
    /// query, so they are no storage format. No bytes at all mean that no input was seen.
    fn write_state(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>);
}

/// A sketch that counts values, once they are hashed to entries. Any entry may be `NONE`.
pub(crate) trait Counter: Partial {
    type Scheme: Scheme;
    type Error: Debug;

    /// An empty sketch of the same precision.
    fn fresh(&self) -> Self;
    fn scheme(&self) -> Self::Scheme;
    /// The base-2 logarithm of the size that it grows to.
    fn precision(&self) -> u8;

    /// Takes an entry if it has room for it, with no branch on the entry.
    #[must_use]
    fn push(&mut self, entry: EntryOf<Self>) -> bool;
    /// Takes entries in order, making room as it needs to.
    fn extend(&mut self, entries: &[EntryOf<Self>], scratch: &mut Scratch);
    /// Starts loading the memory that [`Self::extend`] will touch for so many entries.
    fn prefetch_for(&self, _entries: usize) {}
    /// A rank at or below which no value matters any more. It may take a pass over the sketch.
    fn floor(&self) -> u8;

    /// Appends the state of a sketch like this one that has seen one value.
    fn write_state_of(&self, entry: EntryOf<Self>, out: &mut Vec<u8>);
    /// The entry, if that is what [`Self::write_state_of`] wrote.
    fn as_one(&self, state: &[u8]) -> Option<EntryOf<Self>>;
    fn merge_state(&mut self, state: &[u8], scratch: &mut Scratch) -> Result<(), Self::Error>;
}

/// One whose result is a sketch to store.
pub(crate) trait Storable {
    /// What a user can do when the results of many groups are too large.
    const SHRINKING: &'static str = "use a lower lgConfigK or lgNomEntries";

    /// Does the work that was put off, and says how long the bytes will be.
    fn stored_size(&mut self, scratch: &mut Scratch) -> usize;
    /// Appends the bytes that Spark writes. More rows may follow.
    fn store(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>);

    /// The same, when no rows will follow. It must come right after [`Self::stored_size`], whose
    /// work it does not repeat. Debug builds check that where it matters.
    fn store_last(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>) {
        self.store(scratch, out);
    }

    fn to_stored(&mut self, scratch: &mut Scratch) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.stored_size(scratch));
        self.store(scratch, &mut bytes);
        bytes
    }
}

/// One that can say how many values it has seen, as Spark would.
pub(crate) trait Estimate {
    /// More rows may follow.
    fn estimate(&mut self, scratch: &mut Scratch) -> i64;

    /// The same, when no rows will follow.
    #[inline]
    fn last_estimate(&mut self, scratch: &mut Scratch) -> i64 {
        self.estimate(scratch)
    }
}

/// A way to combine stored sketches, with its options.
pub(crate) trait Merge: Debug + Send + Sync + 'static {
    type State: Partial + Storable;
    /// A stored sketch that has been checked.
    type Source<'a>: Debug + Send + Sync;
    type Error;

    fn empty(&self) -> Self::State;
    fn parse(stored: &[u8]) -> Result<Self::Source<'_>, Self::Error>;
    /// Makes the checks that [`Self::add`] may skip, depending on the state.
    fn check_whole(_source: &Self::Source<'_>) -> Result<(), Self::Error> {
        Ok(())
    }
    /// A copy for a window to add again and again, and the heap that it takes.
    fn keep(source: &Self::Source<'_>) -> (Self::Source<'static>, usize);

    fn add(
        &self,
        state: &mut Self::State,
        source: &Self::Source<'_>,
        scratch: &mut Scratch,
    ) -> Result<(), Self::Error>;

    /// Adds a stored sketch if that is quick, and cannot fail or change the state's heap.
    #[must_use]
    fn add_in_place(_state: &mut Self::State, _stored: &[u8]) -> bool {
        false
    }

    /// Appends the state of one sketch, which was parsed from `stored`.
    fn write_state_of(source: &Self::Source<'_>, stored: &[u8], out: &mut Vec<u8>);
    fn merge_state(
        &self,
        state: &mut Self::State,
        other: &[u8],
        scratch: &mut Scratch,
    ) -> Result<(), Self::Error>;
}

/// The heap of a hash table, which keeps an eighth of its slots vacant, and a byte for each slot.
pub(crate) fn table_size<K, V>(table: &HashMap<K, V>) -> usize {
    match table.capacity() {
        0 => 0,
        capacity => capacity.next_power_of_two() * (size_of::<(K, V)>() + 1),
    }
}
