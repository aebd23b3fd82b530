//! Writing sketches.

use super::{COMPACT, EMPTY, FAMILY, ORDERED, READ_ONLY, SEED_HASH, SINGLE};
use crate::core::theta::EXACT;

/// The deltas that are packed at a time.
const RUN: usize = 64;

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
    let (mut last, mut packed) = (0, [0; 8 * RUN + 8]);
    // A run's deltas fill whole bytes.
    for run in hashes.chunks(RUN) {
        let (mut pending, mut end) = (0_u64, 0);
        // Each step writes a whole word, of which the bytes that are complete stay.
        let mut put = |value: u64, bits: usize| {
            pending = pending << bits | value;
            let word = pending << (64 - end % 8 - bits);
            packed[end / 8..][..8].copy_from_slice(&word.to_be_bytes());
            end += bits;
        };
        for &hash in run {
            let delta = hash.wrapping_sub(std::mem::replace(&mut last, hash));
            if bits <= 57 {
                put(delta, bits);
            } else {
                put(delta >> 32, bits - 32);
                put(delta & u64::from(u32::MAX), 32);
            }
        }
        out.extend_from_slice(&packed[..end.div_ceil(8)]);
    }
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
            bits: width(any_delta(hashes)),
            count_bytes: width(hashes.len() as u64).div_ceil(8),
        })
    }
}

/// The bits that are set in any delta.
fn any_delta(hashes: &[u64]) -> u64 {
    hashes[1..].iter().zip(hashes).fold(hashes[0], |any, (b, a)| any | b.wrapping_sub(*a))
}
