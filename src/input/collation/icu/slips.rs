//! A fault of ICU4J's that is part of Spark's keys, and so of ours.
//!
//! ICU4J normalizes as it reads. When the search for a contraction has read past a stretch of
//! marks, it steps back by counting characters, and normalizes the stretch again from its end. But
//! it looks at UTF-16 units, and so leaves in place a last mark below U+FFFF that follows a
//! character above it. It then reads on in text that is in another order, and may be shorter, so
//! that some characters count twice and others not at all. We call that a slip.
//!
//! On a few such strings ICU4J slips at one place for ever. Here a stretch slips at most once.

use std::collections::VecDeque;
use std::iter::repeat;

use super::normalize::{append_in_order, is_in_order, stretches};
use super::tables::CodePoint;

/// The places where a text may yet slip.
#[derive(Default)]
pub(super) struct Slips {
    /// The text as ICU4J finds it when it steps back.
    from_behind: Vec<CodePoint>,
    /// Where each stretch that may slip ends, in the normalized text and in `from_behind`.
    ends: VecDeque<(usize, usize)>,
}

impl Slips {
    /// Puts the marks of `original` in order, in `chars`, and notes where that may slip.
    pub fn while_ordering(original: &[CodePoint], chars: &mut Vec<CodePoint>) -> Self {
        let mut slips = Self::default();
        for stretch in stretches(original) {
            append_in_order(stretch, chars);
            if let [.., before, last] = *stretch
                && is_overlooked(before, last)
                && !is_in_order(stretch)
            {
                append_in_order(&stretch[..stretch.len() - 1], &mut slips.from_behind);
                slips.from_behind.push(last);
                slips.ends.push_back((chars.len(), slips.from_behind.len()));
            } else {
                append_in_order(stretch, &mut slips.from_behind);
            }
        }
        slips
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// Rewrites what follows the position `to` as ICU4J finds it on stepping back there, after it
    /// has looked at the position `from`. Returns whether it slipped.
    pub fn step_back(&mut self, chars: &mut [CodePoint], from: usize, to: usize) -> bool {
        let mut slipped = false;
        while let Some((end, end_from_behind)) = self.ends.pop_front_if(|&mut (end, _)| end <= from)
        {
            if end > to {
                // The steps stop at the start of the text. U+0000 has no weight, and fills the gap.
                let found = self.from_behind[..end_from_behind].iter().rev().chain(repeat(&0));
                chars[to..end].iter_mut().rev().zip(found).for_each(|(c, found)| *c = *found);
                slipped = true;
            }
        }
        slipped
    }
}

fn is_overlooked(before: CodePoint, last: CodePoint) -> bool {
    // Any odd character of the Tibetan block gets a closer look, in case it is a two-part vowel.
    let may_be_two_parts = last >> 8 == 0x0F && last % 2 == 1;
    before > 0xFFFF && last <= 0xFFFF && !may_be_two_parts
}
