//! Reading stored sketches, and refusing bytes that no writer could have produced.

use std::borrow::Cow;

use super::packing::{packed_size, unpack_four, unpack_six};
use super::view::{Body, SketchView, entries};
use super::{COMPACT, EMPTY, Form, Header, LIST_SLOTS, Width, field, short_list};
use crate::core::InvalidSketch;
use crate::core::hash::{Coupon, MAX_RANK, NO_COUPON};
use crate::core::hll::LgK;
use crate::core::hll::dense::rank;
use crate::core::hll::estimate::{Summary, Tally};
use crate::core::hll::sums::{Sums, settling_error};
use crate::core::invalid::{ensure, section};
use crate::core::loglog::registers::{Survey, weight};
use crate::core::loglog::sparse::{
    LIST_CAPACITY, MIN_SET_SLOTS, max_set_slots, set_capacity, set_slots_for,
};
use crate::core::simd::read_ahead;

impl<'a> SketchView<'a> {
    /// Reads a sketch in any form that a DataSketches library writes. Like them, it ignores bytes
    /// that follow the sketch.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, InvalidSketch> {
        Self::parse_body(Header::parse(bytes)?, bytes)
    }

    /// [`Self::parse`], and the one check that is too slow for it: that a set repeats no coupon.
    pub(crate) fn audit(bytes: &'a [u8]) -> Result<Self, InvalidSketch> {
        let view = Self::parse(bytes)?;
        ensure!(view.sorted_coupons().len() == view.coupons().count(), "its set repeats a coupon");
        Ok(view)
    }

    #[inline]
    fn parse_body(header: Header, bytes: &'a [u8]) -> Result<Self, InvalidSketch> {
        let body = match header.form {
            Form::List => parse_list(header, bytes)?,
            Form::Set => parse_set(header, bytes)?,
            Form::Dense => parse_dense(header, bytes)?,
        };
        let view = Self { header, body };
        ensure!(!header.has(EMPTY) || view.is_empty(), "it is marked empty, but holds values");
        Ok(view)
    }
}

impl Summary {
    /// The [`Self::count`] of a stored sketch. That of a short list is its length.
    #[inline(always)]
    pub(crate) fn count_of(bytes: &[u8]) -> Result<i64, InvalidSketch> {
        let lg_k = bytes.get(3).copied().and_then(LgK::new);
        match lg_k.and_then(|lg_k| short_list::read(bytes, lg_k.get())) {
            Some((count, _)) => Ok(count as i64),
            None => Ok(Self::parse(bytes)?.count()),
        }
    }

    /// Reads no more of a sketch than its estimate needs. As in Spark, that is only the preamble
    /// of a dense one, unless its sums are stale or too small to be checked alone.
    #[inline]
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, InvalidSketch> {
        let header = Header::parse(bytes)?;
        if header.form == Form::Dense && !header.has(EMPTY) {
            let DenseParts { sums, .. } = DenseParts::parse(header, bytes)?;
            if !sums.stale && sums.total_weight() > header.lg_k.registers() as f64 * weight(32) {
                return Ok(Self { lg_k: header.lg_k, tally: Tally::Registers(sums) });
            }
        }
        Ok(SketchView::parse_body(header, bytes)?.summary())
    }
}

#[inline]
fn slots_at(bytes: &[u8], start: usize, slots: usize) -> Result<&[[u8; 4]], InvalidSketch> {
    Ok(section(bytes, start, slots.saturating_mul(4))?.as_chunks().0)
}

/// Checks that `count` of the slots hold coupons, and that the rest are vacant.
#[inline]
fn check_count(slots: &[[u8; 4]], count: usize) -> Result<(), InvalidSketch> {
    read_ahead(slots);
    let (mut filled, mut ranked) = (0_u32, 0_u32);
    for slot in slots.iter().copied().map(Coupon::from_le_bytes) {
        filled += u32::from(slot != NO_COUPON);
        ranked += u32::from(rank(slot) != 0);
    }
    ensure!(filled as usize == count, "it claims {count} entries, but holds {filled}");
    ensure!(ranked == filled, "it has an entry of rank 0");
    Ok(())
}

#[inline]
fn parse_list(header: Header, bytes: &[u8]) -> Result<Body<'_>, InvalidSketch> {
    let (start, count) = (Form::List.preamble_size(), usize::from(header.count_or_floor));
    ensure!(count <= LIST_CAPACITY, "its list claims {count} coupons, and at most 7 fit");
    let present = ((bytes.len() - start) / 4).clamp(count, LIST_SLOTS);
    let slots = slots_at(bytes, start, if header.has(COMPACT) { count } else { present })?;
    check_count(slots, count)?;
    let repeats = |i: usize| slots[i] != [0; 4] && slots[..i].contains(&slots[i]);
    ensure!(!(1..slots.len()).any(repeats), "its list repeats a coupon");
    Ok(Body::Coupons { slots: slots.into(), count })
}

#[inline]
fn parse_set(header: Header, bytes: &[u8]) -> Result<Body<'_>, InvalidSketch> {
    let count = u32::from_le_bytes(field(bytes, 8)?) as usize;
    let most = max_set_slots(header.lg_k.get());
    ensure!(
        most >= MIN_SET_SLOTS && count <= set_capacity(most),
        "a set of {count} coupons does not fit lgConfigK {}",
        header.lg_k.get()
    );
    let size = match header.lg_slots {
        _ if header.has(COMPACT) => count,
        // Early Java releases left this byte at zero.
        ..5 => set_slots_for(count),
        lg_slots => 1 << lg_slots.min(31),
    };
    ensure!(size <= most, "its table of 2^{} slots is too large", header.lg_slots);
    let slots = slots_at(bytes, Form::Set.preamble_size(), size)?;
    check_count(slots, count)?;
    Ok(Body::Coupons { slots: slots.into(), count })
}

/// The sections of a dense sketch, all present, with sums that are stale or agree with each other.
struct DenseParts<'a> {
    sums: Sums,
    packed: &'a [u8],
    exceptions: &'a [[u8; 4]],
}

impl<'a> DenseParts<'a> {
    #[inline]
    fn parse(header: Header, bytes: &'a [u8]) -> Result<Self, InvalidSketch> {
        let (sums, count) = header.parse_sums(bytes)?;
        let start = Form::Dense.preamble_size();
        let packed = section(bytes, start, packed_size(header.width, header.lg_k))?;
        ensure!(count == 0 || header.width == Width::Four, "it has exceptions, but is not HLL_4");
        let is_table = count > 0 && !header.has(COMPACT);
        let size = if is_table { 1 << header.lg_slots.min(31) } else { count };
        let exceptions = slots_at(bytes, start + packed.len(), size)?;
        check_count(exceptions, count)?;
        if !sums.stale {
            check_sums(header.lg_k, &sums)?;
        }
        Ok(Self { sums, packed, exceptions })
    }
}

fn parse_dense(header: Header, bytes: &[u8]) -> Result<Body<'_>, InvalidSketch> {
    let DenseParts { sums, packed, exceptions } = DenseParts::parse(header, bytes)?;
    let registers = match header.width {
        Width::Four => unpack_four(packed, sums.floor, entries(exceptions))?.into(),
        Width::Six => unpack_six(packed).into(),
        Width::Eight => Cow::Borrowed(packed),
    };
    let survey = Survey::of(&registers);
    ensure!(survey.high <= MAX_RANK, "a register holds {}, above the highest rank", survey.high);
    ensure!(
        sums.stale || sums.describe(&survey, registers.len()),
        "the sums in its header disagree with its registers"
    );
    let fresh = match header.width {
        Width::Eight => sums.settled(&registers),
        _ => Sums::counted(survey, sums.hip, sums.merged),
    };
    if sums.stale {
        check_sums(header.lg_k, &fresh)?;
    }
    Ok(Body::Registers { registers, sums: fresh })
}

/// Checks the sums against each other. Each test is false for NaN.
#[inline]
fn check_sums(lg_k: LgK, sums: &Sums) -> Result<(), InvalidSketch> {
    let (k, zeros) = (lg_k.registers() as f64, f64::from(sums.zeros()));
    let (total, slack) = (sums.total_weight(), settling_error(lg_k.registers()));
    // A register at zero weighs 1, and any other at most a half.
    let possible = zeros - slack..=(zeros + k) / 2.0 + slack;
    let in_range =
        sums.floor <= MAX_RANK && f64::from(sums.at_floor) <= k && possible.contains(&total);
    ensure!(in_range, "the sums in its header disagree with each other");
    ensure!(
        sums.merged || sums.is_hip_plausible(lg_k.registers()),
        "its estimate of {:e} disagrees with its other sums",
        sums.hip
    );
    Ok(())
}
