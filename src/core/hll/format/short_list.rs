//! A list as Spark writes it. Most sketches in a large table are such lists, so they are read and
//! written here without a branch on their length.

use super::{FAMILY, LIST_SLOTS, VERSION};
use crate::core::hash::Coupon;
use crate::core::hash::murmur3::ADDRESS_BITS;
use crate::core::loglog::sparse::LIST_CAPACITY;
use crate::core::simd::is_list;

/// The count and slots of a stored sketch, if it is a sound list of this precision, and not empty.
#[inline(always)]
pub(in crate::core::hll) fn read(bytes: &[u8], lg_k: u8) -> Option<(usize, [Coupon; LIST_SLOTS])> {
    let (&found @ [.., count, _], body) = bytes.split_first_chunk::<8>()?;
    let slots = body.as_chunks().0.first_chunk::<LIST_SLOTS>()?.map(Coupon::from_le_bytes);
    (found == header(lg_k, count) && is_sound(count, &slots)).then_some((count.into(), slots))
}

/// Appends the sketch of the first `count` slots, unless there are none, one repeats, or another
/// slot is not vacant.
#[inline(always)]
#[must_use]
pub(in crate::core::hll) fn write(
    lg_k: u8,
    count: u8,
    slots: [Coupon; LIST_SLOTS],
    out: &mut Vec<u8>,
) -> bool {
    let is_written = is_sound(count, &slots);
    if is_written {
        out.extend_from_slice(&header(lg_k, count));
        out.extend_from_slice(slots.map(Coupon::to_le_bytes).as_flattened());
    }
    is_written
}

#[inline(always)]
fn header(lg_k: u8, count: u8) -> [u8; 8] {
    [2, VERSION, FAMILY, lg_k, LIST_SLOTS.ilog2() as u8, 0, count, 8]
}

#[inline(always)]
fn is_sound(count: u8, slots: &[Coupon; LIST_SLOTS]) -> bool {
    (1..=LIST_CAPACITY).contains(&count.into()) && is_list(slots, count, 1 << ADDRESS_BITS)
}
