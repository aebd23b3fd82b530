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
        Kernel::active().run(Surveying(registers))
    }

    pub(super) fn total_weight(&self) -> f64 {
        self.weights[0] + self.weights[1]
    }

    fn add_one_by_one(&mut self, registers: &[u8]) {
        for &rank in registers {
            self.zeros += u32::from(rank == 0);
            self.max = self.max.max(rank);
            self.weights[usize::from(rank >= 32)] += weight(rank);
        }
    }
}

const LINE: usize = 64;

/// Weights up to this rank are summed as 32-bit integers, 16 to a lane. A higher rank takes about
/// a hundred million values to appear.
const SCALE: u8 = 27;

struct Surveying<'a>(&'a [u8]);

impl Job for Surveying<'_> {
    type Output = Survey;

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) -> Survey {
        let (lines, rest) = self.0.as_chunks::<LINE>();
        let mut survey = Survey::default();
        for part in lines.chunks(16) {
            let (mut zeros, mut max, mut scaled) = ([0_u8; LINE], [0_u8; LINE], [0_u32; LINE]);
            for line in part {
                read_ahead(line);
                for (lane, &rank) in line.iter().enumerate() {
                    zeros[lane] += u8::from(rank == 0);
                    max[lane] = max[lane].max(rank);
                }
                // A loop of its own, since it works on wider lanes.
                for (lane, &rank) in line.iter().enumerate() {
                    scaled[lane] += 1 << SCALE >> (rank & 31);
                }
            }
            let max = max.into_iter().fold(0, u8::max);
            if max > SCALE {
                survey.add_one_by_one(part.as_flattened());
                continue;
            }
            survey.zeros += zeros.into_iter().map(u32::from).sum::<u32>();
            survey.max = survey.max.max(max);
            survey.weights[0] +=
                scaled.into_iter().map(u64::from).sum::<u64>() as f64 * weight(SCALE);
        }
        survey.add_one_by_one(rest);
        survey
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
