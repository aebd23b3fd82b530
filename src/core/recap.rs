//! Recaps, which spare a sliding window from replaying its rows.
//!
//! A *recap* stands for a run of consecutive rows: whatever came before, adding it leaves the state
//! that adding those rows in order would. It is made from rows and from other recaps, and is about
//! as large as a sketch, however long the run.

use std::fmt::Debug;
use std::sync::Arc;

use super::bitmap::{And, Or};
use super::counter::{Counter, EntryOf, Merge, Partial};
use super::scratch::Scratch;

/// What a run is made of.
pub(crate) enum Part<'a, Row, Recap> {
    Row(&'a Row),
    Recap(&'a Recap),
}

pub(crate) type MergePart<'a, M> =
    Part<'a, Arc<<M as Merge>::Source<'static>>, <M as Recaps>::Recap>;

/// A set of precisions, with bit `p` for precision `p`.
pub(crate) type Precisions = u32;

/// A sketch whose recap is the entries that can change it.
pub(crate) trait Thins: Counter {
    fn thinned(&self, entries: &[EntryOf<Self>], scratch: &mut Scratch) -> Vec<EntryOf<Self>>;
}

/// A way to combine stored sketches that can recap a run of them.
pub(crate) trait Recaps: Merge + Sized {
    type Recap: Debug + Send + Sync + 'static;
    type Shortcut: Shortcut<Self>;

    /// The precisions that a state can have because of this sketch, where a recap must know them.
    fn precisions_after(&self, _source: &Self::Source<'_>) -> Precisions {
        0
    }

    /// A recap of these parts for a state of any of these precisions, and the heap that it takes.
    /// It is `None` if adding the parts would fail, so that they are replayed for their error.
    fn recap(
        &self,
        parts: &[MergePart<'_, Self>],
        precisions: Precisions,
        scratch: &mut Scratch,
    ) -> Option<(Self::Recap, usize)>;

    /// Returns false if the recap does not suit this state, which must then be given its rows.
    #[must_use]
    fn add_recap(
        &self,
        state: &mut Self::State,
        recap: &Self::Recap,
        scratch: &mut Scratch,
    ) -> bool;
}

/// A quicker way than recaps to the states of some frames. `()` has none.
pub(crate) trait Shortcut<M: Merge>: Default + Debug + Send + Sync + 'static {
    /// The state of a frame's rows, if it has a way to that. Since it was last asked, so many rows
    /// have departed from the front, and any number have come at the back.
    fn state<'a>(
        &mut self,
        _departed: usize,
        _rows: impl ExactSizeIterator<Item = Option<&'a M::Source<'static>>> + Clone,
        _scratch: &mut Scratch,
    ) -> Option<M::State> {
        None
    }

    fn heap_size(&self) -> usize {
        0
    }
}

impl<M: Merge> Shortcut<M> for () {}

/// One whose result is the same however its rows are bracketed. Its recap is the state that it
/// would pass to the next stage of a query.
pub(crate) trait Associative: Merge {}

impl Associative for And {}
impl Associative for Or {}
#[cfg(any(feature = "views", test, fuzzing))]
impl Associative for super::hllpp::stored::Reunite {}

impl<M: Associative> Recaps for M {
    type Recap = Vec<u8>;
    type Shortcut = ();

    fn recap(
        &self,
        parts: &[MergePart<'_, Self>],
        _: Precisions,
        scratch: &mut Scratch,
    ) -> Option<(Vec<u8>, usize)> {
        let (mut state, mut bytes) = (self.empty(), Vec::new());
        for part in parts {
            match *part {
                Part::Row(source) => self.add(&mut state, source.as_ref(), scratch).ok()?,
                Part::Recap(recap) => self.merge_state(&mut state, recap, scratch).ok()?,
            }
        }
        state.write_state(scratch, &mut bytes);
        bytes.shrink_to_fit();
        let size = bytes.capacity();
        Some((bytes, size))
    }

    fn add_recap(&self, state: &mut M::State, recap: &Self::Recap, scratch: &mut Scratch) -> bool {
        self.merge_state(state, recap, scratch).is_ok()
    }
}
