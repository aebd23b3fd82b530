//! The bytes that carry a partial result from one stage of a query to the next.
//!
//! They live only as long as the query, so this is not a storage format. No bytes at all mean that
//! no input was seen. Otherwise the first byte has the form in its top three bits and the
//! precision below, and little-endian data follows:
//!
//! ```text
//! coupons   4 bytes each, in the order to insert them
//! table     log₂(slots), one bit for each slot that is occupied, then their coupons
//! dense     whatever the kind of sketch makes of its registers
//! ```
//!
//! A table keeps its layout so that a sketch that passes through unmerged keeps its bytes.

use super::InvalidSketch;
use super::hash::{Coupon, NO_COUPON, Scheme};
use super::invalid::{ensure, section};
use super::sparse::{MIN_SET_SLOTS, occupied};

const COUPONS: u8 = 0 << 5;
const TABLE: u8 = 1 << 5;
const DENSE: u8 = 2 << 5;
const PRECISION_MASK: u8 = 31;

/// The state of a sketch that has seen one value.
#[inline]
pub(crate) fn of_one(precision: u8, coupon: Coupon) -> [u8; 5] {
    let [a, b, c, d] = coupon.to_le_bytes();
    [COUPONS | precision, a, b, c, d]
}

/// The coupon, if this is what [`of_one`] writes and the coupon is a possible one.
#[inline(always)]
pub(crate) fn as_one(scheme: impl Scheme, precision: u8, state: &[u8]) -> Option<Coupon> {
    let &[first, a, b, c, d] = state else { return None };
    let coupon = Coupon::from_le_bytes([a, b, c, d]);
    (first == COUPONS | precision && scheme.ranked().contains(&coupon.into())).then_some(coupon)
}

pub(super) fn write_coupons(
    precision: u8,
    coupons: impl Iterator<Item = Coupon>,
    out: &mut Vec<u8>,
) {
    out.push(COUPONS | precision);
    coupons.for_each(|coupon| out.extend(coupon.to_le_bytes()));
}

pub(super) fn write_table(precision: u8, slots: &[Coupon], out: &mut Vec<u8>) {
    out.extend([TABLE | precision, slots.len().ilog2() as u8]);
    let bits = |eight: &[Coupon]| {
        eight.iter().rfold(0, |bits, &slot| bits << 1 | u8::from(slot != NO_COUPON))
    };
    out.extend(slots.chunks(8).map(bits));
    occupied(slots.iter().copied()).for_each(|coupon| out.extend(coupon.to_le_bytes()));
}

/// Writes the first byte. The caller appends the rest.
pub(super) fn begin_dense(precision: u8, out: &mut Vec<u8>) {
    out.push(DENSE | precision);
}

/// State whose framing has been checked. Its precision, coupons and registers have not.
pub(super) enum State<'a> {
    Sparse { coupons: &'a [[u8; 4]], layout: Option<&'a [u8]> },
    Dense(&'a [u8]),
}

impl<'a> State<'a> {
    /// Returns the precision and the state, or `None` if no input was seen.
    #[inline(always)]
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Option<(u8, Self)>, InvalidSketch> {
        let Some((&first, rest)) = bytes.split_first() else {
            return Ok(None);
        };
        let state = match first & !PRECISION_MASK {
            DENSE => Self::Dense(rest),
            TABLE => Self::parse_table(rest)?,
            form => {
                let (coupons, excess) = rest.as_chunks();
                ensure!(form == COUPONS && excess.is_empty(), "it is not partial state");
                Self::Sparse { coupons, layout: None }
            }
        };
        Ok(Some((first & PRECISION_MASK, state)))
    }

    fn parse_table(bytes: &'a [u8]) -> Result<Self, InvalidSketch> {
        let slots = 1_usize.unbounded_shl(section(bytes, 0, 1)?[0].into());
        let layout = section(bytes, 1, slots / 8)?;
        let (coupons, excess) = bytes[1 + layout.len()..].as_chunks();
        let count: usize = layout.iter().map(|bits| bits.count_ones() as usize).sum();
        ensure!(
            slots >= MIN_SET_SLOTS && count == coupons.len() && excess.is_empty(),
            "its table of {slots} slots does not match its {} coupons",
            coupons.len()
        );
        Ok(Self::Sparse { coupons, layout: Some(layout) })
    }
}

#[inline]
pub(super) fn check_precision(found: u8, expected: u8) -> Result<(), InvalidSketch> {
    ensure!(found == expected, "its precision is {found}, not {expected}");
    Ok(())
}

/// Puts each coupon back in its slot.
pub(super) fn lay_out(coupons: &[[u8; 4]], layout: &[u8]) -> Box<[Coupon]> {
    let mut coupons = coupons.iter().copied().map(Coupon::from_le_bytes);
    let slot = |at: usize| match layout[at / 8] >> (at % 8) & 1 {
        0 => NO_COUPON,
        _ => coupons.next().unwrap_or(NO_COUPON),
    };
    (0..8 * layout.len()).map(slot).collect()
}
