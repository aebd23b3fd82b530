//! Writing sketches.

use super::packing::{self, packed_size};
use super::{COMPACT, EMPTY, Form, Header, LIST_SLOTS, MERGED, Width, write_sums};
use crate::core::hash::{Coupon, NO_COUPON};
use crate::core::hll::LgK;
use crate::core::hll::dense::Dense;
use crate::core::hll::mode::Mode;
use crate::core::hll::sums::Sums;
use crate::core::loglog::registers::{Survey, at_lowest};
use crate::core::loglog::sparse::{Sparse, set_slots_for};

/// The length of the form that Spark writes, for this many coupons.
#[inline]
pub(in crate::core::hll) fn sparse_size(coupons: usize) -> usize {
    match coupons {
        ..LIST_SLOTS => Form::List.preamble_size() + 4 * LIST_SLOTS,
        _ => Form::Set.preamble_size() + 4 * set_slots_for(coupons),
    }
}

pub(in crate::core::hll) fn dense_size(lg_k: LgK) -> usize {
    Form::Dense.preamble_size() + lg_k.registers()
}

/// Appends the form that Spark writes.
#[inline]
pub(in crate::core::hll) fn write_updatable(sketch: &Mode, out: &mut Vec<u8>) {
    match sketch {
        Mode::Sparse(sparse) => {
            write_sparse_preamble(sparse, 0, Width::Eight, out);
            match sparse {
                Sparse::List { slots, .. } => {
                    write_words(slots, out);
                    write_words(&[NO_COUPON], out);
                }
                Sparse::Set { slots, .. } => write_words(slots, out),
            }
        }
        Mode::Dense(dense) => {
            write_dense_preamble(dense.lg_k(), &dense.settled_sums(), 0, Width::Eight, 0, out);
            out.extend_from_slice(&dense.registers);
        }
    }
}

/// Appends the smallest standard form.
pub(in crate::core::hll) fn write_compact(sketch: &Mode, out: &mut Vec<u8>) {
    match sketch {
        Mode::Sparse(sparse) => {
            write_sparse_preamble(sparse, COMPACT, Width::Four, out);
            sparse.coupons().for_each(|coupon| out.extend(coupon.to_le_bytes()));
        }
        Mode::Dense(dense) => write_narrow(dense, out),
    }
}

/// Writes HLL_4, or HLL_6 if exceptions make that smaller.
fn write_narrow(dense: &Dense, out: &mut Vec<u8>) {
    let (lg_k, registers) = (dense.lg_k(), &dense.registers);
    let Sums { hip, merged, .. } = dense.settled_sums();
    let sums = Sums::counted(Survey::of(registers), hip, merged);
    let (floor, at_floor) = at_lowest(registers);
    let exceptions = packing::exceptions(registers, floor);
    if packed_size(Width::Four, lg_k) + 4 * exceptions.len() <= packed_size(Width::Six, lg_k) {
        let sums = Sums { floor, at_floor, ..sums };
        write_dense_preamble(lg_k, &sums, COMPACT, Width::Four, exceptions.len(), out);
        packing::pack_four(registers, floor, out);
        write_words(&exceptions, out);
    } else {
        write_dense_preamble(lg_k, &sums, COMPACT, Width::Six, 0, out);
        packing::pack_six(registers, out);
    }
}

#[inline]
fn write_sparse_preamble(sparse: &Sparse, flags: u8, width: Width, out: &mut Vec<u8>) {
    let (form, slots, count_or_floor) = match sparse {
        Sparse::List { len, .. } => (Form::List, LIST_SLOTS, *len),
        Sparse::Set { slots, .. } => (Form::Set, slots.len(), 0),
    };
    let (lg_k, lg_slots) = (LgK::restored(sparse.precision()), slots.ilog2() as u8);
    let flags = if sparse.len() == 0 { flags | EMPTY } else { flags };
    Header { lg_k, lg_slots, flags, count_or_floor, form, width }.write(out);
    if form == Form::Set {
        out.extend((sparse.len() as u32).to_le_bytes());
    }
}

fn write_dense_preamble(
    lg_k: LgK,
    sums: &Sums,
    flags: u8,
    width: Width,
    exceptions: usize,
    out: &mut Vec<u8>,
) {
    let lg_slots = if exceptions > 0 { packing::lg_exception_slots(lg_k, exceptions) } else { 0 };
    let flags = if sums.merged { flags | MERGED } else { flags };
    Header { lg_k, lg_slots, flags, count_or_floor: sums.floor, form: Form::Dense, width }
        .write(out);
    write_sums(sums, exceptions, out);
}

#[inline]
fn write_words(words: &[Coupon], out: &mut Vec<u8>) {
    out.extend(words.iter().flat_map(|word| word.to_le_bytes()));
}
