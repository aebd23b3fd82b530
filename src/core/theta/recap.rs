//! How Theta's aggregates [recap](crate::core::recap) a run of rows.

use super::{EXACT, Intersect, Sample, Sorted, ThetaView, Unite};
use crate::core::counter::{Counter, Merge};
use crate::core::recap::{Associative, MergePart, Part, Precisions, Recaps, Thins};
use crate::core::scratch::Scratch;

impl Thins for Sample {
    /// The nominal number of the lowest hashes, and the next, which sets theta.
    fn thinned(&self, hashes: &[u64], scratch: &mut Scratch) -> Vec<u64> {
        let most = (1_usize << self.precision()) + 1;
        let (distinct, _) = scratch.wide.distinct(hashes, &mut std::iter::empty(), usize::MAX);
        if distinct.len() > most {
            distinct.select_nth_unstable(most);
        }
        distinct[..most.min(distinct.len())].to_vec()
    }
}

impl Associative for Unite {}

/// An intersection is not associative: if it runs out of hashes while it is exact, it ignores every
/// later theta. So a recap keeps that moment, in up to three sketches:
///
/// 1. The intersection of the first rows, for as long as it is exact and has hashes.
/// 2. The row that ends that.
/// 3. What the rest can still do: empty the result, or lower its theta and drop hashes.
impl Recaps for Intersect {
    type Recap = Vec<ThetaView<'static>>;
    type Shortcut = ();

    fn recap(
        &self,
        parts: &[MergePart<'_, Self>],
        _: Precisions,
        _: &mut Scratch,
    ) -> Option<(Self::Recap, usize)> {
        let mut sources: Vec<&ThetaView<'static>> = Vec::new();
        for part in parts {
            match *part {
                Part::Row(source) => sources.push(source),
                Part::Recap(recap) => sources.extend(recap),
            }
        }

        let (mut exact, mut rest) = (None::<Sorted>, sources.as_slice());
        while let [source, later @ ..] = rest {
            let next = match &exact {
                Some(shared) => intersection(shared.clone(), &[*source])?,
                None => Sorted::of(source).ok()?,
            };
            if next.theta != EXACT || next.hashes.is_empty() {
                break;
            }
            (exact, rest) = (Some(next), later);
        }

        let mut kept = Vec::with_capacity(3);
        if let Some(shared) = &exact {
            kept.push(as_source(shared)?);
        }
        kept.extend(rest.first().map(|source| source.kept()));
        let lowest = rest.iter().min_by_key(|source| source.theta());
        if let Some(empty) = rest.iter().find(|source| source.is_empty()) {
            kept.push(empty.kept());
        } else if let Some(lowest) = lowest.filter(|source| source.theta() < EXACT) {
            kept.push(as_source(&intersection(Sorted::of(lowest).ok()?, rest)?)?);
        }
        let (recap, sizes): (Self::Recap, Vec<usize>) = kept.into_iter().unzip();
        let size = recap.capacity() * size_of::<ThetaView>() + sizes.iter().sum::<usize>();
        Some((recap, size))
    }

    fn add_recap(
        &self,
        state: &mut Self::State,
        recap: &Self::Recap,
        scratch: &mut Scratch,
    ) -> bool {
        recap.iter().all(|source| self.add(state, source, scratch).is_ok())
    }
}

fn intersection(mut shared: Sorted, sources: &[&ThetaView]) -> Option<Sorted> {
    sources.iter().try_for_each(|source| shared.intersect(source)).ok()?;
    Some(shared)
}

fn as_source(sorted: &Sorted) -> Option<(ThetaView<'static>, usize)> {
    let mut stored = Vec::new();
    sorted.write(&mut stored);
    let kept = ThetaView::parse(&stored).ok()?.kept();
    Some(kept)
}
