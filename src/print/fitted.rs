//! A table that fits a screen: its first and last rows, and as much of its columns as has room.

use std::collections::VecDeque;
use std::iter::once;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::Schema;
use datafusion::error::Result;
use unicode_width::UnicodeWidthChar;

use super::escape::escaped_but;
use super::grid::Grid;
use super::table::formatter;
use crate::input::value_type;

/// Stands for the rows, the columns or the characters that are left out.
const GAP: &str = "…";
/// A column is left out before it is made narrower than this.
const NARROWEST: usize = 16;
/// What a column takes besides its text: a space on each side, and a rule.
const FRAME: usize = 3;

type Row = Vec<String>;

#[derive(Debug)]
pub(super) struct Fitted {
    width: usize,
    most_rows: usize,
    /// The first half of `most_rows`, and then the latest.
    kept: VecDeque<Row>,
    count: usize,
}

impl Fitted {
    pub(super) fn new(width: usize, most_rows: usize) -> Self {
        Self { width, most_rows: most_rows.max(2), kept: VecDeque::new(), count: 0 }
    }

    pub(super) fn push(&mut self, batch: &RecordBatch) -> Result<()> {
        let columns = batch.columns().iter().map(|column| formatter(column));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let (rows, first_half) = (batch.num_rows(), self.most_rows / 2);
        let early = first_half.saturating_sub(self.count).min(rows);
        let late = rows.saturating_sub(self.most_rows - first_half).max(early);
        for row in (0..early).chain(late..rows) {
            let cells = columns.iter().map(|column| column.value(row).to_string());
            self.kept.push_back(cells.map(|cell| escaped_but(&cell, &[]).into_owned()).collect());
            if self.kept.len() > self.most_rows {
                self.kept.remove(first_half);
            }
        }
        self.count += rows;
        Ok(())
    }

    pub(super) fn draw(mut self, schema: &Schema) -> String {
        let (shown, columns) = (self.kept.len(), schema.fields().len());
        if shown < self.count {
            self.kept.insert(self.most_rows / 2, vec![GAP.to_owned(); columns]);
        }
        let names = schema.fields().iter().map(|it| escaped_but(it.name(), &[]).into_owned());
        let header: Row = names.collect();
        let layout = self.layout(schema, &header);

        let laid_out = |lay: &dyn Fn(&str, usize) -> String| -> Vec<Row> {
            let row = |row: &Row| -> Row {
                let cell = |column: &Option<Column>| match column {
                    Some(column) => lay(&row[column.index], column.width),
                    None => GAP.to_owned(),
                };
                layout.iter().map(cell).collect()
            };
            once(&header).chain(&self.kept).map(row).collect()
        };
        // A short result has room to go on in further lines, and so loses no text.
        let room = self.most_rows + 1;
        let mut rows = laid_out(&|text, width| wrapped(text, width, room + 1));
        let height = |row: &Row| row.iter().map(|it| it.split('\n').count()).max().unwrap_or(1);
        if rows.iter().map(height).sum::<usize>() > room {
            rows = laid_out(&cut);
        }

        let mut grid = Grid::new(&rows[0]);
        rows[1..].iter().for_each(|row| grid.push_row(row));
        let mut text = grid.draw();
        if shown < self.count {
            text += &format!("{} rows, {shown} shown\n", self.count);
        }
        if layout.iter().any(Option::is_none) {
            text += &format!("{columns} columns, {} shown\n", layout.len() - 1);
        }
        text
    }

    /// The columns to draw, with `None` for those in the middle that have no room.
    fn layout(&self, schema: &Schema, header: &[String]) -> Vec<Option<Column>> {
        let mut columns = Vec::new();
        for (index, field) in schema.fields().iter().enumerate() {
            let values = self.kept.iter().map(|row| width_of(&row[index])).max().unwrap_or(0);
            let whole = values.max(width_of(&header[index])).max(1);
            // Part of a number or a time could be taken for another one.
            let data_type = value_type(field.data_type());
            let least = if data_type.is_numeric() || data_type.is_temporal() { values } else { 0 };
            columns.push(Some(Column { index, whole, width: whole.min(least.max(NARROWEST)) }));
        }
        let taken = |columns: &[Option<Column>]| {
            let widths = columns.iter().map(|it| it.as_ref().map_or(1, |it| it.width) + FRAME);
            1 + widths.sum::<usize>()
        };
        if taken(&columns) > self.width && columns.len() > 1 {
            let mut gap = columns.len() / 2;
            columns[gap] = None;
            while taken(&columns) > self.width && columns.len() > 2 {
                if gap > columns.len() - 1 - gap {
                    gap -= 1;
                    columns.remove(gap);
                } else {
                    columns.remove(gap + 1);
                }
            }
        }
        for _ in taken(&columns)..self.width {
            let wanting = columns.iter_mut().flatten().filter(|it| it.width < it.whole);
            let Some(narrowest) = wanting.min_by_key(|it| it.width) else { break };
            narrowest.width += 1;
        }
        columns
    }
}

struct Column {
    index: usize,
    /// The width that would show all of it.
    whole: usize,
    width: usize,
}

fn width_of(text: &str) -> usize {
    text.chars().map(cells).sum()
}

fn cells(letter: char) -> usize {
    // This selector has no width itself, but makes the symbol before it a wide emoji.
    if letter == '\u{fe0f}' { 1 } else { letter.width().unwrap_or(0) }
}

/// The longest start of `text` that fits, and at least one character.
fn start(text: &str, width: usize) -> &str {
    let mut taken = 0;
    let over = text.char_indices().find(|&(at, letter)| {
        taken += cells(letter);
        taken > width && at > 0
    });
    over.map_or(text, |(at, _)| &text[..at])
}

fn cut(text: &str, width: usize) -> String {
    if start(text, width) == text {
        text.to_owned()
    } else {
        start(text, width - 1).to_owned() + GAP
    }
}

/// Breaks after a space where there is one, and gives up after `most_lines`.
fn wrapped(mut text: &str, width: usize, most_lines: usize) -> String {
    let mut lines = Vec::new();
    while !text.is_empty() && lines.len() < most_lines {
        let fitting = start(text, width);
        let space = fitting.rfind(' ').filter(|_| fitting.len() < text.len());
        let (line, rest) = text.split_at(space.map_or(fitting.len(), |at| at + 1));
        lines.push(line);
        text = rest;
    }
    lines.join("\n")
}
