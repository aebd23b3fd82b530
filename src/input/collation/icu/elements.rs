//! From characters to collation elements, by the longest match at each place (UTS 10, step 2).

use super::tables::{CodePoint, Element, Locale, Node, Value, is_mark};
use super::text::Text;

/// Appends the elements of some text.
pub(super) fn look_up(locale: &Locale, mut text: Text, elements: &mut Vec<Element>) {
    let mut from = 0;
    while let Some((c, at)) = text.next(from) {
        from = at + 1;
        let mut value = locale.value(c);
        if let Value::Primary(primary) = value {
            // Most characters of most text.
            elements.push(Element::plain(primary));
            continue;
        }
        if let Value::Prefix(root) = value {
            value = match_prefix(root, text.before(at));
        }
        if let Value::Contraction(root) = value {
            (value, from) = match_contraction(root, &mut text, from);
        }
        append(locale, c, value, elements);
    }
}

fn append(locale: &Locale, c: CodePoint, value: Value, elements: &mut Vec<Element>) {
    match value {
        Value::Primary(primary) => elements.push(Element::plain(primary)),
        Value::Expansion(expansion) => elements.extend(expansion.elements()),
        Value::Unassigned => elements.push(Element::plain(unassigned_primary(c))),
        Value::Hangul => {
            for letter in hangul_letters(c) {
                append(locale, letter, locale.value(letter), elements);
            }
        }
        // Only Hangul's letters come here unmatched, and the tables give them no contexts.
        Value::Prefix(root) | Value::Contraction(root) => append(locale, c, root.value(), elements),
    }
}

fn match_prefix(root: Node, before: impl Iterator<Item = CodePoint>) -> Value {
    let path = before.scan(root, |node, c| {
        *node = node.child(c)?;
        Some(*node)
    });
    path.filter(|node| node.has_value()).last().unwrap_or(root).value()
}

/// The value of the longest contraction, and the position at which to go on.
fn match_contraction(root: Node, text: &mut Text, from: usize) -> (Value, usize) {
    let (mut matched, mut end) = (root, from);
    let (mut node, mut ahead) = (root, from);
    while !node.is_leaf() {
        let next = text.next(ahead);
        let Some((child, at)) = next.and_then(|(c, at)| Some((node.child(c)?, at))) else {
            text.step_back(next.map_or(text.len(), |(_, at)| at), end);
            break;
        };
        (node, ahead) = (child, at + 1);
        if node.has_value() {
            (matched, end) = (node, ahead);
        }
    }
    if !matched.is_leaf()
        && let Some((c, start)) = text.next(end)
        && is_mark(c)
    {
        matched = match_further_marks(matched, text, start);
        // ICU would have searched to the last mark, if any contraction here ends in one.
        if text.may_slip() && !matched.is_leaf() && leads_to_a_mark(root) {
            let after_marks = text.end_of_marks(start);
            text.step_back(after_marks, end);
        }
    }
    (matched.value(), end)
}

/// Extends a match by marks beyond the one at `start`, as long as each step is a contraction too.
fn match_further_marks(mut matched: Node, text: &mut Text, start: usize) -> Node {
    let steps = |node: Node| node.children().filter(|(_, child)| child.has_value());
    let mut passed = start;
    if text.next(start + 1).is_some_and(|(c, _)| is_mark(c)) {
        while let Some(taken) = text.take_mark(start, passed, steps(matched)) {
            (passed, matched) = taken;
        }
    }
    matched
}

fn leads_to_a_mark(node: Node) -> bool {
    node.children().any(|(c, child)| child.has_value() && is_mark(c) || leads_to_a_mark(child))
}

/// The two or three letters of a syllable (The Unicode Standard, section 3.12).
fn hangul_letters(syllable: CodePoint) -> impl Iterator<Item = CodePoint> {
    let index = syllable - 0xAC00;
    let (lead, vowel, tail) = (index / (21 * 28), index / 28 % 21, index % 28);
    [0x1100 + lead, 0x1161 + vowel].into_iter().chain((tail != 0).then_some(0x11A7 + tail))
}

/// ICU sorts unassigned and private characters by number, after all scripts. It spreads the number
/// over three bytes, avoiding those that keys reserve, and leaving gaps for locales to fill.
fn unassigned_primary(c: CodePoint) -> u32 {
    let number = c + 1;
    let (high, middle, low) = (number / (18 * 254), number / 18 % 254, number % 18);
    0xFE << 24 | (4 + high) << 16 | (2 + middle) << 8 | (2 + 14 * low)
}
