//! The union and the intersection of stored bitmaps, for the aggregates.

use std::borrow::Cow;
use std::convert::Infallible;

use super::set::Bitmap;
use crate::core::counter::Merge;
use crate::core::scratch::Scratch;

pub(crate) type Or = Combine<false>;
pub(crate) type And = Combine<true>;

#[derive(Debug)]
pub(crate) struct Combine<const INTERSECTS: bool>;

impl<const INTERSECTS: bool> Combine<INTERSECTS> {
    #[inline]
    fn apply(state: &mut Bitmap, stored: &[u8]) {
        if INTERSECTS { state.intersect(stored) } else { state.unite(stored) }
    }
}

impl<const INTERSECTS: bool> Merge for Combine<INTERSECTS> {
    type State = Bitmap;
    type Source<'a> = Cow<'a, [u8]>;
    type Error = Infallible;

    #[inline]
    fn empty(&self) -> Bitmap {
        if INTERSECTS { Bitmap::Full } else { Bitmap::EMPTY }
    }

    fn parse(stored: &[u8]) -> Result<Self::Source<'_>, Infallible> {
        Ok(Cow::Borrowed(stored))
    }

    fn keep(source: &Self::Source<'_>) -> (Self::Source<'static>, usize) {
        (Cow::Owned(source.to_vec()), source.len())
    }

    fn add(
        &self,
        state: &mut Bitmap,
        source: &Self::Source<'_>,
        _: &mut Scratch,
    ) -> Result<(), Infallible> {
        Self::apply(state, source);
        Ok(())
    }

    #[inline]
    fn add_in_place(state: &mut Bitmap, stored: &[u8]) -> bool {
        let is_dense = matches!(state, Bitmap::Dense(_));
        if is_dense {
            Self::apply(state, stored);
        }
        is_dense
    }

    fn write_state_of(_: &Self::Source<'_>, stored: &[u8], out: &mut Vec<u8>) {
        Bitmap::write_state_of(stored, out);
    }

    fn merge_state(
        &self,
        state: &mut Bitmap,
        other: &[u8],
        _: &mut Scratch,
    ) -> Result<(), Infallible> {
        match INTERSECTS {
            true => state.intersect_state(other),
            false => state.unite_state(other),
        }
        Ok(())
    }
}
