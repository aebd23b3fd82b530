//! Writing sketches.

use super::{COMPACT, EMPTY, FAMILY, ORDERED, READ_ONLY, SEED_HASH, SINGLE};
use crate::core::theta::EXACT;

const OF_NONE: [u8; 8] = [1, 3, FAMILY, 0, 0, READ_ONLY | EMPTY | COMPACT | ORDERED, 0, 0];
const OF_ONE: [u8; 8] = header(1, 3, [0, 0], ORDERED | SINGLE);

const fn header(longs: u8, version: u8, [delta_bits, count_bytes]: [u8; 2], flags: u8) -> [u8; 8] {
    let [low, high] = SEED_HASH;
    [longs, version, FAMILY, delta_bits, count_bytes, READ_ONLY | COMPACT | flags, low, high]
}

/// The hash of a sketch that we wrote for one value.
#[inline(always)]
pub(in crate::core::theta) fn as_single(bytes: &[u8]) -> Option<u64> {
    let ([OF_ONE, hash], []) = bytes.as_chunks() else { return None };
    Some(u64::from_le_bytes(*hash)).filter(|hash| (1..EXACT).contains(hash))
}

/// Appends serial version 3, which takes hashes in any order.
#[inline]
pub(in crate::core::theta) fn write_plain(theta: u64, hashes: &[u64], out: &mut Vec<u8>) {
    match (theta, hashes.len()) {
        (EXACT, 0) => out.extend(OF_NONE),
        (EXACT, 1) => out.extend(OF_ONE),
        (_, count) => {
            let flags = if count == 0 { ORDERED } else { 0 };
            out.extend(header(if theta == EXACT { 2 } else { 3 }, 3, [0, 0], flags));
            out.extend((count as u32).to_le_bytes());
            // The share of values that were sampled, which a compact sketch does not use.
            out.extend(1_f32.to_le_bytes());
            if theta != EXACT {
                out.extend(theta.to_le_bytes());
            }
        }
    }
    let (runs, rest) = hashes.as_chunks::<16>();
    runs.iter().for_each(|run| out.extend_from_slice(run.map(u64::to_le_bytes).as_flattened()));
    rest.iter().for_each(|hash| out.extend_from_slice(&hash.to_le_bytes()));
}

/// Appends what Spark writes for these hashes. Unless they ascend, a delta takes all 64 bits.
pub(in crate::core::theta) fn write_compressed(theta: u64, hashes: &[u64], out: &mut Vec<u8>) {
    let Some(Packing { bits, count_bytes }) = Packing::of(theta, hashes) else {
        return write_plain(theta, hashes, out);
    };
    out.extend(header(
        if theta == EXACT { 1 } else { 2 },
        4,
        [bits as u8, count_bytes as u8],
        ORDERED,
    ));
    if theta != EXACT {
        out.extend(theta.to_le_bytes());
    }
    out.extend_from_slice(&(hashes.len() as u32).to_le_bytes()[..count_bytes]);
    let (mut pending, mut held) = (0_u128, 0);
    for delta in deltas(hashes) {
        (pending, held) = (pending << bits | u128::from(delta), held + bits);
        if held >= 64 {
            held -= 64;
            out.extend(((pending >> held) as u64).to_be_bytes());
        }
    }
    out.extend_from_slice(&((pending << (64 - held)) as u64).to_be_bytes()[..held.div_ceil(8)]);
}

/// How many bytes [`write_compressed`] appends.
pub(in crate::core::theta) fn size(theta: u64, hashes: &[u64]) -> usize {
    let of_theta = if theta == EXACT { 0 } else { 8 };
    match Packing::of(theta, hashes) {
        Some(Packing { bits, count_bytes }) => {
            8 + of_theta + count_bytes + (bits * hashes.len()).div_ceil(8)
        }
        None => 8 + 2 * of_theta + 8 * hashes.len(),
    }
}

struct Packing {
    bits: usize,
    count_bytes: usize,
}

impl Packing {
    /// No hashes, or the one of an exact sketch, are not compressed.
    fn of(theta: u64, hashes: &[u64]) -> Option<Self> {
        let width = |value: u64| 64 - value.leading_zeros() as usize;
        (hashes.len() > usize::from(theta == EXACT)).then(|| Self {
            bits: width(deltas(hashes).fold(0, |all, delta| all | delta)),
            count_bytes: width(hashes.len() as u64).div_ceil(8),
        })
    }
}

fn deltas(hashes: &[u64]) -> impl Iterator<Item = u64> {
    hashes
        .first()
        .copied()
        .into_iter()
        .chain(hashes.windows(2).map(|pair| pair[1].wrapping_sub(pair[0])))
}
