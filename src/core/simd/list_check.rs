//! Checking a list of eight slots with no branch.
//!
//! Left to the compiler, the check branches on the list's length, which cannot be predicted.

/// Whether the first `count` slots hold different words, none of them below `least`, and the rest
/// hold zero. `least` is not zero.
#[inline(always)]
pub(crate) fn is_list(slots: &[u32; 8], count: u8, least: u32) -> bool {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE2.
    return unsafe { sse2(slots, count, least) };
    #[cfg(not(target_arch = "x86_64"))]
    portable(slots, count, least)
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "sse2")]
fn sse2(slots: &[u32; 8], count: u8, least: u32) -> bool {
    use std::arch::x86_64::*;

    // SAFETY: any eight slots are two vectors.
    let [low, high] = unsafe { std::mem::transmute::<[u32; 8], [__m128i; 2]>(*slots) };
    let turned = |half| _mm_shuffle_epi32::<0b00_11_10_01>(half);
    let faults = |half, positions, others: &[__m128i]| {
        // Comparisons are signed.
        let signed = _mm_xor_si128(half, _mm_set1_epi32(i32::MIN));
        let too_low = _mm_cmplt_epi32(signed, _mm_set1_epi32(least as i32 ^ i32::MIN));
        let unfit = others
            .iter()
            .fold(too_low, |any, &other| _mm_or_si128(any, _mm_cmpeq_epi32(half, other)));
        let in_use = _mm_cmplt_epi32(positions, _mm_set1_epi32(count.into()));
        _mm_or_si128(_mm_and_si128(in_use, unfit), _mm_andnot_si128(in_use, half))
    };
    // Each pair of slots meets at least once.
    let (low_1, high_1) = (turned(low), turned(high));
    let (low_2, high_2) = (turned(low_1), turned(high_1));
    let faults = _mm_or_si128(
        faults(
            low,
            _mm_setr_epi32(0, 1, 2, 3),
            &[low_1, low_2, high, high_1, high_2, turned(high_2)],
        ),
        faults(high, _mm_setr_epi32(4, 5, 6, 7), &[high_1, high_2]),
    );
    _mm_movemask_epi8(_mm_cmpeq_epi32(faults, _mm_setzero_si128())) == 0xffff
}

#[cfg(any(test, not(target_arch = "x86_64")))]
fn portable(slots: &[u32; 8], count: u8, least: u32) -> bool {
    let (used, vacant) = slots.split_at(slots.len().min(count.into()));
    let is_fit = |(i, slot): (usize, &u32)| *slot >= least && !used[..i].contains(slot);
    used.iter().enumerate().all(is_fit) && vacant.iter().all(|&slot| slot == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_is_found_in_any_slot() {
        const LEAST: u32 = 1 << 26;
        for count in 0..=8 {
            let sound: [u32; 8] = std::array::from_fn(|i| {
                if i < count.into() { LEAST << (i % 6) | (i as u32 / 6) } else { 0 }
            });
            assert!(is_list(&sound, count, LEAST));
            for at in 0..8 {
                for word in sound.into_iter().chain([0, 1, LEAST - 1]) {
                    let mut slots = sound;
                    slots[at] = word;
                    let found = [is_list, portable].map(|check| check(&slots, count, LEAST));
                    assert_eq!(found, [slots == sound; 2], "{count} of {slots:?}");
                }
            }
        }
    }
}
