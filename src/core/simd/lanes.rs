//! The operations that an instruction set must supply.

/// The most lanes that any implementation has.
pub(crate) const MAX_LANES: usize = 64;

/// As much of a string as is loaded at once: four little-endian words.
pub(crate) type Chunk = [u8; 32];

/// A vector of 64-bit words. Arithmetic wraps.
///
/// Holding a vector proves that the CPU supports its instructions, which is why even the
/// constructors take `self`. Those that take a slice use its first [`Self::N`] items.
pub(crate) trait Lanes: Copy {
    const N: usize;
    /// One bit for each lane.
    const ALL: u64 = u64::MAX >> (MAX_LANES - Self::N);
    /// Whether [`Self::mul`] takes several instructions.
    const MULTIPLIES_BY_HALVES: bool = false;
    /// Whether it costs little to leave some lanes out of a step.
    const HAS_CHEAP_MASKS: bool = false;
    /// A yes or no for each lane.
    type Mask: Copy;
    /// A chunk for each lane. Vectors hold its words. General registers are too few for that, so
    /// each only points to its chunk.
    type Words<'a>: Copy;

    fn splat(self, word: u64) -> Self;
    fn load(self, values: &[i64]) -> Self;
    /// Sign-extends each value.
    fn load_i32(self, values: &[i32]) -> Self;
    fn load_chunks<'a>(self, chunks: &[&'a Chunk]) -> Self::Words<'a>;
    /// One of the four words of each lane's chunk.
    fn word(words: &Self::Words<'_>, nth: usize) -> Self;
    fn store(self, out: &mut [u64]);
    /// Stores the low half of each lane.
    fn store_u32(self, out: &mut [u32]);

    fn add(self, other: Self) -> Self;
    fn mul(self, factor: u64) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn shl(self, bits: u32) -> Self;
    fn shr(self, bits: u32) -> Self;
    fn rotl(self, bits: u32) -> Self;
    /// Lanes must not be zero.
    fn leading_zeros(self) -> Self;
    /// Clears all but the low `bits` bits. Counts are signed, fit in 32 bits, and saturate.
    fn keep_low(self, bits: Self) -> Self;

    /// Compares lanes whose top bit is clear.
    fn below(self, other: Self) -> Self::Mask;
    /// Takes `other` where the mask says yes.
    fn replace(self, mask: Self::Mask, other: Self) -> Self;
    /// One bit for each lane, lowest first.
    fn bits(self, mask: Self::Mask) -> u64;

    /// One bit for each lane whose product by `factor` is within 2³³ of a word that starts with
    /// this many zeros, and for few others.
    #[inline(always)]
    fn small_products(self, factor: u64, zeros: u8) -> u64 {
        // The slack keeps a product from wrapping below zero, and the limit widens by twice as much.
        let top_half = self.mul(factor).plus(1 << 33).shr(32);
        self.bits(top_half.below(self.splat((1 << (32 - zeros.min(32))) + 4)))
    }

    #[inline(always)]
    fn plus(self, word: u64) -> Self {
        self.add(self.splat(word))
    }

    #[inline(always)]
    fn masked(self, word: u64) -> Self {
        self.and(self.splat(word))
    }

    #[inline(always)]
    fn xor_shr(self, bits: u32) -> Self {
        self.xor(self.shr(bits))
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.add(other.xor(self.splat(u64::MAX))).plus(1)
    }

    /// The lanes that hold `word`. Top bits must be clear.
    #[inline(always)]
    fn equals(self, word: u64) -> Self::Mask {
        self.xor(self.splat(word)).below(self.splat(1))
    }

    /// `first`, `first + 1` and so on.
    #[inline(always)]
    fn counting_from(self, first: usize) -> Self {
        self.load(&std::array::from_fn::<_, MAX_LANES, _>(|lane| lane as i64)).plus(first as u64)
    }

    #[inline(always)]
    fn lane(self, at: usize) -> u64 {
        let mut words = [0; MAX_LANES];
        self.store(&mut words);
        words[..Self::N][at]
    }
}
