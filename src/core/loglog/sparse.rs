//! The coupons of a sketch that is too small to need registers.
//!
//! Slot order and the moments of growth are those of Apache DataSketches, because the slots are
//! written to storage as they are.

use std::hint::select_unpredictable;

use crate::core::hash::murmur3::ADDRESS_MASK;
use crate::core::hash::{Coupon, NO_COUPON};

pub(in crate::core) const LIST_CAPACITY: usize = 7;
pub(in crate::core) const MIN_SET_SLOTS: usize = 32;

/// No honest coupon probes this far (0.75²⁵⁶), but crafted ones could take quadratic time.
pub(in crate::core) const MAX_PROBES: usize = 256;

/// The bits that make two coupons the same entry. Of those, the greater is kept.
pub(in crate::core) type KeyMask = u32;

#[derive(Clone, Debug)]
pub(in crate::core) enum Sparse {
    /// Coupons in order of arrival, with no heap allocation.
    List { precision: u8, len: u8, slots: [Coupon; LIST_CAPACITY] },
    /// An open-addressed table, at most three quarters full.
    Set { precision: u8, len: u32, slots: Box<[Coupon]> },
}

/// The size beyond which a set gives way to `2^precision` registers.
pub(in crate::core) fn max_set_slots(precision: u8) -> usize {
    1 << (precision - 3)
}

pub(in crate::core) fn set_capacity(slots: usize) -> usize {
    slots / 4 * 3
}

/// The most coupons that a sketch holds before it turns to registers.
pub(in crate::core) fn capacity(precision: u8) -> usize {
    match max_set_slots(precision) {
        ..MIN_SET_SLOTS => LIST_CAPACITY,
        slots => set_capacity(slots),
    }
}

/// The size that a set has grown to when it holds `len` coupons.
pub(in crate::core) fn set_slots_for(len: usize) -> usize {
    (len * 4).div_ceil(3).next_power_of_two().max(MIN_SET_SLOTS)
}

impl Sparse {
    #[inline]
    pub(in crate::core) const fn new(precision: u8) -> Self {
        Self::List { precision, len: 0, slots: [NO_COUPON; LIST_CAPACITY] }
    }

    /// The set that inserting these distinct coupons in order would build, if it would build one.
    /// The moments of growth are known, so each size of table is filled at one go.
    #[inline]
    pub(in crate::core) fn set_of(precision: u8, coupons: &[Coupon]) -> Option<Self> {
        let len = coupons.len();
        if len <= LIST_CAPACITY || len > capacity(precision) {
            return None;
        }
        let mut slots = vec![NO_COUPON; set_slots_for(len)].into_boxed_slice();
        let (mut queue, mut size) = (coupons.to_vec(), MIN_SET_SLOTS);
        while size < slots.len() {
            let (table, so_far) = (&mut slots[..size], &mut queue[..=set_capacity(size)]);
            fill(table, so_far)?;
            empty_into(table, so_far);
            size *= 2;
        }
        fill(&mut slots, &queue)?;
        Some(Self::Set { precision, len: len as u32, slots })
    }

    /// Takes over a table laid out elsewhere, if it is one that inserting could have built.
    pub(in crate::core) fn adopt(precision: u8, slots: Box<[Coupon]>) -> Option<Self> {
        let len = occupied(slots.iter().copied()).count();
        let sized = slots.len() == set_slots_for(len) && slots.len() <= max_set_slots(precision);
        let in_place = |(at, &coupon): (usize, &Coupon)| {
            coupon == NO_COUPON || find(&slots, coupon, KeyMask::MAX) == Some(at)
        };
        let valid = sized && len > LIST_CAPACITY && slots.iter().enumerate().all(in_place);
        valid.then_some(Self::Set { precision, len: len as u32, slots })
    }

    #[inline]
    pub(in crate::core) fn precision(&self) -> u8 {
        let (Self::List { precision, .. } | Self::Set { precision, .. }) = self;
        *precision
    }

    #[inline]
    pub(in crate::core) fn len(&self) -> usize {
        match self {
            Self::List { len, .. } => usize::from(*len),
            Self::Set { len, .. } => *len as usize,
        }
    }

    pub(in crate::core) fn slots(&self) -> &[Coupon] {
        match self {
            Self::List { slots, .. } => slots,
            Self::Set { slots, .. } => slots,
        }
    }

    pub(in crate::core) fn coupons(&self) -> impl Iterator<Item = Coupon> {
        occupied(self.slots().iter().copied())
    }

    #[inline]
    pub(in crate::core) fn heap_size(&self) -> usize {
        match self {
            Self::List { .. } => 0,
            Self::Set { slots, .. } => size_of_val(&**slots),
        }
    }

    /// Adds a coupon, or returns false and changes nothing if it is time for registers.
    #[inline(always)]
    #[must_use]
    pub(in crate::core) fn insert(&mut self, coupon: Coupon, key: KeyMask) -> bool {
        self.insert_in_place(coupon, key) || self.grow_with(coupon, key)
    }

    /// Adds a coupon if there is room for it.
    #[inline(always)]
    #[must_use]
    fn insert_in_place(&mut self, coupon: Coupon, key: KeyMask) -> bool {
        match self {
            Self::List { len, slots, .. } => {
                // Free of branches: where a coupon lands in a short list is unpredictable.
                let mut matches = 1_u32 << *len;
                for (i, slot) in slots.iter().enumerate() {
                    matches |= u32::from((slot ^ coupon) & key == 0) << i;
                }
                let at = matches.trailing_zeros() as u8;
                let Some(slot) = slots.get_mut(usize::from(at)) else {
                    return false;
                };
                *slot = coupon.max(*slot);
                *len += u8::from(at == *len);
            }
            Self::Set { len, slots, .. } => {
                let Some(at) = find(slots, coupon, key) else {
                    return false;
                };
                let is_new = slots[at] == NO_COUPON;
                if *len as usize + usize::from(is_new) > set_capacity(slots.len()) {
                    return false;
                }
                slots[at] = coupon.max(slots[at]);
                *len += u32::from(is_new);
            }
        }
        true
    }

    /// Moves to the next larger table, along with one more coupon.
    #[inline(never)]
    fn grow_with(&mut self, coupon: Coupon, key: KeyMask) -> bool {
        let (precision, len) = (self.precision(), self.len() + 1);
        let size = set_slots_for(len);
        // A table that has room refuses only a coupon that probes too far.
        if size > max_set_slots(precision) || size * size_of::<Coupon>() == self.heap_size() {
            return false;
        }
        // The new coupon takes its turn from where it would lie in the old slots.
        let grown = match self {
            Self::List { slots, .. } => rehash(slots, slots.len(), coupon, size, key),
            Self::Set { slots, .. } => {
                find(slots, coupon, key).and_then(|at| rehash(slots, at, coupon, size, key))
            }
        };
        let Some(slots) = grown else {
            return false;
        };
        *self = Self::Set { precision, len: len as u32, slots };
        true
    }
}

pub(in crate::core) fn occupied(
    slots: impl Iterator<Item = Coupon>,
) -> impl Iterator<Item = Coupon> {
    slots.filter(|&slot| slot != NO_COUPON)
}

/// A table of `size` slots, filled from `old` in order, with `extra` coming before slot `at`.
fn rehash(
    old: &[Coupon],
    at: usize,
    extra: Coupon,
    size: usize,
    key: KeyMask,
) -> Option<Box<[Coupon]>> {
    let mut slots = vec![NO_COUPON; size].into_boxed_slice();
    for part in [&old[..at], &[extra], &old[at..]] {
        for coupon in occupied(part.iter().copied()) {
            slots[find(&slots, coupon, key)?] = coupon;
        }
    }
    Some(slots)
}

/// Puts coupons that a table does not hold into it, in order. Which of its first probes is vacant
/// cannot be predicted, so they are tried without a branch.
fn fill(slots: &mut [Coupon], coupons: &[Coupon]) -> Option<()> {
    for &coupon in coupons {
        let probe = probes(slots.len(), coupon);
        let if_vacant = |later, at| select_unpredictable(slots[at] == NO_COUPON, at, later);
        let mut at = [2, 1, 0].map(&probe).into_iter().fold(probe(3), if_vacant);
        if slots[at] != NO_COUPON {
            at = find(slots, coupon, KeyMask::MAX)?;
        }
        slots[at] = coupon;
    }
    Some(())
}

/// Moves a table's coupons out, in slot order. `coupons` has room for just that many.
fn empty_into(slots: &mut [Coupon], coupons: &mut [Coupon]) {
    let mut len = 0;
    for &slot in &*slots {
        let Some(place) = coupons.get_mut(len) else { break };
        *place = slot;
        len += usize::from(slot != NO_COUPON);
    }
    slots.fill(NO_COUPON);
}

/// The slot that holds this coupon's key, or the vacant one where it belongs.
#[inline(always)]
fn find(slots: &[Coupon], coupon: Coupon, key: KeyMask) -> Option<usize> {
    let is_its_place = |&at: &usize| slots[at].min((slots[at] ^ coupon) & key) == 0;
    (0..MAX_PROBES).map(probes(slots.len(), coupon & key)).find(is_its_place)
}

/// The slot that a coupon tries at each turn, by double hashing.
#[inline(always)]
fn probes(size: usize, coupon: Coupon) -> impl Fn(usize) -> usize {
    let address = (coupon & ADDRESS_MASK) as usize;
    let stride = address >> size.trailing_zeros() | 1;
    move |turn| (address + turn * stride) & (size - 1)
}
