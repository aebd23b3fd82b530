//! A line at a time, with AVX-512.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Census, Line};
use crate::core::simd::read_ahead;

/// So many weights fit a 32-bit lane.
const SUMMANDS: usize = 16;

#[target_feature(enable = "avx512f,avx512bw,popcnt")]
pub(super) fn census(lines: &[Line]) -> Option<Census> {
    let (zero, unit) = (_mm512_setzero_si512(), _mm512_set1_epi32(1 << Census::SCALE));
    let (mut zeros, mut max, mut total) = (0, zero, zero);
    for part in lines.chunks(SUMMANDS) {
        let [mut a, mut b, mut c, mut d] = [zero; 4];
        for line in part {
            read_ahead(line);
            // SAFETY: any 64 bytes are a vector.
            let ranks = unsafe { transmute::<Line, __m512i>(*line) };
            zeros += _mm512_testn_epi8_mask(ranks, ranks).count_ones();
            max = _mm512_max_epu8(max, ranks);
            // A rotation reads only the low bits of its count, so each byte of a lane serves as
            // the count once it is moved there.
            a = _mm512_add_epi32(a, _mm512_rorv_epi32(unit, ranks));
            b = _mm512_add_epi32(b, _mm512_rorv_epi32(unit, _mm512_bsrli_epi128::<1>(ranks)));
            c = _mm512_add_epi32(c, _mm512_rorv_epi32(unit, _mm512_bsrli_epi128::<2>(ranks)));
            d = _mm512_add_epi32(d, _mm512_rorv_epi32(unit, _mm512_bsrli_epi128::<3>(ranks)));
        }
        for sums in [a, b, c, d] {
            total = _mm512_add_epi64(total, _mm512_unpacklo_epi32(sums, zero));
            total = _mm512_add_epi64(total, _mm512_unpackhi_epi32(sums, zero));
        }
    }
    let too_high = _mm512_cmpgt_epu8_mask(max, _mm512_set1_epi8(Census::SCALE as i8));
    (too_high == 0).then(|| Census { zeros, scaled_weight: _mm512_reduce_add_epi64(total) as u64 })
}
