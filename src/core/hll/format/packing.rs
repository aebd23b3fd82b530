//! Registers narrower than a byte.
//!
//! HLL_6 packs four registers into three bytes, lowest bits first, and ends with a spare byte.
//! HLL_4 packs two to a byte, low half first, each as its height above the floor. The value 15
//! means that the rank is among the exceptions.

use super::Width;
use crate::core::InvalidSketch;
use crate::core::hash::Coupon;
use crate::core::hash::murmur3::ADDRESS_BITS;
use crate::core::hll::LgK;
use crate::core::hll::dense::rank;
use crate::core::invalid::ensure;
use crate::core::simd::{Job, Kernel, Lanes, read_ahead};

const EXCEPTION: u8 = 15;

pub(super) fn packed_size(width: Width, lg_k: LgK) -> usize {
    match width {
        Width::Four => lg_k.registers() / 2,
        Width::Six => lg_k.registers() / 4 * 3 + 1,
        Width::Eight => lg_k.registers(),
    }
}

/// log₂ of the slots in DataSketches' table for this many exceptions.
pub(super) fn lg_exception_slots(lg_k: LgK, exceptions: usize) -> u8 {
    const AT_FIRST: [u8; 18] = [2, 2, 2, 3, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 11, 12, 13];
    let needed = (exceptions * 4).div_ceil(3).next_power_of_two().ilog2() as u8;
    needed.max(AT_FIRST[usize::from(lg_k.get() - 4)])
}

pub(super) fn unpack_six(packed: &[u8]) -> Vec<u8> {
    let spread =
        |&[a, b, c]: &[u8; 3]| [a & 63, (a >> 6 | b << 2) & 63, (b >> 4 | c << 4) & 63, c >> 2];
    packed.as_chunks().0.iter().map(spread).collect::<Vec<_>>().into_flattened()
}

pub(super) fn pack_six(registers: &[u8], out: &mut Vec<u8>) {
    let squeeze = |&[a, b, c, d]: &[u8; 4]| [a | b << 6, b >> 2 | c << 4, c >> 4 | d << 2];
    out.extend(registers.as_chunks().0.iter().flat_map(squeeze));
    out.push(0);
}

/// A register whose exception is missing comes out as 255, which no rank can be.
pub(super) fn unpack_four(
    packed: &[u8],
    floor: u8,
    exceptions: impl Iterator<Item = Coupon>,
) -> Result<Vec<u8>, InvalidSketch> {
    let mut registers = Kernel::active().run(Lift { packed, floor });
    for exception in exceptions {
        let index = exception as usize & (registers.len() - 1);
        ensure!(
            registers[index] == u8::MAX && rank(exception) >= floor.saturating_add(EXCEPTION),
            "it has an exception that register {index} does not call for"
        );
        registers[index] = rank(exception);
    }
    Ok(registers)
}

/// Plain Rust, which the compiler vectorizes for each kernel.
struct Lift<'a> {
    packed: &'a [u8],
    floor: u8,
}

impl Job for Lift<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<L: Lanes>(self, _: L) -> Vec<u8> {
        read_ahead(self.packed);
        let mut registers = vec![0; 2 * self.packed.len()];
        for (pair, &byte) in registers.as_chunks_mut().0.iter_mut().zip(self.packed) {
            *pair = ((u16::from(byte) | u16::from(byte) << 4) & 0x0f0f).to_le_bytes();
        }
        for rank in &mut registers {
            *rank = if *rank == EXCEPTION { u8::MAX } else { rank.saturating_add(self.floor) };
        }
        registers
    }
}

pub(super) fn exceptions(registers: &[u8], floor: u8) -> Vec<Coupon> {
    let too_high = (0..).zip(registers).filter(|&(_, rank)| rank - floor >= EXCEPTION);
    too_high.map(|(index, &rank)| Coupon::from(rank) << ADDRESS_BITS | index).collect()
}

pub(super) fn pack_four(registers: &[u8], floor: u8, out: &mut Vec<u8>) {
    let height = |rank: u8| (rank - floor).min(EXCEPTION);
    out.extend(registers.as_chunks().0.iter().map(|&[low, high]| height(low) | height(high) << 4));
}
