//! Reading strings that have one length and lie at even steps, so that their places need not be
//! looked up.

use std::marker::PhantomData;

use super::{Chunk, Lanes, MAX_LANES, READ_AHEAD, prefetch, read_ahead};

/// So many lanes repay a loop that prefetches each line once. Fewer prefetch as they read.
const MANY_LANES: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct Spaced<'a> {
    /// From the start of the first string to the end of its buffer.
    pub(crate) bytes: &'a [u8],
    pub(crate) step: usize,
    pub(crate) len: usize,
}

/// Spaced strings whose bounds have been checked: the buffer has a whole chunk after each.
#[derive(Clone, Copy)]
pub(crate) struct Padded<'a> {
    strings: Spaced<'a>,
    count: usize,
}

/// One padded string for each lane of each part of a block.
#[derive(Clone, Copy)]
pub(crate) struct PaddedLanes<'a, L> {
    first: *const u8,
    step: usize,
    len: usize,
    parts: usize,
    lanes: PhantomData<(&'a [u8], L)>,
}

impl<'a> Padded<'a> {
    /// The first `count` strings, unless their buffer ends soon after them.
    #[inline(always)]
    pub(crate) fn of(strings: Spaced<'a>, count: usize) -> Option<Self> {
        let Spaced { bytes, step, len } = strings;
        let end = step.checked_mul(count)?.checked_add(len)?.checked_add(size_of::<Chunk>())?;
        (end <= bytes.len()).then_some(Self { strings, count })
    }

    /// These strings and `count` more, if the next ones carry on where these end.
    #[inline(always)]
    pub(crate) fn followed_by(self, next: Spaced, count: usize) -> Option<Self> {
        let Spaced { bytes, step, len } = self.strings;
        let is_adjacent = bytes[self.count * step..].as_ptr() == next.bytes.as_ptr();
        Self::of(self.strings, self.count + count)
            .filter(|_| is_adjacent && (step, len) == (next.step, next.len))
    }

    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub(crate) fn string_len(&self) -> usize {
        self.strings.len
    }

    /// Each whole block of strings, which has so many parts of `L::N` strings.
    #[inline(always)]
    pub(crate) fn blocks<L: Lanes>(self, parts: usize) -> impl Iterator<Item = PaddedLanes<'a, L>> {
        let Spaced { bytes, step, len } = self.strings;
        (0..self.count / (parts * L::N)).map(move |block| {
            let start = block * parts * L::N * step;
            if L::N >= MANY_LANES {
                read_ahead(&bytes[start..][..parts * L::N * step]);
            }
            PaddedLanes {
                first: bytes.as_ptr().wrapping_add(start),
                step,
                len,
                parts,
                lanes: PhantomData,
            }
        })
    }
}

impl<'a, L: Lanes> PaddedLanes<'a, L> {
    /// Four words from `offset` past the start of each string of a part. The offset must be no
    /// further than their end.
    #[inline(always)]
    pub(crate) fn words_at(self, zero: L, part: usize, offset: usize) -> L::Words<'a> {
        assert!(part < self.parts && offset <= self.len);
        // Otherwise the compiler keeps an address for each of a vector's lanes on the stack.
        let step = if L::N > 1 { std::hint::black_box(self.step) } else { self.step };
        let mut chunks = [&[0; _]; MAX_LANES];
        for (lane, chunk) in chunks[..L::N].iter_mut().enumerate() {
            let nth = part * L::N + lane;
            let address = self.first.wrapping_add(offset + nth * step);
            if L::N < MANY_LANES && nth.is_multiple_of(2) {
                prefetch(address.wrapping_add(READ_AHEAD));
            }
            // SAFETY: `Padded::of` saw that the buffer has a chunk from any byte of these strings.
            *chunk = unsafe { &*address.cast() };
        }
        zero.load_chunks(&chunks)
    }
}
