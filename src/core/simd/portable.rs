//! One lane of plain Rust, in a general register.

use super::{Chunk, Lanes};

/// Keeps the compiler from gathering several lanes' multiplies into a vector, where they are slower.
#[inline(always)]
fn in_register(word: u64) -> u64 {
    #[cfg(target_arch = "x86_64")]
    let word = {
        let mut word = word;
        // SAFETY: it has no instructions.
        unsafe { std::arch::asm!("/* {} */", inout(reg) word, options(pure, nomem, nostack)) };
        word
    };
    word
}

impl Lanes for u64 {
    const N: usize = 1;
    type Mask = bool;
    type Words<'a> = &'a Chunk;

    #[inline(always)]
    fn splat(self, word: u64) -> Self {
        word
    }

    #[inline(always)]
    fn load(self, values: &[i64]) -> Self {
        values[0] as u64
    }

    #[inline(always)]
    fn load_i32(self, values: &[i32]) -> Self {
        values[0] as u64
    }

    #[inline(always)]
    fn load_chunks<'a>(self, chunks: &[&'a Chunk]) -> Self::Words<'a> {
        chunks[0]
    }

    #[inline(always)]
    fn word(chunk: &&Chunk, nth: usize) -> Self {
        Self::from_le_bytes(chunk.as_chunks().0[nth])
    }

    #[inline(always)]
    fn store(self, out: &mut [u64]) {
        out[0] = self;
    }

    #[inline(always)]
    fn store_u32(self, out: &mut [u32]) {
        out[0] = self as u32;
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.wrapping_add(other)
    }

    #[inline(always)]
    fn mul(self, factor: u64) -> Self {
        in_register(self.wrapping_mul(factor))
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self | other
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self ^ other
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        self << bits
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        self >> bits
    }

    #[inline(always)]
    fn rotl(self, bits: u32) -> Self {
        self.rotate_left(bits)
    }

    #[inline(always)]
    fn leading_zeros(self) -> Self {
        u64::leading_zeros(self).into()
    }

    #[inline(always)]
    fn keep_low(self, bits: Self) -> Self {
        self & !u64::MAX.unbounded_shl((bits as i32).max(0) as u32)
    }

    #[inline(always)]
    fn below(self, other: Self) -> bool {
        self < other
    }

    #[inline(always)]
    fn replace(self, mask: bool, other: Self) -> Self {
        std::hint::select_unpredictable(mask, other, self)
    }

    #[inline(always)]
    fn bits(self, mask: bool) -> u64 {
        mask.into()
    }

    /// A whole word can be compared here, which saves a shift.
    #[inline(always)]
    fn small_products(self, factor: u64, zeros: u8) -> u64 {
        let limit = (u64::MAX >> zeros).saturating_add(1 << 35);
        (self.mul(factor).plus(1 << 33) <= limit).into()
    }
}
