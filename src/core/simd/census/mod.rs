//! Counting a sketch's registers at zero and adding up their weights, in one pass. That is how a
//! stored sketch is checked, and it is most of the cost of merging one.
//!
//! It works on bytes and 32-bit lanes, so it is no [`Job`](super::Job). Left to the compiler, its
//! speed varies twofold with the way that a build is split into codegen units.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;

use super::{InstructionSet, Kernel};

/// A cache line of registers.
pub(crate) type Line = [u8; 64];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Census {
    pub(crate) zeros: u32,
    /// The sum of 2^([`Self::SCALE`] − rank).
    pub(crate) scaled_weight: u64,
}

impl Census {
    /// A higher rank takes about a hundred million values to appear.
    pub(crate) const SCALE: u8 = 27;

    /// Returns `None` if a rank is above [`Self::SCALE`].
    pub(crate) fn take(kernel: Kernel, lines: &[Line]) -> Option<Self> {
        match kernel.0 {
            InstructionSet::Portable => portable(lines.as_flattened()),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the kernel holds the proof that the CPU has these instructions.
            InstructionSet::Avx2(_) => unsafe { avx2::census(lines) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: likewise.
            InstructionSet::Avx512(_) => unsafe { avx512::census(lines) },
        }
    }
}

fn portable(ranks: &[u8]) -> Option<Census> {
    let weight = |rank: &u8| u64::from(1_u32 << Census::SCALE >> rank);
    (ranks.iter().copied().fold(0, u8::max) <= Census::SCALE).then(|| Census {
        zeros: ranks.iter().map(|&rank| u32::from(rank == 0)).sum(),
        scaled_weight: ranks.iter().map(weight).sum(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_matches_the_portable_one_at_every_length_and_alignment() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (usual, rare) in
            [(0, 1), (15, 15), (15, 16), (Census::SCALE, 0), (9, Census::SCALE + 1), (9, u8::MAX)]
        {
            let mut ranks: Vec<u8> = (0..70 * 64).map(|_| rng.u8(..=usual)).collect();
            ranks[2000] = rare;
            for len in 0..69 {
                let lines = &ranks[len % 64..].as_chunks().0[..len];
                for kernel in Kernel::supported() {
                    assert_eq!(
                        Census::take(kernel, lines),
                        portable(lines.as_flattened()),
                        "{kernel:?}"
                    );
                }
            }
        }
    }
}
