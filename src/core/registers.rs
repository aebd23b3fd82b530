//! Passes over arrays of one-byte registers, whose length is a power of two.
//!
//! The loops are plain Rust, shaped so that the compiler vectorizes them for each [`Kernel`].

use super::simd::{Job, Kernel, Lanes, read_ahead};

pub(super) const MAX_RANK: u8 = 63;

/// 2⁻ʳᵃⁿᵏ, a register's term in the harmonic mean.
#[inline(always)]
pub(super) fn weight(rank: u8) -> f64 {
    f64::from_bits((1023 - u64::from(rank)) << 52)
}

/// The constant α of Flajolet, Fusy, Gandouet and Meunier (2007), "HyperLogLog", figure 3.
pub(super) fn alpha(registers: usize) -> f64 {
    match registers {
        16 => 0.673,
        32 => 0.697,
        64 => 0.709,
        m => 0.7213 / (1.0 + 1.079 / m as f64),
    }
}

/// What the estimators need to know of some registers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Survey {
    pub(super) zeros: u32,
    pub(super) max: u8,
    /// The sums of the weights of the ranks below 32 and of the rest. Split so, each sum is exact
    /// for up to 2²¹ registers, in any order.
    pub(super) weights: [f64; 2],
}

impl Survey {
    pub(super) fn of(registers: &[u8]) -> Self {
        let mut survey = Kernel::active().run(LowRanks(registers));
        if survey.max >= 32 {
            let high = registers.iter().filter(|&&rank| rank >= 32);
            survey.weights[1] = high.map(|&rank| weight(rank)).sum();
        }
        survey
    }

    pub(super) fn total_weight(&self) -> f64 {
        self.weights[0] + self.weights[1]
    }
}

struct LowRanks<'a>(&'a [u8]);

impl Job for LowRanks<'_> {
    type Output = Survey;

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) -> Survey {
        let (mut zeros, mut max, mut total) = (0, 0, 0);
        for block in self.0.chunks(1024) {
            read_ahead(block);
            // Weights scaled by 2³¹ are whole numbers. Their sum overflows a 32-bit lane, but
            // the sum of their top halves recovers what was lost.
            let (mut wrapped, mut tops) = (0_u32, 0_u32);
            for &rank in block {
                let scaled = (1_u32 << 31).unbounded_shr(rank.into());
                wrapped = wrapped.wrapping_add(scaled);
                tops += scaled >> 16;
            }
            total += (u64::from(tops) << 16) + u64::from(wrapped.wrapping_sub(tops << 16));
            zeros += u32::from(block.iter().map(|&rank| u16::from(rank == 0)).sum::<u16>());
            max = block.iter().copied().fold(max, u8::max);
        }
        Survey { zeros, max, weights: [total as f64 * weight(31), 0.0] }
    }
}

pub(super) fn lowest(registers: &[u8]) -> u8 {
    registers.iter().copied().fold(u8::MAX, u8::min)
}

/// The lowest rank, and how many registers have it.
pub(super) fn at_lowest(registers: &[u8]) -> (u8, u32) {
    let lowest = lowest(registers);
    (lowest, registers.iter().map(|&rank| u32::from(rank == lowest)).sum())
}

/// Raises each register of `target` to those of `source` that share its low address bits.
pub(super) fn merge(target: &mut [u8], source: &[u8]) {
    Kernel::active().run(Merge { target, source });
}

struct Merge<'a> {
    target: &'a mut [u8],
    source: &'a [u8],
}

impl Job for Merge<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) {
        for fold in self.source.chunks_exact(self.target.len()) {
            for (ours, &theirs) in self.target.iter_mut().zip(fold) {
                *ours = theirs.max(*ours);
            }
        }
    }
}

/// The registers at a precision that is no higher.
pub(super) fn folded(registers: &[u8], len: usize) -> Box<[u8]> {
    let mut target: Box<[u8]> = registers[..len].into();
    merge(&mut target, &registers[len..]);
    target
}
