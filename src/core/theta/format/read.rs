//! Reading stored sketches. No memory is taken for hashes until their bytes are known to be there.

use std::borrow::Cow;

use super::{COMPACT, EMPTY, FAMILY, InvalidTheta, ORDERED, READ_ONLY, SEED_HASH, SINGLE};
use crate::core::InvalidSketch;
use crate::core::invalid::{ensure, field, section};
use crate::core::log::move_to_front;
use crate::core::simd::Kernel;
use crate::core::theta::{EXACT, estimate, is_kept};

/// The highest number that DataSketches has given to a family.
const LAST_FAMILY: u8 = 21;

/// A stored sketch whose header and length have been checked. Its hashes are checked as they are
/// read, and a set operation reads only those that it needs.
#[derive(Clone, Debug)]
pub(crate) struct ThetaView<'a> {
    theta: u64,
    count: usize,
    seed_hash: [u8; 2],
    /// The width of a delta, where the hashes are compressed.
    delta_bits: Option<usize>,
    body: Cow<'a, [u8]>,
}

impl<'a> ThetaView<'a> {
    /// Like DataSketches, it ignores bytes that follow the sketch.
    #[inline]
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self, InvalidTheta> {
        match bytes.get(2) {
            Some(&family @ 1..=LAST_FAMILY) if family != FAMILY => {
                Err(InvalidTheta::OtherFamily(family))
            }
            _ => Ok(Self::parse_compact(bytes)?),
        }
    }

    #[inline]
    fn parse_compact(bytes: &'a [u8]) -> Result<Self, InvalidSketch> {
        let [longs, version, family, delta_bits, count_bytes, flags, seed @ ..] =
            field::<8>(bytes, 0)?;
        ensure!(family == FAMILY, "its family is {family}, where that of Theta is {FAMILY}");
        let (longs, has) = (usize::from(longs & 63), |flag: u8| flags & flag == flag);
        let long = |at| field(bytes, at).map(u64::from_le_bytes);
        let int = |at| field(bytes, at).map(|int| u32::from_le_bytes(int) as usize);
        let mut start = 8 * longs;
        let (count, theta) = match (version, longs) {
            (2, 1) => (0, EXACT),
            // Early releases left out the flag of a single hash.
            (3, 1) => (usize::from(!has(EMPTY) && (has(SINGLE) || has(ORDERED))), EXACT),
            (2 | 3, 2) => (int(8)?, EXACT),
            (1..=3, 3) => (int(8)?, long(16)?),
            (4, 1 | 2) => {
                ensure!(
                    count_bytes <= 4,
                    "its count claims {count_bytes} bytes, and at most 4 fit"
                );
                ensure!(delta_bits <= 64, "its deltas claim {delta_bits} bits, and at most 64 fit");
                let digits = section(bytes, start, count_bytes.into())?;
                start += digits.len();
                let count = digits.iter().rfold(0, |count, &digit| count << 8 | usize::from(digit));
                ensure!(count == 0 || delta_bits > 0, "its {count} hashes claim to take no bits");
                (count, if longs == 2 { long(8)? } else { EXACT })
            }
            (1..=4, _) => {
                return Err(InvalidSketch(format!(
                    "its preamble of {longs} longs does not suit serial version {version}"
                )));
            }
            _ => return Err(InvalidSketch(format!("its serial version is {version}, not 1 to 4"))),
        };
        ensure!(
            version != 3 || has(COMPACT | READ_ONLY),
            "it is not marked as compact and read-only"
        );
        ensure!(
            theta <= EXACT && (count as u64) < theta,
            "its theta of {theta} cannot hold {count} hashes"
        );

        // Version 1 has neither these flags nor a seed, and calls any sketch without hashes empty.
        let is_empty = if version == 1 { count == 0 } else { version > 2 && has(EMPTY) };
        ensure!(!is_empty || count == 0, "it is marked empty, but holds values");
        let delta_bits = (version == 4).then_some(usize::from(delta_bits));
        let body =
            section(bytes, start, count.saturating_mul(delta_bits.unwrap_or(64)).div_ceil(8))?;
        Ok(Self {
            theta: if is_empty { EXACT } else { theta },
            count,
            seed_hash: if version == 1 { SEED_HASH } else { seed },
            delta_bits,
            body: body.into(),
        })
    }

    /// [`Self::parse`] for a set operation, which needs the values to have been hashed as ours are.
    #[inline]
    pub(crate) fn parse_operand(bytes: &'a [u8]) -> Result<Self, InvalidTheta> {
        let view = Self::parse(bytes)?;
        if view.seed_hash != SEED_HASH && !view.is_empty() {
            let reason = "it was built with another seed than 9001, so its hashes match no others";
            return Err(InvalidSketch(reason.to_owned()).into());
        }
        Ok(view)
    }

    pub(crate) fn estimate(&self) -> i64 {
        estimate(self.count, self.theta)
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(in crate::core::theta) fn theta(&self) -> u64 {
        self.theta
    }

    /// A sketch of no hashes below a lower theta is not empty: its set may hold values.
    pub(in crate::core::theta) fn is_empty(&self) -> bool {
        self.count == 0 && self.theta == EXACT
    }

    /// Whether [`Self::hashes_below`] is sure to give distinct hashes in ascending order.
    pub(in crate::core::theta) fn is_ascending(&self) -> bool {
        self.delta_bits.is_some_and(|bits| bits < 64)
    }

    /// A copy, and the heap that it takes.
    pub(in crate::core::theta) fn kept(&self) -> (ThetaView<'static>, usize) {
        (ThetaView { body: self.body.to_vec().into(), ..*self }, self.body.len())
    }

    /// The hashes below a limit, in stored order.
    pub(in crate::core::theta) fn hashes_below(
        &self,
        limit: u64,
    ) -> Result<Vec<u64>, InvalidSketch> {
        let mut hashes: Vec<u64> = match self.delta_bits {
            None => self.body.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect(),
            // Only hashes out of order need every bit. Spark can write such a sketch.
            Some(64) => self.summed_deltas(64).collect(),
            Some(bits) => return self.ascending_below(bits, limit),
        };
        let are_sound = Kernel::active().vectorize(
            #[inline(always)]
            || hashes.iter().fold(true, |all, &hash| all & is_kept(hash, self.theta)),
        );
        ensure!(are_sound, "it has a hash that is 0, or not below its theta");
        if limit < self.theta {
            let kept = move_to_front(&mut hashes, |hash| hash < limit);
            hashes.truncate(kept);
        }
        Ok(hashes)
    }

    fn ascending_below(&self, bits: usize, limit: u64) -> Result<Vec<u64>, InvalidSketch> {
        let limit = limit.min(self.theta);
        let share = limit as f64 / self.theta as f64;
        let mut hashes =
            Vec::with_capacity(self.count.min((1.1 * share * self.count as f64) as usize + 8));
        let (mut last, mut repeats) = (0, false);
        for hash in self.summed_deltas(bits) {
            repeats |= hash == std::mem::replace(&mut last, hash);
            if hash >= limit {
                break;
            }
            hashes.push(hash);
        }
        ensure!(
            !repeats && last < self.theta,
            "it has a hash that is repeated, or not below its theta"
        );
        Ok(hashes)
    }

    #[inline(always)]
    fn summed_deltas(&self, bits: usize) -> impl Iterator<Item = u64> {
        let (body, mut hash) = (&*self.body, 0_u64);
        (0..self.count).map(move |index| {
            let (rest, skip) = (&body[index * bits / 8..], index * bits % 8);
            let window =
                rest.first_chunk().map_or_else(|| padded(rest), |&it| u128::from_be_bytes(it));
            hash = hash.wrapping_add((window << skip >> 64) as u64 >> (64 - bits));
            hash
        })
    }
}

#[cold]
fn padded(end: &[u8]) -> u128 {
    u128::from_be_bytes(std::array::from_fn(|at| end.get(at).copied().unwrap_or(0)))
}
