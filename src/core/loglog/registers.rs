//! Passes over arrays of one-byte registers, whose length is a power of two.

use crate::core::simd::{Census, Job, Kernel, Lanes};

/// 2⁻ʳᵃⁿᵏ, a register's term in the harmonic mean.
#[inline(always)]
pub(in crate::core) const fn weight(rank: u8) -> f64 {
    f64::from_bits((1023 - rank as u64) << 52)
}

/// The constant α of Flajolet, Fusy, Gandouet and Meunier (2007), "HyperLogLog", figure 3.
pub(in crate::core) fn alpha(registers: usize) -> f64 {
    match registers {
        16 => 0.673,
        32 => 0.697,
        64 => 0.709,
        m => 0.7213 / (1.0 + 1.079 / m as f64),
    }
}

/// What the estimators need to know of some registers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::core) struct Survey {
    pub(in crate::core) zeros: u32,
    /// The highest rank if it is 32 or more, and otherwise 0.
    pub(in crate::core) high: u8,
    /// The sums of the weights of the ranks below 32 and of the rest. Split so, each sum is exact
    /// for up to 2²¹ registers, in any order.
    pub(in crate::core) weights: [f64; 2],
}

impl Survey {
    /// Halves the registers until each part suits a [`Census`], or is short.
    pub(in crate::core) fn of(registers: &[u8]) -> Self {
        let (lines @ [_, ..], []) = registers.as_chunks() else {
            return registers.iter().copied().map(Self::of_one).fold(Self::default(), Self::and);
        };
        let Some(Census { zeros, scaled_weight }) = Census::take(Kernel::active(), lines) else {
            let (low, high) = registers.split_at(registers.len() / 2);
            return Self::of(low).and(Self::of(high));
        };
        Self { zeros, high: 0, weights: [scaled_weight as f64 * weight(Census::SCALE), 0.0] }
    }

    pub(in crate::core) fn total_weight(&self) -> f64 {
        self.weights[0] + self.weights[1]
    }

    fn of_one(rank: u8) -> Self {
        match rank {
            ..32 => Self { zeros: (rank == 0).into(), high: 0, weights: [weight(rank), 0.0] },
            _ => Self { zeros: 0, high: rank, weights: [0.0, weight(rank)] },
        }
    }

    fn and(self, other: Self) -> Self {
        let weights = [0, 1].map(|i| self.weights[i] + other.weights[i]);
        Self { zeros: self.zeros + other.zeros, high: self.high.max(other.high), weights }
    }
}

pub(in crate::core) fn lowest(registers: &[u8]) -> u8 {
    registers.iter().copied().fold(u8::MAX, u8::min)
}

/// The lowest rank, and how many registers have it.
pub(in crate::core) fn at_lowest(registers: &[u8]) -> (u8, u32) {
    let lowest = lowest(registers);
    (lowest, registers.iter().map(|&rank| u32::from(rank == lowest)).sum())
}

/// Raises each register of `target` to those of `source` that share its low address bits.
pub(in crate::core) fn merge(target: &mut [u8], source: &[u8]) {
    Kernel::active().run(Merge { target, source });
}

/// Plain Rust, which the compiler vectorizes for each kernel.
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
pub(in crate::core) fn folded(registers: &[u8], len: usize) -> Box<[u8]> {
    let mut target: Box<[u8]> = registers[..len].into();
    merge(&mut target, &registers[len..]);
    target
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::hash::MAX_RANK;

    #[test]
    fn a_survey_is_exact_wherever_the_high_ranks_lie() {
        let mut rng = fastrand::Rng::with_seed(1);
        for lg_k in 4..14 {
            let mut ranks: Vec<u8> = (0..1 << lg_k).map(|_| rng.u8(..20)).collect();
            for high in [0, 27, 28, 31, 32, MAX_RANK] {
                ranks[rng.usize(..1 << lg_k)] = high;
                let each = ranks.iter().copied().map(Survey::of_one);
                assert_eq!(Survey::of(&ranks), each.fold(Survey::default(), Survey::and));
            }
        }
    }
}
