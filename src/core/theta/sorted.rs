//! Intersections and differences, which walk two ascending lists of hashes together.

use super::format::{self, InvalidTheta, ThetaView};
use super::{EXACT, LgNomEntries};
use crate::core::InvalidSketch;
use crate::core::invalid::ensure;
use crate::core::log::move_to_front;

/// So many hashes are passed over without a branch, since their number cannot be predicted.
const STRIDE: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct Sorted {
    pub(super) theta: u64,
    pub(super) hashes: Vec<u64>,
}

impl Sorted {
    pub(super) const EMPTY: Self = Self { theta: EXACT, hashes: Vec::new() };

    pub(crate) fn of(source: &ThetaView) -> Result<Self, InvalidTheta> {
        Ok(Self { theta: source.theta(), hashes: ascending(source, EXACT)? })
    }

    /// As in DataSketches, a set that is known to be empty stays so, whatever the other's theta.
    pub(crate) fn intersect(&mut self, other: &ThetaView) -> Result<(), InvalidTheta> {
        if other.is_empty() || (self.theta == EXACT && self.hashes.is_empty()) {
            *self = Self::EMPTY;
            return Ok(());
        }
        self.keep_if(other, true)
    }

    /// Keeps the nominal number of hashes. The lowest one that is dropped is the new theta.
    pub(crate) fn trim(&mut self, LgNomEntries(lg_entries): LgNomEntries) {
        let nominal = 1_usize << lg_entries;
        if let Some(&theta) = self.hashes.get(nominal) {
            self.theta = theta;
            self.hashes.truncate(nominal);
        }
    }

    /// Appends the bytes that Spark writes.
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        format::write_compressed(self.theta, &self.hashes, out);
    }

    /// Keeps the hashes that are below both thetas, and are or are not in the other sketch.
    fn keep_if(&mut self, other: &ThetaView, shared: bool) -> Result<(), InvalidTheta> {
        self.theta = self.theta.min(other.theta());
        let ours = self.hashes.partition_point(|&hash| hash < self.theta);
        let ours = &mut self.hashes[..ours];
        let mut theirs = ascending(other, ours.last().map_or(0, |last| last + 1))?;
        theirs.extend([u64::MAX; STRIDE]);
        let mut at = 0;
        let kept = move_to_front(ours, |hash| {
            at += theirs[at..at + STRIDE].iter().map(|&it| usize::from(it < hash)).sum::<usize>();
            while theirs[at] < hash {
                at += 1;
            }
            (theirs[at] == hash) == shared
        });
        self.hashes.truncate(kept);
        if 4 * kept < self.hashes.capacity() {
            self.hashes.shrink_to_fit();
        }
        Ok(())
    }
}

/// The stored sketch of what is in `a` and not in `b`.
pub(crate) fn difference(a: &ThetaView, b: &ThetaView) -> Result<Vec<u8>, InvalidTheta> {
    let (mut rest, mut stored) = (Sorted::of(a)?, Vec::new());
    // With nothing to subtract, Spark packs the hashes of an unordered sketch as they lie. From
    // eight of them on it can neither write nor read that, so we sort those.
    if b.is_empty() && a.count() < 8 {
        format::write_compressed(a.theta(), &a.hashes_below(EXACT)?, &mut stored);
        return Ok(stored);
    }
    if !a.is_empty() {
        rest.keep_if(b, false)?;
    }
    rest.write(&mut stored);
    Ok(stored)
}

fn ascending(source: &ThetaView, limit: u64) -> Result<Vec<u64>, InvalidSketch> {
    let mut hashes = source.hashes_below(limit)?;
    if !source.is_ascending() {
        hashes.sort_unstable();
        ensure!(hashes.is_sorted_by(|a, b| a < b), "it repeats a hash");
    }
    Ok(hashes)
}
