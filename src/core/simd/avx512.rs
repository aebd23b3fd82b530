//! Eight lanes, with AVX-512.

use std::arch::x86_64::*;

use super::pair::{Half, Pair};
use super::{Chunk, Job, Lanes};

/// Proof that the CPU has the instructions used here.
#[derive(Clone, Copy, Debug)]
pub(super) struct Supported {
    /// Whether a bulky job gets four vectors, and not eight. Intel's multiply is so slow that
    /// overlapping eight is worth the spilled registers. AMD's is not.
    narrows: bool,
}

impl Supported {
    pub(super) fn detect() -> Option<Self> {
        let supported = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512cd")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        // Only AMD has SSE4a.
        supported.then_some(Self { narrows: is_x86_feature_detected!("sse4a") })
    }

    /// The same instructions, as they are used on the other maker's CPUs.
    #[cfg(test)]
    pub(super) fn tuned_otherwise(self) -> Self {
        Self { narrows: !self.narrows }
    }

    #[inline]
    pub(super) fn run<J: Job>(self, job: J) -> J::Output {
        #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,bmi1,bmi2,popcnt")]
        fn run<J: Job, const NARROW: bool>(job: J) -> J::Output {
            let four = Pair::of(Pair::of(Vector(_mm512_setzero_si512())));
            if NARROW { job.run(four) } else { job.run(Pair::of(four)) }
        }
        let run = if J::IS_BULKY && self.narrows { run::<J, true> } else { run::<J, false> };
        // SAFETY: `self` comes only from `detect`, which saw these features.
        unsafe { run(job) }
    }
}

#[derive(Clone, Copy)]
struct Vector(__m512i);

impl Half<Self> for Vector {}

#[expect(
    clippy::undocumented_unsafe_blocks,
    reason = "each is sound alike: a `Vector` is first made in `Supported::run`, so `self` proves \
              that the CPU has the instructions, and each pointer comes from a slice or array \
              of exactly the size that is accessed"
)]
impl Lanes for Vector {
    const N: usize = 8;
    const HAS_CHEAP_MASKS: bool = true;
    type Mask = __mmask8;
    type Words<'a> = [Self; 4];

    #[inline(always)]
    fn splat(self, word: u64) -> Self {
        Self(unsafe { _mm512_set1_epi64(word as i64) })
    }

    #[inline(always)]
    fn load(self, values: &[i64]) -> Self {
        Self(unsafe { _mm512_loadu_si512(values[..Self::N].as_ptr().cast()) })
    }

    #[inline(always)]
    fn load_i32(self, values: &[i32]) -> Self {
        Self(unsafe {
            _mm512_cvtepi32_epi64(_mm256_loadu_si256(values[..Self::N].as_ptr().cast()))
        })
    }

    #[inline(always)]
    fn load_chunks<'a>(self, chunks: &[&'a Chunk]) -> Self::Words<'a> {
        unsafe {
            // Two chunks to a vector, paired so that the shuffles below leave the lanes in order.
            let mut two = [self.0; 4];
            for (vector, first) in two.iter_mut().zip([0, 1, 4, 5]) {
                let low = _mm256_loadu_si256(chunks[first].as_ptr().cast());
                let high = _mm256_loadu_si256(chunks[first + 2].as_ptr().cast());
                *vector = _mm512_inserti64x4::<1>(_mm512_castsi256_si512(low), high);
            }
            let even =
                [_mm512_unpacklo_epi64(two[0], two[1]), _mm512_unpacklo_epi64(two[2], two[3])];
            let odd =
                [_mm512_unpackhi_epi64(two[0], two[1]), _mm512_unpackhi_epi64(two[2], two[3])];
            [
                Self(_mm512_shuffle_i64x2::<0b10_00_10_00>(even[0], even[1])),
                Self(_mm512_shuffle_i64x2::<0b10_00_10_00>(odd[0], odd[1])),
                Self(_mm512_shuffle_i64x2::<0b11_01_11_01>(even[0], even[1])),
                Self(_mm512_shuffle_i64x2::<0b11_01_11_01>(odd[0], odd[1])),
            ]
        }
    }

    #[inline(always)]
    fn word(words: &[Self; 4], nth: usize) -> Self {
        words[nth]
    }

    #[inline(always)]
    fn store(self, out: &mut [u64]) {
        unsafe { _mm512_storeu_si512(out[..Self::N].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn store_u32(self, out: &mut [u32]) {
        unsafe {
            _mm256_storeu_si256(out[..Self::N].as_mut_ptr().cast(), _mm512_cvtepi64_epi32(self.0))
        }
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(unsafe { _mm512_add_epi64(self.0, other.0) })
    }

    #[inline(always)]
    fn mul(self, factor: u64) -> Self {
        Self(unsafe { _mm512_mullo_epi64(self.0, self.splat(factor).0) })
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(unsafe { _mm512_and_si512(self.0, other.0) })
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(unsafe { _mm512_or_si512(self.0, other.0) })
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(unsafe { _mm512_xor_si512(self.0, other.0) })
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(unsafe { _mm512_sllv_epi64(self.0, self.splat(bits.into()).0) })
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(unsafe { _mm512_srlv_epi64(self.0, self.splat(bits.into()).0) })
    }

    #[inline(always)]
    fn rotl(self, bits: u32) -> Self {
        Self(unsafe { _mm512_rolv_epi64(self.0, self.splat(bits.into()).0) })
    }

    #[inline(always)]
    fn leading_zeros(self) -> Self {
        Self(unsafe { _mm512_lzcnt_epi64(self.0) })
    }

    #[inline(always)]
    fn keep_low(self, bits: Self) -> Self {
        unsafe {
            let bits = _mm512_max_epi32(bits.0, self.splat(0).0);
            let high = _mm512_sllv_epi64(self.splat(u64::MAX).0, bits);
            Self(_mm512_andnot_si512(high, self.0))
        }
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self::Mask {
        unsafe { _mm512_cmplt_epu64_mask(self.0, other.0) }
    }

    #[inline(always)]
    fn replace(self, mask: Self::Mask, other: Self) -> Self {
        Self(unsafe { _mm512_mask_blend_epi64(mask, self.0, other.0) })
    }

    #[inline(always)]
    fn bits(self, mask: Self::Mask) -> u64 {
        mask.into()
    }
}
