//! A bitmap in memory, which takes its 4 KB only once it has hundreds of bits.
//!
//! Its state, between the stages of a query, is told by its length:
//!
//! | Bytes | Meaning |
//! |---|---|
//! | None | No input |
//! | 4,096 | The stored form |
//! | Any other number | Positions of two bytes each. The empty set is one `NONE`. |

use super::{BITS, BYTES, NONE, stored};
use crate::core::counter::{Estimate, Partial, Storable};
use crate::core::scratch::Scratch;
use crate::core::simd::prefetch;

const FEW: usize = 8;

/// A list that fills up with more distinct positions than this gives way to the bytes. So no list
/// grows beyond four times as many, and its state is shorter than a stored bitmap.
const LISTED: usize = 256;

#[derive(Clone, Debug)]
pub(crate) enum Bitmap {
    /// Distinct positions, and then `NONE`.
    Few([u16; FEW]),
    /// Positions in order of arrival. Repeats are dropped when it is full.
    Listed(Vec<u16>),
    Dense(Box<[u8; BYTES]>),
    /// Every position: the intersection of no bitmaps.
    Full,
}

impl Bitmap {
    pub(crate) const EMPTY: Self = Self::Few([NONE; FEW]);

    /// Takes a position, or `NONE`, if it has room for it.
    #[must_use]
    #[inline(always)]
    pub(crate) fn push(&mut self, position: u16) -> bool {
        if position >= BITS {
            return true;
        }
        match self {
            Self::Dense(bytes) => stored::set(&mut bytes[..], position, true),
            Self::Listed(list) if list.len() == list.capacity() => return false,
            Self::Listed(list) => list.push(position),
            Self::Few(few) => match few.iter().position(|it| *it == position || *it == NONE) {
                Some(slot) => few[slot] = position,
                None => return false,
            },
            Self::Full => {}
        }
        true
    }

    #[inline]
    pub(crate) fn insert(&mut self, position: u16) {
        while !self.push(position) {
            self.make_room();
        }
    }

    #[inline(never)]
    fn make_room(&mut self) {
        match self {
            Self::Few(few) => {
                let mut list = Vec::with_capacity(4 * FEW);
                list.extend_from_slice(&few[..]);
                *self = Self::Listed(list);
            }
            Self::Listed(list) => {
                drop_repeats(list);
                if list.len() > LISTED {
                    self.make_dense();
                } else if 2 * list.len() >= list.capacity() {
                    list.reserve_exact((3 * list.len()).max(FEW));
                }
            }
            Self::Dense(_) | Self::Full => {}
        }
    }

    fn make_dense(&mut self) {
        let mut bytes = Box::new([0; BYTES]);
        self.write_over(&mut bytes[..]);
        *self = Self::Dense(bytes);
    }

    /// Writes the stored form over as many zeros.
    fn write_over(&self, zeros: &mut [u8]) {
        match self {
            Self::Few(few) => few.iter().for_each(|it| stored::set(zeros, *it, true)),
            Self::Listed(list) => list.iter().for_each(|it| stored::set(zeros, *it, true)),
            Self::Dense(bytes) => zeros.copy_from_slice(&bytes[..]),
            Self::Full => zeros.fill(u8::MAX),
        }
    }

    /// Adds the bits of a stored bitmap.
    pub(super) fn unite(&mut self, other: &[u8]) {
        if matches!(self, Self::Few(_) | Self::Listed(_))
            && stored::count(stored::cut(other)) > LISTED
        {
            self.make_dense();
        }
        match self {
            Self::Dense(bytes) => stored::or(bytes, other),
            _ => stored::for_each_position(other, |position| self.insert(position)),
        }
    }

    /// Keeps only the bits of a stored bitmap.
    pub(super) fn intersect(&mut self, other: &[u8]) {
        match self {
            Self::Few(few) => {
                let mut kept = few.iter().copied().filter(|it| stored::has(other, *it));
                *self = Self::Few(std::array::from_fn(|_| kept.next().unwrap_or(NONE)));
            }
            Self::Listed(list) => list.retain(|it| stored::has(other, *it)),
            Self::Dense(bytes) => stored::and(bytes, other),
            Self::Full => {
                *self = Self::EMPTY;
                self.unite(other);
            }
        }
    }

    pub(crate) fn unite_state(&mut self, state: &[u8]) {
        match state.len() {
            BYTES => self.unite(state),
            _ => positions(state).for_each(|position| self.insert(position)),
        }
    }

    pub(super) fn intersect_state(&mut self, state: &[u8]) {
        match state.len() {
            0 => {}
            BYTES => self.intersect(state),
            _ if matches!(self, Self::Full) => {
                *self = Self::EMPTY;
                self.unite_state(state);
            }
            _ => {
                let mut bytes = [0; BYTES];
                positions(state).for_each(|position| stored::set(&mut bytes, position, true));
                self.intersect(&bytes);
            }
        }
    }

    /// Appends the state of a stored bitmap.
    pub(super) fn write_state_of(bytes: &[u8], out: &mut Vec<u8>) {
        let (bytes, start) = (stored::cut(bytes), out.len());
        match stored::count(bytes) {
            0 => write_positions(&[], out),
            1..=LISTED => stored::for_each_position(bytes, |it| write_positions(&[it], out)),
            _ => {
                out.extend_from_slice(bytes);
                out.resize(start + BYTES, 0);
            }
        }
    }

    /// Appends the state of one position, or of `NONE`.
    #[inline]
    pub(crate) fn write_state_of_one(position: u16, out: &mut Vec<u8>) {
        write_positions(&[position], out);
    }

    /// The position, if that is all that a state has.
    #[inline(always)]
    pub(crate) fn as_one(state: &[u8]) -> Option<u16> {
        state.try_into().ok().map(u16::from_le_bytes)
    }
}

fn positions(state: &[u8]) -> impl Iterator<Item = u16> {
    state.as_chunks::<2>().0.iter().copied().map(u16::from_le_bytes)
}

#[inline]
fn write_positions(positions: &[u16], out: &mut Vec<u8>) {
    for position in if positions.is_empty() { &[NONE][..] } else { positions } {
        out.extend_from_slice(&position.to_le_bytes());
    }
}

fn filled(few: &[u16; FEW]) -> &[u16] {
    &few[..few.iter().filter(|it| **it != NONE).count()]
}

fn drop_repeats(list: &mut Vec<u16>) {
    let mut seen = [0; BYTES];
    list.retain(|position| {
        let is_new = !stored::has(&seen, *position);
        stored::set(&mut seen, *position, true);
        is_new
    });
}

impl Partial for Bitmap {
    #[inline]
    fn heap_size(&self) -> usize {
        match self {
            Self::Few(_) | Self::Full => 0,
            Self::Listed(list) => list.capacity() * size_of::<u16>(),
            Self::Dense(_) => BYTES,
        }
    }

    #[inline(always)]
    fn prefetch(&self) {
        if let Self::Listed(list) = self {
            prefetch(list.as_ptr_range().end);
        }
    }

    fn write_state(&mut self, _: &mut Scratch, out: &mut Vec<u8>) {
        match self {
            Self::Few(few) => write_positions(filled(few), out),
            Self::Listed(list) => {
                drop_repeats(list);
                write_positions(list, out);
            }
            Self::Dense(bytes) => Self::write_state_of(&bytes[..], out),
            Self::Full => {}
        }
    }
}

impl Storable for Bitmap {
    const SHRINKING: &'static str = "read only the bitmap_count with the optimizer rule on";

    fn stored_size(&mut self, _: &mut Scratch) -> usize {
        BYTES
    }

    fn store(&mut self, _: &mut Scratch, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + BYTES, 0);
        self.write_over(&mut out[start..]);
    }
}

impl Estimate for Bitmap {
    fn estimate(&mut self, _: &mut Scratch) -> i64 {
        let count = match self {
            Self::Few(few) => filled(few).len(),
            Self::Listed(list) => {
                drop_repeats(list);
                list.len()
            }
            Self::Dense(bytes) => stored::count(&bytes[..]),
            Self::Full => usize::from(BITS),
        };
        count as i64
    }
}
