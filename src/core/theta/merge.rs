//! The running union and intersection behind `theta_union_agg` and `theta_intersection_agg`.
//! The state of either is a stored sketch.

use super::format::{self, InvalidTheta, ThetaView};
use super::{EXACT, LgNomEntries, Sample, Sorted};
use crate::core::counter::{Counter, Merge, Partial, Storable};
use crate::core::scratch::Scratch;

/// A way to take in one more stored sketch.
pub(crate) trait SetOperation: std::fmt::Debug + Send + Sync + 'static {
    type State: Partial + Storable;

    fn start(&self) -> Self::State;
    /// See [`Merge::check_whole`].
    fn check(source: &ThetaView) -> Result<(), InvalidTheta>;
    fn apply(
        state: &mut Self::State,
        source: &ThetaView,
        scratch: &mut Scratch,
    ) -> Result<(), InvalidTheta>;

    /// See [`Merge::add_in_place`].
    fn apply_in_place(_state: &mut Self::State, _stored: &[u8]) -> bool {
        false
    }
}

impl<O: SetOperation> Merge for O {
    type State = O::State;
    type Source<'a> = ThetaView<'a>;
    type Error = InvalidTheta;

    fn empty(&self) -> O::State {
        self.start()
    }

    fn parse(stored: &[u8]) -> Result<ThetaView<'_>, InvalidTheta> {
        ThetaView::parse_operand(stored)
    }

    fn check_whole(source: &ThetaView) -> Result<(), InvalidTheta> {
        O::check(source)
    }

    fn keep(source: &ThetaView) -> (ThetaView<'static>, usize) {
        source.kept()
    }

    fn add(
        &self,
        state: &mut O::State,
        source: &ThetaView,
        scratch: &mut Scratch,
    ) -> Result<(), InvalidTheta> {
        O::apply(state, source, scratch)
    }

    #[inline(always)]
    fn add_in_place(state: &mut O::State, stored: &[u8]) -> bool {
        O::apply_in_place(state, stored)
    }

    fn write_state_of(_: &ThetaView, stored: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(stored);
    }

    fn merge_state(
        &self,
        state: &mut O::State,
        other: &[u8],
        scratch: &mut Scratch,
    ) -> Result<(), InvalidTheta> {
        if other.is_empty() { Ok(()) } else { O::apply(state, &Self::parse(other)?, scratch) }
    }
}

#[derive(Debug)]
pub(crate) struct Unite(pub(crate) LgNomEntries);

impl SetOperation for Unite {
    type State = Sample;

    fn start(&self) -> Sample {
        Sample::new(self.0)
    }

    fn check(source: &ThetaView) -> Result<(), InvalidTheta> {
        Ok(source.hashes_below(EXACT).map(drop)?)
    }

    fn apply(
        union: &mut Sample,
        source: &ThetaView,
        scratch: &mut Scratch,
    ) -> Result<(), InvalidTheta> {
        union.unite(source, scratch)
    }

    #[inline(always)]
    fn apply_in_place(union: &mut Sample, stored: &[u8]) -> bool {
        format::as_single(stored).is_some_and(|hash| union.push(hash))
    }
}

#[derive(Debug)]
pub(crate) struct Intersect;

/// Of no sketches there is no intersection yet. Spark then gives the empty sketch.
#[derive(Clone, Debug)]
pub(crate) struct Intersection(Option<Sorted>);

impl SetOperation for Intersect {
    type State = Intersection;

    fn start(&self) -> Intersection {
        Intersection(None)
    }

    fn check(source: &ThetaView) -> Result<(), InvalidTheta> {
        Sorted::of(source).map(drop)
    }

    fn apply(
        state: &mut Intersection,
        source: &ThetaView,
        _: &mut Scratch,
    ) -> Result<(), InvalidTheta> {
        match &mut state.0 {
            Some(shared) => shared.intersect(source)?,
            None => state.0 = Some(Sorted::of(source)?),
        }
        Ok(())
    }
}

impl Partial for Intersection {
    fn heap_size(&self) -> usize {
        self.0.as_ref().map_or(0, |shared| shared.hashes.capacity() * size_of::<u64>())
    }

    fn prefetch(&self) {}

    fn write_state(&mut self, _: &mut Scratch, out: &mut Vec<u8>) {
        self.0.iter().for_each(|shared| shared.write(out));
    }
}

impl Storable for Intersection {
    fn stored_size(&mut self, _: &mut Scratch) -> usize {
        let empty = Sorted::EMPTY;
        let Sorted { theta, hashes } = self.0.as_ref().unwrap_or(&empty);
        format::size(*theta, hashes)
    }

    fn store(&mut self, _: &mut Scratch, out: &mut Vec<u8>) {
        self.0.as_ref().unwrap_or(&Sorted::EMPTY).write(out);
    }
}
