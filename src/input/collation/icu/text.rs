//! Text that is being matched, from which a contraction may take a mark further on.
//!
//! By UTS 10 (S2.1), `a`, a dot below and a ring match the contraction of `a` and the ring, and
//! leave the dot. A mark is out of reach if the one before it is of the same class or a higher one.

use std::collections::BTreeSet;

use super::slips::Slips;
use super::tables::{CodePoint, classes, is_mark};

pub(super) struct Text<'a> {
    chars: &'a mut [CodePoint],
    slips: Option<Slips>,
    /// The position after the last mark that was taken.
    taken_to: usize,
    /// The last run of marks that a contraction has searched.
    run: Option<Run>,
}

/// Consecutive marks. Some marks start contractions themselves, so without this index each of a
/// long run's marks might scan all the others.
struct Run {
    end: usize,
    /// The positions that have not been taken.
    left: BTreeSet<usize>,
    /// Those of them that are within reach, by character.
    reachable: BTreeSet<(CodePoint, usize)>,
}

impl<'a> Text<'a> {
    pub fn new(chars: &'a mut [CodePoint], slips: Option<Slips>) -> Self {
        Self { chars, slips, taken_to: 0, run: None }
    }

    pub fn len(&self) -> usize {
        self.chars.len()
    }

    /// The first character from this position on that has not been taken, and its position.
    #[inline]
    pub fn next(&self, from: usize) -> Option<(CodePoint, usize)> {
        let at = match &self.run {
            Some(run) if from < run.end => run.next(from),
            _ => from,
        };
        Some((*self.chars.get(at)?, at))
    }

    /// The characters before a position, nearest first, whether taken or not.
    pub fn before(&self, at: usize) -> impl Iterator<Item = CodePoint> {
        self.chars[..at].iter().rev().copied()
    }

    /// Takes the first reachable mark that is wanted, from the run that starts at `start`, beyond
    /// the position `passed`. Returns the mark's position and what was wanted with it.
    pub fn take_mark<T>(
        &mut self,
        start: usize,
        passed: usize,
        wanted: impl Iterator<Item = (CodePoint, T)>,
    ) -> Option<(usize, T)> {
        let run = Run::at(&mut self.run, self.chars, start);
        let found = wanted.filter_map(|(c, with)| Some((run.find(c, passed + 1)?, with)));
        let (at, with) = found.min_by_key(|&(at, _)| at)?;
        run.take(self.chars, at);
        self.taken_to = self.taken_to.max(at + 1);
        Some((at, with))
    }

    /// The position after the run of marks that starts here.
    pub fn end_of_marks(&mut self, start: usize) -> usize {
        Run::at(&mut self.run, self.chars, start).end
    }

    pub fn may_slip(&self) -> bool {
        self.slips.as_ref().is_some_and(|slips| !slips.is_empty())
    }

    /// Says that a search has looked at the position `from` in vain, and goes on at `to`.
    pub fn step_back(&mut self, from: usize, to: usize) {
        // ICU sets aside the marks that a match has passed, and does not step back over them.
        let to = to.max(self.taken_to);
        if let Some(slips) = &mut self.slips
            && slips.step_back(self.chars, from, to)
            && let Some(run) = self.run.as_mut().filter(|run| to <= run.end)
        {
            let set_aside = run.left.range(..to).copied().collect();
            *run = Run::new(self.chars, set_aside, to);
        }
    }
}

impl Run {
    /// The run that holds the mark at `start`: the last one, or else a new one in its place.
    fn at<'a>(last: &'a mut Option<Self>, chars: &[CodePoint], start: usize) -> &'a mut Self {
        last.take_if(|run| run.end <= start);
        last.get_or_insert_with(|| Self::new(chars, BTreeSet::new(), start))
    }

    /// The marks at the positions `left`, and all that follow from `start` on.
    fn new(chars: &[CodePoint], mut left: BTreeSet<usize>, start: usize) -> Self {
        let end = start + chars[start..].iter().take_while(|&&c| is_mark(c)).count();
        left.extend(start..end);
        let neighbours = left.iter().zip(left.iter().skip(1));
        let reachable = neighbours.filter(|&(&before, &at)| !blocks(chars[before], chars[at]));
        let reachable = reachable.map(|(_, &at)| (chars[at], at)).collect();
        Self { end, left, reachable }
    }

    fn next(&self, from: usize) -> usize {
        self.left.range(from..).next().copied().unwrap_or(self.end)
    }

    fn find(&self, c: CodePoint, from: usize) -> Option<usize> {
        let &(found, at) = self.reachable.range((c, from)..).next()?;
        (found == c).then_some(at)
    }

    fn take(&mut self, chars: &[CodePoint], at: usize) {
        self.left.remove(&at);
        self.reachable.remove(&(chars[at], at));
        // The marks on either side are now neighbours.
        if let Some(&before) = self.left.range(..at).next_back()
            && let Some(&after) = self.left.range(at..).next()
        {
            if blocks(chars[before], chars[after]) {
                self.reachable.remove(&(chars[after], after));
            } else {
                self.reachable.insert((chars[after], after));
            }
        }
    }
}

fn blocks(mark: CodePoint, next: CodePoint) -> bool {
    classes(mark).last >= classes(next).first
}
