//! A HyperLogLog behind a log.
//!
//! A sketch's bytes depend only on its distinct coupons, in order of first arrival. So while they
//! are few, the log is all that there is: a set's slots are laid out only if its bytes are asked
//! for. Once there are registers, the log gathers coupons for them.

use std::collections::BTreeSet;

use super::sparse::KeyMask;
use super::state::{self, State};
use super::{LogLog, Slot, coupons, sparse};
use crate::core::InvalidSketch;
use crate::core::counter::{Counter, Partial};
use crate::core::hash::{Coupon, NO_COUPON};
use crate::core::log::Log;
use crate::core::scratch::Scratch;
use crate::core::simd::is_list;

/// So many coupons at once go straight to a sketch that has been made.
const LONG_RUN: usize = 32;

/// It has the bytes of one plain sketch that is fed the same coupons.
#[derive(Clone, Debug)]
pub(crate) struct Logged<S> {
    pub(in crate::core) log: Log<Coupon, Option<Box<S>>>,
}

impl<S: LogLog> Logged<S> {
    #[inline]
    pub(crate) fn new(precision: u8) -> Self {
        Self { log: Log::new(precision) }
    }

    pub(in crate::core) fn of(sketch: S) -> Self {
        let mut logged = Self::new(sketch.precision());
        logged.adopt(sketch);
        logged
    }

    /// The plain sketch, if one has been made. The log's coupons come after its own.
    #[inline(always)]
    pub(in crate::core) fn made(&self) -> Option<&S> {
        self.log.settled()?.as_deref()
    }

    #[inline(always)]
    pub(in crate::core) fn take(&mut self, slots: &[impl Slot], scratch: &mut Scratch) {
        let is_long_run = slots.len() >= LONG_RUN && self.made().is_some();
        if is_long_run || !self.log.append(coupons(slots), |coupon| coupon != NO_COUPON) {
            self.settle_with(slots, true, scratch);
        }
    }

    /// Leaves either distinct coupons that are too few for registers, or a sketch and an empty log.
    #[inline]
    pub(in crate::core) fn settle(&mut self, scratch: &mut Scratch) {
        if self.log.entries().len() > usize::from(self.made().is_none()) {
            self.settle_with(&[NO_COUPON; 0], false, scratch);
        }
    }

    #[inline(never)]
    fn settle_with(&mut self, more: &[impl Slot], make_room: bool, scratch: &mut Scratch) {
        if let Some((logged, Some(sketch))) = self.log.split() {
            if !logged.is_empty() {
                sketch.extend(logged);
            }
            // Sized to visit each cache line of registers a few times when it is emptied.
            let capacity = match more.len() {
                1..LONG_RUN => (1 << sketch.precision() >> 4).clamp(64, 256),
                _ => 0,
            };
            if !more.is_empty() {
                sketch.extend(more);
            }
            return self.log.refill(&[], capacity);
        }
        let (precision, logged) = (self.precision(), self.log.entries());
        let most = sparse::capacity(precision);
        // Where repeats are rare, looking for them would not spare the log its last growth.
        let len = logged.len() + more.len();
        if make_room && (most / 3..=most).contains(&len) && scratch.narrow.finds_few_repeats() {
            self.log.grow(2 * most);
            return self.take(more, scratch);
        }
        let mut unread = coupons(more);
        let (distinct, read) = scratch.narrow.distinct(logged, &mut unread, most + 1);
        if distinct.len() <= most {
            let capacity = if make_room { self.log.roomy(distinct.len(), 2 * most) } else { 0 };
            return self.log.refill(distinct, capacity);
        }
        let mut sketch = S::dense(precision, distinct);
        sketch.extend(&logged[read..]);
        sketch.extend(&more[more.len() - unread.len()..]);
        self.adopt(sketch);
    }

    /// The plain sketch, with every coupon in it.
    pub(in crate::core) fn sketch(&mut self, scratch: &mut Scratch) -> &mut S {
        self.settle(scratch);
        if self.made().is_none() {
            self.adopt(self.laid_out());
        }
        self.log.split().and_then(|(_, sketch)| sketch.as_deref_mut()).expect("it was just made")
    }

    /// A plain sketch of the log alone, which must be short or settled.
    #[inline]
    pub(in crate::core) fn laid_out(&self) -> S {
        debug_assert!(self.can_be_laid_out(), "the log was not settled");
        let (precision, coupons) = (self.precision(), self.log.entries());
        S::set(precision, coupons).unwrap_or_else(|| {
            let mut sketch = S::empty(precision);
            sketch.extend(coupons);
            sketch
        })
    }

    /// A set is filled without looking for repeats, so a log on the heap must have none.
    fn can_be_laid_out(&self) -> bool {
        let coupons = self.log.entries();
        let is_distinct = || BTreeSet::from_iter(coupons).len() == coupons.len();
        self.made().is_none() && (self.log.settled().is_none() || is_distinct())
    }

    /// Whether the log is short, and surely has no two coupons with one key. It does not branch on
    /// their number.
    #[inline(always)]
    pub(in crate::core) fn is_short_and_distinct(&self, key: KeyMask) -> bool {
        let Log::Short { len, entries: [a, b, c, d, e, f, g], .. } = self.log else { return false };
        is_list(&[a, b, c, d, e, f, g, NO_COUPON].map(|coupon| coupon & key), len as u8, 1)
    }

    fn is_unused(&self) -> bool {
        self.log.entries().is_empty() && self.made().is_none()
    }

    fn adopt(&mut self, sketch: S) {
        *self.log.clear_to_capacity(0) = Some(Box::new(sketch));
    }
}

impl<S: LogLog> Partial for Logged<S> {
    #[inline]
    fn heap_size(&self) -> usize {
        self.log.heap_size() + self.made().map_or(0, |sketch| size_of::<S>() + sketch.heap_size())
    }

    #[inline(always)]
    fn prefetch(&self) {
        self.log.prefetch();
    }

    #[inline]
    fn write_state(&mut self, scratch: &mut Scratch, out: &mut Vec<u8>) {
        // The next stage drops repeats too, so here it is done only to make the state smaller.
        let may_be_dense =
            self.made().is_some() || self.log.entries().len() > sparse::capacity(self.precision());
        if self.log.settled().is_some() && (may_be_dense || !scratch.narrow.finds_few_repeats()) {
            self.settle(scratch);
        }
        match self.made() {
            Some(sketch) => sketch.write_state(out),
            None => state::write_coupons(self.precision(), self.log.entries().iter().copied(), out),
        }
    }
}

impl<S: LogLog> Counter for Logged<S> {
    type Scheme = S::Scheme;
    type Error = InvalidSketch;

    #[inline(always)]
    fn fresh(&self) -> Self {
        Self::new(self.precision())
    }

    #[inline(always)]
    fn scheme(&self) -> S::Scheme {
        S::scheme_at(self.precision())
    }

    #[inline(always)]
    fn precision(&self) -> u8 {
        self.log.precision()
    }

    #[inline(always)]
    fn push(&mut self, coupon: Coupon) -> bool {
        self.log.push(coupon, coupon != NO_COUPON)
    }

    fn extend(&mut self, coupons: &[Coupon], scratch: &mut Scratch) {
        self.take(coupons, scratch);
    }

    #[inline]
    fn prefetch_for(&self, coupons: usize) {
        self.made().inspect(|sketch| sketch.prefetch_for(coupons));
    }

    fn floor(&self) -> u8 {
        self.made().map_or(0, S::floor)
    }

    #[inline(always)]
    fn write_state_of(&self, coupon: Coupon, out: &mut Vec<u8>) {
        out.extend_from_slice(&state::of_one(self.precision(), coupon));
    }

    #[inline(always)]
    fn as_one(&self, bytes: &[u8]) -> Option<Coupon> {
        state::as_one(self.scheme(), self.precision(), bytes)
    }

    #[inline]
    fn merge_state(&mut self, bytes: &[u8], scratch: &mut Scratch) -> Result<(), InvalidSketch> {
        let Some((precision, state)) = State::parse(bytes)? else {
            return Ok(());
        };
        state::check_precision(precision, self.precision())?;
        match state {
            State::Coupons(coupons) => {
                state::check_ranks(self.scheme(), coupons)?;
                // Most groups get one state, whose repeats can wait until it is read.
                if coupons.len() > self.log.capacity() && self.is_unused() {
                    self.log.clear_to_capacity(coupons.len());
                }
                self.take(coupons, scratch);
                Ok(())
            }
            State::Dense(theirs) => self.sketch(scratch).merge_dense(theirs),
        }
    }
}
