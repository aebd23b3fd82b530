//! The rows of a frame, with [recaps](crate::core::recap) that stand for most of them.
//!
//! A sketch cannot forget a row, so each frame gets a new one. To make that cheap, the rows are in
//! two stacks. The older rows have recaps that run to the last of them, one of which is always near
//! the frame's start. The newer rows have one recap, which grows. When the older rows have all
//! left, the newer ones take their place, so each row is recapped at most twice.
//!
//! ```text
//! rows     | older                   | newer               |
//! recaps        [--------------------][---------------]
//!                      [-------------]
//!                             [------]
//! ```
//!
//! A recap is made only once the rows that it adds take as much memory as the one that it extends.
//! So the recaps take memory in proportion to the rows, a short frame has none, and the rows that
//! are left to replay at either end take less than a recap does.

use std::collections::VecDeque;
use std::fmt::Debug;
use std::ops::Range;

use datafusion::common::ScalarValue;
use datafusion::error::Result;

use crate::core::recap::Part;

/// Rows that take less memory than this are quicker to replay than to recap.
const FEWEST_BYTES: usize = 1024;

/// How an aggregate makes its result from rows and recaps.
pub(super) trait Fold: Debug + Send + Sync + 'static {
    type Row: Debug + Send + Sync + 'static;
    type Recap: Debug + Send + Sync + 'static;
    type Total;

    fn heap_of(row: &Self::Row) -> usize;
    /// Takes note of a new row, and says whether the recaps made before it must be made again.
    /// That may happen only a few times.
    fn outdates_recaps(&mut self, _row: &Self::Row) -> bool {
        false
    }
    /// The recap and the heap that it takes, or `None` if these rows must be replayed.
    fn recap<'a>(
        &mut self,
        parts: impl Iterator<Item = Part<'a, Self::Row, Self::Recap>>,
    ) -> Option<(Self::Recap, usize)>;

    /// See [`Shortcut::state`](crate::core::recap::Shortcut::state).
    fn shortcut(&mut self, _departed: usize, _rows: &VecDeque<Self::Row>) -> Option<Self::Total> {
        None
    }
    fn start(&self) -> Self::Total;
    fn add_rows(&mut self, total: &mut Self::Total, rows: &[Self::Row]) -> Result<()>;
    /// Returns false if the total must be given the recap's rows instead.
    fn add_recap(&mut self, total: &mut Self::Total, recap: &Self::Recap) -> bool;
    fn finish(&mut self, total: Self::Total) -> ScalarValue;
}

/// A recap, with how many rows it stands for and the heap that it takes.
#[derive(Debug)]
struct Run<Recap> {
    recap: Recap,
    rows: usize,
    heap: usize,
}

/// Whether rows of so many bytes are worth a recap that extends this one.
fn is_due<Recap>(bytes: usize, run: Option<&Run<Recap>>) -> bool {
    bytes >= run.map_or(0, |run| run.heap).max(FEWEST_BYTES)
}

#[derive(Debug)]
pub(super) struct Queue<F: Fold> {
    pub(super) fold: F,
    rows: VecDeque<F::Row>,
    /// How many of the rows are older. It is `None` while a turn is due.
    older: Option<usize>,
    /// Runs that end with the last older row. The longest is last.
    suffixes: Vec<Run<F::Recap>>,
    /// The run that starts with the first newer row.
    prefix: Option<Run<F::Recap>>,
    /// The bytes of the rows after `prefix`, or `None` if it cannot be extended.
    waiting: Option<usize>,
    /// The heap of the rows and of `suffixes`.
    heap: usize,
    /// How many rows have left since the last result.
    departed: usize,
    /// Kept for the rows that share a frame.
    result: Option<ScalarValue>,
}

impl<F: Fold> Queue<F> {
    pub(super) fn new(fold: F) -> Self {
        Self {
            fold,
            rows: VecDeque::new(),
            older: Some(0),
            suffixes: Vec::new(),
            prefix: None,
            waiting: Some(0),
            heap: 0,
            departed: 0,
            result: None,
        }
    }

    pub(super) fn push(&mut self, row: F::Row) {
        if self.fold.outdates_recaps(&row) {
            self.set_older(None);
        }
        let heap = F::heap_of(&row);
        self.heap += heap;
        self.waiting = self.waiting.map(|bytes| bytes + size_of::<F::Row>() + heap);
        self.rows.push_back(row);
        self.result = None;
    }

    /// Drops the oldest rows, and the recaps that include them.
    pub(super) fn pop(&mut self, rows: usize) {
        let rows = rows.min(self.rows.len());
        self.heap -= self.rows.drain(..rows).map(|row| F::heap_of(&row)).sum::<usize>();
        self.departed += rows;
        self.set_older(self.older.and_then(|older| older.checked_sub(rows)));
        self.result = None;
    }

    /// Keeps only the recaps that suit so many older rows.
    fn set_older(&mut self, older: Option<usize>) {
        self.older = older;
        let kept = self.suffixes.partition_point(|run| run.rows <= older.unwrap_or(0));
        self.heap -= self.suffixes.drain(kept..).map(|run| run.heap).sum::<usize>();
        if older.is_none() {
            self.prefix = None;
        }
    }

    pub(super) fn result(&mut self) -> Result<ScalarValue> {
        if let Some(result) = &self.result {
            return Ok(result.clone());
        }
        let total = match self.fold.shortcut(std::mem::take(&mut self.departed), &self.rows) {
            Some(total) => total,
            None => self.total()?,
        };
        let result = self.fold.finish(total);
        Ok(self.result.insert(result).clone())
    }

    fn total(&mut self) -> Result<F::Total> {
        let older = match self.older {
            Some(older) => older,
            None => self.turn(),
        };
        self.extend_prefix(older);

        let Self { fold, rows, suffixes, prefix, .. } = self;
        let suffix = suffixes.last().map(|run| (older - run.rows, run));
        let prefix = prefix.as_ref().map(|run| (older, run));
        let (mut total, mut done) = (fold.start(), 0);
        for (start, run) in suffix.into_iter().chain(prefix) {
            replay(fold, &mut total, rows, done..start)?;
            done = if fold.add_recap(&mut total, &run.recap) { start + run.rows } else { start };
        }
        replay(fold, &mut total, rows, done..rows.len())?;
        Ok(total)
    }

    /// All but the heap of the fold.
    pub(super) fn heap_size(&self) -> usize {
        self.rows.capacity() * size_of::<F::Row>()
            + self.suffixes.capacity() * size_of::<Run<F::Recap>>()
            + self.heap
            + self.prefix.as_ref().map_or(0, |run| run.heap)
            + self.result.as_ref().map_or(0, ScalarValue::size)
    }

    /// Makes all the rows older, and returns their number.
    fn turn(&mut self) -> usize {
        let len = self.rows.len();
        (self.older, self.waiting) = (Some(len), Some(0));
        let (mut end, mut bytes) = (len, 0);
        // The first row is about to leave, so its recap would serve only once.
        for start in (1..len).rev() {
            bytes += size_of::<F::Row>() + F::heap_of(&self.rows[start]);
            let later = self.suffixes.last();
            if is_due(bytes, later) {
                let later = later.map(|run| Part::Recap(&run.recap));
                let parts = self.rows.range(start..end).map(Part::Row).chain(later);
                let Some((recap, heap)) = self.fold.recap(parts) else { break };
                self.suffixes.push(Run { recap, rows: len - start, heap });
                self.heap += heap;
                (end, bytes) = (start, 0);
            }
        }
        len
    }

    fn extend_prefix(&mut self, older: usize) {
        let earlier = self.prefix.as_ref();
        if !self.waiting.is_some_and(|bytes| is_due(bytes, earlier)) {
            return;
        }
        let rows = self.rows.range(older + earlier.map_or(0, |run| run.rows)..).map(Part::Row);
        let parts = earlier.map(|run| Part::Recap(&run.recap)).into_iter().chain(rows);
        let extended = self.fold.recap(parts);
        self.waiting = extended.is_some().then_some(0);
        if let Some((recap, heap)) = extended {
            self.prefix = Some(Run { recap, rows: self.rows.len() - older, heap });
        }
    }
}

fn replay<F: Fold>(
    fold: &mut F,
    total: &mut F::Total,
    rows: &VecDeque<F::Row>,
    Range { start, end }: Range<usize>,
) -> Result<()> {
    let (front, back) = rows.as_slices();
    let seam = front.len();
    fold.add_rows(total, &front[start.min(seam)..end.min(seam)])?;
    fold.add_rows(total, &back[start.saturating_sub(seam)..end.saturating_sub(seam)])
}
