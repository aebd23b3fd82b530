//! Half a line at a time, with AVX2.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Census, Line, SUMMANDS};
use crate::core::simd::read_ahead;

#[target_feature(enable = "avx2,popcnt")]
pub(super) fn census(lines: &[Line]) -> Option<Census> {
    let (zero, unit) = (_mm256_setzero_si256(), _mm256_set1_epi32(1 << Census::SCALE));
    let weights = |lanes| _mm256_srlv_epi32(unit, _mm256_and_si256(lanes, _mm256_set1_epi32(255)));
    let (mut zeros, mut max, mut total) = (0, zero, zero);
    for part in lines.chunks(SUMMANDS / 2) {
        let [mut a, mut b, mut c, mut d] = [zero; 4];
        for line in part {
            read_ahead(line);
            // SAFETY: any 64 bytes are two vectors.
            for ranks in unsafe { transmute::<Line, [__m256i; 2]>(*line) } {
                zeros += _mm256_movemask_epi8(_mm256_cmpeq_epi8(ranks, zero)).count_ones();
                max = _mm256_max_epu8(max, ranks);
                a = _mm256_add_epi32(a, weights(ranks));
                b = _mm256_add_epi32(b, weights(_mm256_srli_epi32::<8>(ranks)));
                c = _mm256_add_epi32(c, weights(_mm256_srli_epi32::<16>(ranks)));
                d = _mm256_add_epi32(d, weights(_mm256_srli_epi32::<24>(ranks)));
            }
        }
        for sums in [a, b, c, d] {
            total = _mm256_add_epi64(total, _mm256_unpacklo_epi32(sums, zero));
            total = _mm256_add_epi64(total, _mm256_unpackhi_epi32(sums, zero));
        }
    }
    let excess = _mm256_subs_epu8(max, _mm256_set1_epi8(Census::SCALE as i8));
    // SAFETY: any vector is four words.
    let total = unsafe { transmute::<__m256i, [u64; 4]>(total) };
    (_mm256_testz_si256(excess, excess) == 1)
        .then(|| Census { zeros, scaled_weight: total.into_iter().sum() })
}
