//! Half a line at a time, with AVX2.
//!
//! Its shifts by a count in each lane are slow, so weights are looked up, a byte at a time. One pass
//! serves 16 ranks, and a sketch of under 50,000 values or so has no others.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Census, Line};
use crate::core::simd::read_ahead;

#[target_feature(enable = "avx2,popcnt")]
pub(super) fn census(lines: &[Line]) -> Option<Census> {
    let zero = _mm256_setzero_si256();
    let (mut zeros, mut max) = (0, zero);
    let low = weigh(lines, |ranks| {
        zeros += _mm256_movemask_epi8(_mm256_cmpeq_epi8(ranks, zero)).count_ones();
        max = _mm256_max_epu8(max, ranks);
        ranks
    });
    let none_above = |rank: u8| {
        let excess = _mm256_subs_epu8(max, _mm256_set1_epi8(rank as i8));
        _mm256_testz_si256(excess, excess) == 1
    };
    let high = match none_above(15) {
        true => 0,
        false => weigh(lines, |ranks| _mm256_sub_epi8(ranks, _mm256_set1_epi8(16))),
    };
    let scaled_weight = (low << (Census::SCALE - 15)) + (high >> (31 - Census::SCALE));
    none_above(Census::SCALE).then_some(Census { zeros, scaled_weight })
}

/// The sum of 2^(15 − rank) over the ranks below 16, after `adjust`.
#[inline]
#[target_feature(enable = "avx2")]
fn weigh(lines: &[Line], mut adjust: impl FnMut(__m256i) -> __m256i) -> u64 {
    const POWERS: i64 = i64::from_le_bytes([128, 64, 32, 16, 8, 4, 2, 1]);
    let bytes_of_weight =
        [_mm256_setr_epi64x(0, POWERS, 0, POWERS), _mm256_setr_epi64x(POWERS, 0, POWERS, 0)];
    let zero = _mm256_setzero_si256();
    let mut sums = [zero; 2];
    for line in lines {
        read_ahead(line);
        // SAFETY: any 64 bytes are two vectors.
        for ranks in unsafe { transmute::<Line, [__m256i; 2]>(*line) } {
            // An index whose top bit is set finds zero.
            let index = _mm256_adds_epu8(adjust(ranks), _mm256_set1_epi8(0x70));
            for (sum, table) in sums.iter_mut().zip(bytes_of_weight) {
                let bytes = _mm256_shuffle_epi8(table, index);
                *sum = _mm256_add_epi64(*sum, _mm256_sad_epu8(bytes, zero));
            }
        }
    }
    let total = _mm256_add_epi64(sums[0], _mm256_slli_epi64::<8>(sums[1]));
    // SAFETY: any vector is four words.
    unsafe { transmute::<__m256i, [u64; 4]>(total) }.into_iter().sum()
}
