//! Four lanes, with AVX2.

use std::arch::x86_64::*;

use super::pair::{Half, Pair};
use super::{Chunk, Job, Lanes};

/// Proof that the CPU has the instructions used here.
#[derive(Clone, Copy, Debug)]
pub(super) struct Supported(());

impl Supported {
    pub(super) fn detect() -> Option<Self> {
        let supported = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        supported.then_some(Self(()))
    }

    #[inline]
    pub(super) fn run<J: Job>(self, job: J) -> J::Output {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn run<J: Job>(job: J) -> J::Output {
            let vector = Vector(_mm256_setzero_si256());
            let (two, scalars) = (Pair::of(vector), Pair::of(Pair::of(0_u64)));
            // A vector's multiply takes six instructions, while the scalar unit would be idle.
            if J::IS_BULKY {
                job.run(Pair(Pair(two, vector), scalars))
            } else {
                job.run(Pair::of(two))
            }
        }
        // SAFETY: `self` comes only from `detect`, which saw these features.
        unsafe { run(job) }
    }
}

#[derive(Clone, Copy)]
struct Vector(__m256i);

#[expect(
    clippy::undocumented_unsafe_blocks,
    reason = "each is sound alike: a `Vector` is first made in `Supported::run`, so `self` proves \
              that the CPU has the instructions, and each pointer comes from a slice or array \
              of exactly the size that is accessed"
)]
impl Lanes for Vector {
    const N: usize = 4;
    const MULTIPLIES_BY_HALVES: bool = true;
    type Mask = __m256i;
    type Words<'a> = [Self; 4];

    #[inline(always)]
    fn splat(self, word: u64) -> Self {
        Self(unsafe { _mm256_set1_epi64x(word as i64) })
    }

    #[inline(always)]
    fn load(self, values: &[i64]) -> Self {
        Self(unsafe { _mm256_loadu_si256(values[..Self::N].as_ptr().cast()) })
    }

    #[inline(always)]
    fn load_i32(self, values: &[i32]) -> Self {
        Self(unsafe { _mm256_cvtepi32_epi64(_mm_loadu_si128(values[..Self::N].as_ptr().cast())) })
    }

    #[inline(always)]
    fn load_chunks<'a>(self, chunks: &[&'a Chunk]) -> Self::Words<'a> {
        let mut words = [self; 4];
        for half in 0..2 {
            unsafe {
                let (a, b) =
                    (chunks[0][16 * half..][..16].as_ptr(), chunks[1][16 * half..][..16].as_ptr());
                let (c, d) =
                    (chunks[2][16 * half..][..16].as_ptr(), chunks[3][16 * half..][..16].as_ptr());
                let even = _mm256_loadu2_m128i(c.cast(), a.cast());
                let odd = _mm256_loadu2_m128i(d.cast(), b.cast());
                words[2 * half] = Self(_mm256_unpacklo_epi64(even, odd));
                words[2 * half + 1] = Self(_mm256_unpackhi_epi64(even, odd));
            }
        }
        words
    }

    #[inline(always)]
    fn word(words: &[Self; 4], nth: usize) -> Self {
        words[nth]
    }

    #[inline(always)]
    fn store(self, out: &mut [u64]) {
        unsafe { _mm256_storeu_si256(out[..Self::N].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn store_u32(self, out: &mut [u32]) {
        unsafe {
            let packed =
                _mm256_permutevar8x32_epi32(self.0, _mm256_setr_epi32(0, 2, 4, 6, 0, 2, 4, 6));
            _mm_storeu_si128(out[..Self::N].as_mut_ptr().cast(), _mm256_castsi256_si128(packed));
        }
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(unsafe { _mm256_add_epi64(self.0, other.0) })
    }

    #[inline(always)]
    fn mul(self, factor: u64) -> Self {
        // AVX2 multiplies only halves: (a + b·2³²)(c + d·2³²) = ac + (ad + bc)·2³² modulo 2⁶⁴.
        unsafe {
            let ac = Self(_mm256_mul_epu32(self.0, self.splat(factor).0));
            let ad_bc = Self(_mm256_mullo_epi32(self.0, self.splat(factor.rotate_left(32)).0));
            ac.add(ad_bc.shl(32)).add(ad_bc.masked(u64::MAX << 32))
        }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(unsafe { _mm256_and_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(unsafe { _mm256_or_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(unsafe { _mm256_xor_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(unsafe { _mm256_sllv_epi64(self.0, self.splat(bits.into()).0) })
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(unsafe { _mm256_srlv_epi64(self.0, self.splat(bits.into()).0) })
    }

    #[inline(always)]
    fn rotl(self, bits: u32) -> Self {
        self.shl(bits).or(self.shr(64 - bits))
    }

    #[inline(always)]
    fn leading_zeros(self) -> Self {
        // AVX2 cannot count zeros, but a float's exponent tells where its highest bit is. Each half
        // becomes a float exactly by filling the mantissa of a power of two, which is then subtracted.
        let (two_84, two_52) = (self.splat((1023 + 84) << 52), self.splat((1023 + 52) << 52));
        let (high, low) = (self.shr(32).or(two_84), self.masked(0xffff_ffff).or(two_52));
        unsafe {
            let high = _mm256_sub_pd(_mm256_castsi256_pd(high.0), _mm256_castsi256_pd(two_84.0));
            let low = _mm256_sub_pd(_mm256_castsi256_pd(low.0), _mm256_castsi256_pd(two_52.0));
            let exponent = Self(_mm256_castpd_si256(_mm256_max_pd(high, low))).shr(52);
            Self(_mm256_sub_epi64(self.splat(1023 + 63).0, exponent.0))
        }
    }

    #[inline(always)]
    fn keep_low(self, bits: Self) -> Self {
        unsafe {
            let bits = _mm256_max_epi32(bits.0, self.splat(0).0);
            let high = _mm256_sllv_epi64(self.splat(u64::MAX).0, bits);
            Self(_mm256_andnot_si256(high, self.0))
        }
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self::Mask {
        unsafe { _mm256_cmpgt_epi64(other.0, self.0) }
    }

    #[inline(always)]
    fn replace(self, mask: Self::Mask, other: Self) -> Self {
        Self(unsafe { _mm256_blendv_epi8(self.0, other.0, mask) })
    }

    #[inline(always)]
    fn bits(self, mask: Self::Mask) -> u64 {
        unsafe { _mm256_movemask_pd(_mm256_castsi256_pd(mask)) as u64 }
    }
}

impl Half<Self> for Vector {
    /// Finds the top halves of all eight products in one vector. Of `ac` (see `mul`) it takes only
    /// the top 16 bits of the product of the top 16 bits, and so falls short by less than `SLACK`.
    #[inline(always)]
    fn small_products_with(self, next: Self, factor: u64, zeros: u8) -> u64 {
        const SLACK: u32 = 1 << 18;
        const SIGN: u32 = 1 << 31;
        let limit = u32::MAX.unbounded_shr(zeros.into()).saturating_add(2 * SLACK);
        let (c, d) = (factor as i32, (factor >> 32) as i32);
        // SAFETY: `self` proves that the CPU has the instructions.
        unsafe {
            let (first, next) = (_mm256_castsi256_ps(self.0), _mm256_castsi256_ps(next.0));
            let a = _mm256_castps_si256(_mm256_shuffle_ps::<0b10_00_10_00>(first, next));
            let b = _mm256_castps_si256(_mm256_shuffle_ps::<0b11_01_11_01>(first, next));
            let ac = _mm256_mulhi_epu16(a, _mm256_set1_epi32(c & !0xffff));
            let ad = _mm256_mullo_epi32(a, _mm256_set1_epi32(d));
            let bc = _mm256_mullo_epi32(b, _mm256_set1_epi32(c));
            // The comparison is signed.
            let ac = _mm256_add_epi32(ac, _mm256_set1_epi32((SLACK ^ SIGN) as i32));
            let top_halves = _mm256_add_epi32(ac, _mm256_add_epi32(ad, bc));
            let large = _mm256_cmpgt_epi32(top_halves, _mm256_set1_epi32((limit ^ SIGN) as i32));
            let in_order = _mm256_permute4x64_epi64::<0b11_01_10_00>(large);
            u64::from(!(_mm256_movemask_ps(_mm256_castsi256_ps(in_order)) as u8))
        }
    }
}
