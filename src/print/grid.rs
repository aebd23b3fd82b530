//! Cells of text between rules, in the layout of Arrow's `pretty` module. That module holds several
//! allocations for each cell, which for a long result is many times the size of its text.

use std::iter::repeat_n;

use unicode_width::UnicodeWidthStr;

/// Follows each cell. No cell has one, as control characters have been spelled out.
const END: char = '\t';
/// A longer line runs over its rule, so that one huge value is not paid for in every row.
const WIDEST: usize = u16::MAX as usize;

#[derive(Debug)]
pub(super) struct Grid {
    /// Row after row, from the header on.
    cells: String,
    widths: Vec<usize>,
}

impl Grid {
    pub(super) fn new(header: &[impl AsRef<str>]) -> Self {
        let mut grid = Self { cells: String::new(), widths: vec![1; header.len()] };
        grid.push_row(header);
        grid
    }

    pub(super) fn columns(&self) -> usize {
        self.widths.len()
    }

    /// Takes a cell for each column, escaped already but for its line breaks.
    pub(super) fn push_row(&mut self, row: impl IntoIterator<Item = impl AsRef<str>>) {
        for (cell, width) in row.into_iter().zip(&mut self.widths) {
            let cell = cell.as_ref();
            *width = cell.split('\n').map(|line| line.width()).fold(*width, usize::max).min(WIDEST);
            self.cells.push_str(cell);
            self.cells.push(END);
        }
    }

    pub(super) fn draw(&self) -> String {
        let dashes = self.widths.iter().map(|width| "-".repeat(width + 2));
        let rule = format!("+{}+\n", dashes.collect::<Vec<_>>().join("+"));
        let mut cells = self.cells.split_terminator(END).peekable();
        let rows = self.cells.matches(END).count() / self.columns().max(1);
        // A string that grew by doubling would at times hold its text twice.
        let mut text = String::with_capacity((rows + 3) * rule.len());
        text += &rule;
        self.draw_row(&mut cells, &mut text);
        text += &rule;
        while cells.peek().is_some() {
            self.draw_row(&mut cells, &mut text);
        }
        text + &rule
    }

    /// Draws the next row of `cells`, in as many lines as its tallest cell has.
    fn draw_row<'a>(&self, cells: &mut impl Iterator<Item = &'a str>, text: &mut String) {
        let row = cells.take(self.columns()).map(|cell| cell.split('\n').peekable());
        let mut row: Vec<_> = row.collect();
        while row.iter_mut().any(|lines| lines.peek().is_some()) {
            for (lines, width) in row.iter_mut().zip(&self.widths) {
                let line = lines.next().unwrap_or_default();
                text.extend(["| ", line]);
                text.extend(repeat_n(' ', width.saturating_sub(line.width()) + 1));
            }
            text.push_str("|\n");
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use datafusion::arrow::array::{ArrayRef, RecordBatch, StringArray};
    use datafusion::arrow::util::pretty::pretty_format_batches;

    use super::*;

    #[test]
    fn the_layout_is_arrows() {
        let header = ["", "名前"];
        let rows = [["", ""], ["", "two\nlines\n"], ["", "日本語 ❤\u{fe0f}"], ["", "e\u{301} "]];
        for count in 0..=rows.len() {
            let (rows, mut grid) = (&rows[..count], Grid::new(&header));
            rows.iter().for_each(|row| grid.push_row(row));
            let column = |index: usize| -> (&str, ArrayRef) {
                let cells = StringArray::from_iter_values(rows.iter().map(|row| row[index]));
                (header[index], Arc::new(cells))
            };
            let batch = RecordBatch::try_from_iter([column(0), column(1)]).unwrap();
            assert_eq!(grid.draw(), format!("{}\n", pretty_format_batches(&[batch]).unwrap()));
        }
    }

    #[test]
    fn a_huge_value_is_whole_and_does_not_widen_other_rows() {
        let (huge, mut grid) = ("x".repeat(2 * WIDEST), Grid::new(&["a"]));
        grid.push_row([&huge]);
        let text = grid.draw();
        let lines: Vec<_> = text.lines().collect();
        assert_eq!(lines[1].len(), WIDEST + 4);
        assert_eq!(lines[3], format!("| {huge} |"));
    }
}
