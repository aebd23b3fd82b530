//! A list that grows without moving.
//!
//! A `Vec` of millions of groups is copied each time that it doubles, to pages that the system must
//! first clear.

use std::ops::{Index, IndexMut};

const BLOCK: usize = 1 << 16;

/// Items in blocks, all full but the last.
pub(super) struct Blocks<T>(Vec<Vec<T>>);

impl<T> Default for Blocks<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Blocks<T> {
    pub(super) fn len(&self) -> usize {
        self.0.last().map_or(0, |last| (self.0.len() - 1) * BLOCK + last.len())
    }

    pub(super) fn heap_size(&self) -> usize {
        self.0.iter().map(Vec::capacity).sum::<usize>() * size_of::<T>()
    }

    /// The items, if they are in one block.
    pub(super) fn as_slice(&mut self) -> Option<&mut [T]> {
        match &mut self.0[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    pub(super) fn blocks_mut(&mut self) -> &mut [Vec<T>] {
        &mut self.0
    }

    pub(super) fn into_blocks(self) -> impl Iterator<Item = Vec<T>> {
        self.0.into_iter()
    }

    /// Adds items until there are `len`.
    pub(super) fn grow_to(&mut self, len: usize, mut item: impl FnMut() -> T) {
        for index in self.len() / BLOCK..len.div_ceil(BLOCK) {
            if index == self.0.len() {
                self.0.push(Vec::with_capacity(if index == 0 { 0 } else { BLOCK }));
            }
            let (block, len) = (&mut self.0[index], BLOCK.min(len - index * BLOCK));
            if len > block.capacity() {
                block.reserve_exact((2 * block.capacity()).clamp(len, BLOCK) - block.len());
            }
            block.resize_with(len.max(block.len()), &mut item);
        }
    }

    /// Takes out the first `count` items.
    pub(super) fn take_first(&mut self, count: usize) -> Self {
        let (len, mut items) = (self.len(), std::mem::take(self).into_blocks().flatten());
        let (mut first, mut next) = (Self::default(), || items.next().expect("it was counted"));
        first.grow_to(count.min(len), &mut next);
        self.grow_to(len - first.len(), next);
        first
    }
}

impl<T> Index<usize> for Blocks<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, at: usize) -> &T {
        &self.0[at / BLOCK][at % BLOCK]
    }
}

impl<T> IndexMut<usize> for Blocks<T> {
    #[inline(always)]
    fn index_mut(&mut self, at: usize) -> &mut T {
        &mut self.0[at / BLOCK][at % BLOCK]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_keep_their_order_across_blocks() {
        let (mut blocks, mut next, mut taken) = (Blocks::default(), 0.., 0);
        for (len, count) in [(0, 0), (5, 2), (BLOCK, 0), (BLOCK + 1, 1), (3 * BLOCK + 9, BLOCK + 3)]
        {
            blocks.grow_to(len, || next.next().unwrap());
            assert!(blocks.heap_size() <= (len + len.min(BLOCK)) * size_of::<usize>());
            let first = blocks.take_first(count);
            assert!(first.into_blocks().flatten().eq(taken..taken + count));
            taken += count;
            assert!((0..blocks.len()).map(|at| blocks[at]).eq(taken..next.start));
        }
    }
}
