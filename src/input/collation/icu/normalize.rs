//! Puts combining marks in canonical order, for the locales that ask for it.
//!
//! The tables give a composed character the elements of its parts, so text needs no change as long
//! as its decomposition would be in order. That is the FCD test of Unicode Technical Note 5. Like
//! ICU, we decompose only the stretches that fail it.

use super::tables::{CodePoint, classes, decomposition, is_mark};

/// Each of these Tibetan vowels is two marks, which a contraction may need to take apart.
const TWO_PART_VOWELS: [CodePoint; 3] = [0x0F73, 0x0F75, 0x0F81];

/// Splits text before each character that is not a mark. Marks move only within their stretch.
pub(super) fn stretches(chars: &[CodePoint]) -> impl Iterator<Item = &[CodePoint]> {
    chars.chunk_by(|_, &next| is_mark(next))
}

pub(super) fn is_in_order(chars: &[CodePoint]) -> bool {
    let mut before = 0;
    chars.iter().all(|c| {
        let classes = classes(*c);
        let before = std::mem::replace(&mut before, classes.last);
        classes.first == 0 || before <= classes.first && !TWO_PART_VOWELS.contains(c)
    })
}

pub(super) fn append_in_order(stretch: &[CodePoint], chars: &mut Vec<CodePoint>) {
    if is_in_order(stretch) {
        return chars.extend(stretch);
    }
    let start = chars.len();
    for &c in stretch {
        match decomposition(c) {
            Some(parts) => chars.extend(parts),
            None => chars.push(c),
        }
    }
    for marks in chars[start..].split_mut(|&c| !is_mark(c)) {
        marks.sort_by_key(|&c| classes(c).first);
    }
}
