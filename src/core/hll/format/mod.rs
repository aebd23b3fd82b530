//! The Apache DataSketches HLL byte format, serial version 1. Numbers are little-endian.
//!
//! ```text
//! byte  0         1        2       3     4           5      6                7
//!       preamble  version  family  lg_k  log₂ slots  flags  list: count      bits 0-1: form
//!       words     = 1      = 7                              dense: floor     bits 2-3: width
//!
//! list   (2 words)    8: coupons
//! set    (3 words)    8: count   12: coupons
//! dense  (10 words)   8: HIP     16, 24: weights   32: registers at floor   36: exceptions
//!                    40: registers, then for HLL_4 the exceptions
//! ```
//!
//! A coupon or exception is 4 bytes: a rank in the top 6 bits over an address. The updatable form
//! stores all slots of their table, vacant ones as zero; the compact form stores only the entries.
//! [`packing`] has the three widths of register.

pub(super) mod short_list;

mod packing;
mod read;
mod view;
mod write;

pub(super) use view::Body;
pub use view::SketchView;
pub(super) use write::{dense_size, sparse_size, write_compact, write_updatable};

use super::LgK;
use super::sums::Sums;
use crate::core::InvalidSketch;
use crate::core::invalid::{THETA_FOR_HLL, ensure, field, section};

const VERSION: u8 = 1;
const FAMILY: u8 = 7;
const THETA_FAMILY: u8 = 3;
const LIST_SLOTS: usize = 8;

const EMPTY: u8 = 4;
const COMPACT: u8 = 8;
/// DataSketches' "out of order".
const MERGED: u8 = 16;
/// DataSketches' "rebuild".
const STALE: u8 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    List = 0,
    Set = 1,
    Dense = 2,
}

impl Form {
    fn preamble_size(self) -> usize {
        match self {
            Self::List => 8,
            Self::Set => 12,
            Self::Dense => 40,
        }
    }
}

/// The bits in a register. A list or set names the width that it would grow into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Width {
    Four = 0,
    Six = 1,
    Eight = 2,
}

/// The first eight bytes.
#[derive(Clone, Copy, Debug)]
struct Header {
    lg_k: LgK,
    lg_slots: u8,
    flags: u8,
    count_or_floor: u8,
    form: Form,
    width: Width,
}

impl Header {
    #[inline]
    fn parse(bytes: &[u8]) -> Result<Self, InvalidSketch> {
        let [words, version, family, lg_k, lg_slots, flags, count_or_floor, mode] =
            field(bytes, 0)?;
        ensure!(family != THETA_FAMILY || !(1..=4).contains(&version), "{THETA_FOR_HLL}");
        ensure!(family == FAMILY, "its family is {family}, where that of HLL is {FAMILY}");
        ensure!(version == VERSION, "its serial version is {version}, not {VERSION}");
        let (form, width) = (usize::from(mode & 3), usize::from(mode >> 2 & 3));
        ensure!(form < 3 && width < 3, "its mode byte {mode} names no known form");
        let form = [Form::List, Form::Set, Form::Dense][form];
        let width = [Width::Four, Width::Six, Width::Eight][width];
        ensure!(
            4 * usize::from(words & 63) == form.preamble_size(),
            "its preamble of {words} words does not suit the form {form:?}"
        );
        Ok(Self { lg_k: check_lg_k(lg_k)?, lg_slots, flags, count_or_floor, form, width })
    }

    #[inline]
    fn write(self, out: &mut Vec<u8>) {
        let words = self.form.preamble_size() as u8 / 4;
        let mode = self.form as u8 | (self.width as u8) << 2;
        let Self { lg_k, lg_slots, flags, count_or_floor, .. } = self;
        out.extend([words, VERSION, FAMILY, lg_k.get(), lg_slots, flags, count_or_floor, mode]);
    }

    fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// The rest of a dense preamble: the sums, and the number of exceptions.
    #[inline]
    fn parse_sums(self, bytes: &[u8]) -> Result<(Sums, usize), InvalidSketch> {
        section(bytes, 0, Form::Dense.preamble_size())?;
        let float = |at| field(bytes, at).map(f64::from_le_bytes);
        let sums = Sums {
            hip: float(8)?,
            weights: [float(16)?, float(24)?],
            floor: self.count_or_floor,
            at_floor: u32::from_le_bytes(field(bytes, 32)?),
            merged: self.has(MERGED),
            stale: self.has(STALE),
        };
        Ok((sums, u32::from_le_bytes(field(bytes, 36)?) as usize))
    }
}

fn write_sums(sums: &Sums, exceptions: usize, out: &mut Vec<u8>) {
    for float in [sums.hip, sums.weights[0], sums.weights[1]] {
        out.extend(float.to_le_bytes());
    }
    out.extend(sums.at_floor.to_le_bytes());
    out.extend((exceptions as u32).to_le_bytes());
}

#[inline]
pub(super) fn check_lg_k(lg_k: u8) -> Result<LgK, InvalidSketch> {
    ensure!(LgK::new(lg_k).is_some(), "its lgConfigK is {lg_k}, outside 4 to 21");
    Ok(LgK::restored(lg_k))
}
