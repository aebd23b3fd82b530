//! The unions of a short window's next frames, built side by side.
//!
//! A rolling count merges the same daily sketch into some 28 frames. Where those sketches are
//! coupons, no [recap](crate::core::recap) spares that work, since each frame's HIP is a sum of its
//! own. But the frames can share each step. Every row in the window is the start of a later frame,
//! and that frame has a *lane*: a byte of each register, a weight and a HIP. A coupon then visits
//! its register once, and raises it in all the lanes with a few vector instructions.

use std::collections::VecDeque;
use std::ops::Range;

use super::dense::{Dense, rank};
use super::format::Body;
use super::mode::Mode;
use super::sums::Sums;
use super::union::Union;
use super::{LgK, Sketch, SketchView, UnionRules, estimate};
use crate::core::hash::Coupon;
use crate::core::loglog::registers::{Survey, weight};
use crate::core::loglog::{Logged, sparse};
use crate::core::recap::Shortcut;
use crate::core::scratch::Scratch;
use crate::core::simd::Kernel;

/// The most rows that a frame may have, which is enough for the days of a month.
const LANES: usize = 32;

/// A frame of fewer rows is quicker to replay.
const FEWEST_ROWS: usize = 8;

/// Above this precision, the lanes would not stay in the cache.
const HIGHEST_LG_K: u8 = 14;

/// So many results go by after a frame that had too few distinct coupons to need registers.
const PAUSE: u8 = 8;

#[derive(Debug, Default)]
pub(crate) struct Upcoming {
    frames: Option<Box<Frames>>,
    pause: u8,
}

impl Shortcut<UnionRules> for Upcoming {
    fn state<'a>(
        &mut self,
        departed: usize,
        rows: impl ExactSizeIterator<Item = Option<&'a SketchView<'static>>> + Clone,
        scratch: &mut Scratch,
    ) -> Option<Union> {
        let known = self.frames.take();
        self.pause = self.pause.saturating_sub(1);
        if self.pause > 0 || !(FEWEST_ROWS..=LANES).contains(&rows.len()) {
            return None;
        }
        let lg_k = precision_for_lanes(rows.clone().flatten())?;
        let mut frames = match known.filter(|it| it.lg_k == lg_k && departed < it.lens.len()) {
            Some(mut frames) => {
                (0..departed).for_each(|_| frames.pop());
                frames
            }
            None => Frames::new(lg_k),
        };
        for row in rows.skip(frames.lens.len()) {
            frames.push(row, scratch);
        }
        let union = frames.first();
        match union {
            Some(_) => self.frames = Some(frames),
            None => self.pause = PAUSE,
        }
        union
    }

    fn heap_size(&self) -> usize {
        self.frames.as_ref().map_or(0, |frames| frames.heap_size())
    }
}

/// The precision of sketches that are all coupons, if they have just one, and enough coupons.
fn precision_for_lanes<'a>(sketches: impl Iterator<Item = &'a SketchView<'static>>) -> Option<LgK> {
    let (mut lg_k, mut coupons) = (None, 0);
    for sketch in sketches.filter(|sketch| !sketch.is_empty()) {
        let Body::Coupons { count, .. } = sketch.body else { return None };
        if *lg_k.get_or_insert(sketch.lg_k()) != sketch.lg_k() {
            return None;
        }
        coupons += count;
    }
    lg_k.filter(|it| it.get() <= HIGHEST_LG_K && coupons > 2 * sparse::capacity(it.get()))
}

/// A union for each row in the window, of that row and all the later ones.
///
/// Rows are numbered as they come, with wrapping, and a frame's lane is the number of its first row
/// modulo [`LANES`].
#[derive(Debug)]
struct Frames {
    lg_k: LgK,
    /// Those of the window's rows, and how many each row has.
    coupons: Vec<Coupon>,
    lens: VecDeque<usize>,
    /// The number of the oldest row.
    oldest: u8,
    /// How many of the frames have enough coupons to need registers. They are the oldest.
    dense: usize,
    /// The registers of the oldest frame, which are also in its lane.
    registers: Box<[u8]>,
    /// The last row that visited each register. The lanes of later rows hold leftovers there, which
    /// spares a pass over all registers for each new frame.
    visited: Box<[u8]>,
    ranks: Box<[[u8; LANES]]>,
    weights: [f64; LANES],
    hips: [f64; LANES],
}

impl Frames {
    fn new(lg_k: LgK) -> Box<Self> {
        Box::new(Self {
            lg_k,
            coupons: Vec::new(),
            lens: VecDeque::with_capacity(LANES),
            oldest: 0,
            dense: 0,
            registers: vec![0; lg_k.registers()].into(),
            visited: vec![0; lg_k.registers()].into(),
            ranks: vec![[0; LANES]; lg_k.registers()].into(),
            weights: [1.0; LANES],
            hips: [0.0; LANES],
        })
    }

    /// The lane of the frame that starts so many rows after the oldest.
    fn lane(&self, frame: usize) -> usize {
        (usize::from(self.oldest) + frame) % LANES
    }

    /// Starts a frame, and adds its first row to all the frames.
    fn push(&mut self, row: Option<&SketchView>, scratch: &mut Scratch) {
        self.weights[self.lane(self.lens.len())] = self.lg_k.registers() as f64;
        let mut done = self.coupons.len();
        row.inspect(|sketch| self.coupons.extend(sketch.coupons()));
        self.lens.push_back(self.coupons.len() - done);

        // A frame's registers can be kept from its start, but its HIP starts from the count of its
        // distinct coupons, at the one that is too many for a set.
        let too_many = sparse::capacity(self.lg_k.get()) + 1;
        let mut start: usize = self.lens.iter().take(self.dense).sum();
        while self.coupons.len() - start >= too_many {
            let (distinct, read) =
                scratch.narrow.distinct(&self.coupons[start..], &mut std::iter::empty(), too_many);
            if distinct.len() < too_many {
                break;
            }
            self.raise(done..start + read);
            self.hips[self.lane(self.dense)] = estimate::of_coupons(too_many);
            (done, start, self.dense) =
                (start + read, start + self.lens[self.dense], self.dense + 1);
        }
        self.raise(done..self.coupons.len());
    }

    fn raise(&mut self, range: Range<usize>) {
        Kernel::active().vectorize(
            #[inline(always)]
            || self.raise_in_lanes(range),
        );
    }

    /// Counts some coupons of the newest row in every lane, as [`Dense::extend`] does in one.
    #[inline(always)]
    fn raise_in_lanes(&mut self, range: Range<usize>) {
        let newest = self.oldest.wrapping_add(self.lens.len() as u8 - 1);
        let ages: [u8; LANES] =
            std::array::from_fn(|lane| newest.wrapping_sub(lane as u8) % LANES as u8);
        let k = self.registers.len();
        let (registers, visited, ranks) =
            (&mut self.registers[..k], &mut self.visited[..k], &mut self.ranks[..k]);
        let (mut weights, mut hips) = (self.weights, self.hips);
        for &coupon in &self.coupons[range] {
            let (at, rank) = (coupon as usize & (k - 1), rank(coupon));
            let unvisited = newest.wrapping_sub(std::mem::replace(&mut visited[at], newest));
            // A register at zero was last visited before all the frames, whatever the number says.
            let unvisited = unvisited | u8::from(registers[at] == 0).wrapping_neg();
            let (mut olds, mut news) = (ranks[at], [0; LANES]);
            for lane in 0..LANES {
                olds[lane] &= u8::from(ages[lane] >= unvisited).wrapping_neg();
                news[lane] = olds[lane].max(rank);
            }
            (ranks[at], registers[at]) = (news, rank.max(registers[at]));
            for lane in 0..LANES {
                let fall = weight(olds[lane]) - weight(news[lane]);
                // A lane that does not rise adds a zero, which changes no bit.
                hips[lane] += if fall > 0.0 { k as f64 } else { 0.0 } / weights[lane];
                weights[lane] -= fall;
            }
        }
        (self.weights, self.hips) = (weights, hips);
    }

    /// Drops the oldest row, and its frame.
    fn pop(&mut self) {
        let (len, next) = (self.lens.pop_front().unwrap_or(0), self.lane(1));
        for coupon in self.coupons.drain(..len) {
            let at = coupon as usize & (self.registers.len() - 1);
            let is_in_next = u8::from(self.visited[at] != self.oldest).wrapping_neg();
            self.registers[at] = self.ranks[at][next] & is_in_next;
        }
        (self.oldest, self.dense) = (self.oldest.wrapping_add(1), self.dense.saturating_sub(1));
    }

    /// The oldest frame, if it needs registers. Ranks from 32 up have a sum of their own, and are
    /// too rare to be given lanes.
    fn first(&self) -> Option<Union> {
        let survey = Survey::of(&self.registers);
        (self.dense > 0 && survey.high == 0).then(|| {
            let sums = Sums::counted(survey, self.hips[self.lane(0)], false);
            let dense = Dense { registers: self.registers.clone(), sums };
            Union { logged: Logged::of(Sketch(Mode::Dense(dense))) }
        })
    }

    fn heap_size(&self) -> usize {
        size_of::<Self>()
            + self.coupons.capacity() * size_of::<Coupon>()
            + self.lens.capacity() * size_of::<usize>()
            + self.registers.len() * (2 + LANES)
    }
}
