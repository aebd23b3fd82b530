//! Which of a file's first rows is the header.
//!
//! Nothing in CSV marks a title, so this weighs evidence. In doubt the first row is the header. A
//! wrong guess loses the real names, so a query that uses one fails, and is told why.

use std::collections::BTreeMap;

use super::rows::Row;
use crate::tables::text::types::Shape;

/// The most rows that may stand above a header, comments aside.
pub const LONGEST_TITLE: usize = 20;

/// Words that end the names of the columns that people count, and few titles or values.
const NAME_ENDINGS: [&str; 7] = ["id", "name", "email", "user", "code", "key", "number"];

/// How many rows are comments or titles.
pub fn position(rows: &[Row]) -> usize {
    let comments = comments(rows);
    let rows = &rows[comments..];
    let titles = match usual_cell_count(rows) {
        0 | 1 => titles_over_one_column(rows),
        columns => titles_over_table(rows, columns),
    };
    comments + titles
}

/// How many rows start with `#`. But `# of users` can be a column's name, with values below it.
pub fn comments(rows: &[Row]) -> usize {
    let columns = usual_cell_count(rows);
    let is_comment = |pair: &&[Row]| {
        let (row, next, first) = (&pair[0], &pair[1], pair[0].cell(0));
        let is_prose = first.contains(": ") || (first.starts_with("# ") && !has_values(next));
        first.starts_with('#') && !row.is_quoted(0) && (row.cell_count() != columns || is_prose)
    };
    rows.windows(2).take_while(is_comment).count()
}

/// The commonest number of cells in the later rows, which are the least likely to be titles.
pub fn usual_cell_count(rows: &[Row]) -> usize {
    let mut tally = BTreeMap::new();
    for row in &rows[rows.len() / 2..] {
        *tally.entry(row.cell_count()).or_insert(0_usize) += 1;
    }
    tally.into_iter().max_by_key(|&(_, rows)| rows).map_or(0, |(cells, _)| cells)
}

/// Most titles lack the table's shape. One that has it must be set apart from a plain header.
fn titles_over_table(rows: &[Row], columns: usize) -> usize {
    let is_misfit = |row: &&Row| {
        let is_padded = row.filled() == 1 && row.width() < columns;
        row.cell_count() < columns || row.width() > columns || is_padded
    };
    let misfits = rows.iter().take(LONGEST_TITLE).take_while(is_misfit).count();
    match rows.split_at(misfits) {
        (_, [title, header, below @ ..])
            if is_apart(title, header) && names_values(header, below) && !reads_as_names(title) =>
        {
            misfits + 1
        }
        (titles, [header, below @ ..]) if are_titles(titles, header, below) => misfits,
        _ => 0,
    }
}

/// Whether rows that lack the table's shape are titles. The first could be the header instead, of
/// ragged rows or of values that hold a separator.
fn are_titles(titles: &[Row], header: &Row, below: &[Row]) -> bool {
    let (Some(first), Some(last)) = (titles.first(), titles.last()) else {
        return false;
    };
    if names_values(header, below) || (is_apart(last, header) && first.cell_count() == 1) {
        return true;
    }
    let is_plain = !has_values(header)
        && !below.is_empty()
        && (titles.iter().all(|title| title.filled() == 1) || header.cells().any(ends_like_name));
    (is_plain || is_apart(last, header)) && !reads_as_names(first)
}

/// Over one column a title has the table's shape, so it takes two signs to tell it from a name.
fn titles_over_one_column(rows: &[Row]) -> usize {
    let Some(first) = rows.first() else { return 0 };
    if is_value(first.cell(0)) || ends_like_name(first.cell(0)) {
        return 0;
    }
    let is_phrase = first.width() > 1 || first.cell(0).contains(' ');
    let is_header = |&at: &usize| {
        let (header, below) = (&rows[at], &rows[at + 1..]);
        let apart = is_apart(&rows[at - 1], header);
        let (typed, named) = (names_values(header, below), ends_like_name(header.cell(0)));
        let sole_gap = at == 1 && apart && !is_apart(header, &below[0]);
        let is_likely = (typed && named) || ((typed || named) && (apart || is_phrase));
        header.width() == 1 && !has_values(header) && (is_likely || (sole_gap && is_phrase))
    };
    let headers = (1..(rows.len() - 1).min(LONGEST_TITLE + 1)).filter(is_header);
    headers.min_by_key(|&at| !ends_like_name(rows[at].cell(0))).unwrap_or(0)
}

/// Whether `header` is all text, over a column that is all numbers, dates or the like.
fn names_values(header: &Row, below: &[Row]) -> bool {
    let is_typed = |column: usize| {
        let mut cells = below.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
        !header.cell(column).is_empty() && cells.next().is_some_and(is_value) && cells.all(is_value)
    };
    !has_values(header) && (0..header.width()).any(is_typed)
}

fn ends_like_name(cell: &str) -> bool {
    let words: Vec<&str> = cell.split([' ', '_']).collect();
    let is_ending = |word: &str| NAME_ENDINGS.iter().any(|end| word.eq_ignore_ascii_case(end));
    matches!(words[..], [last] | [_, last] if is_ending(last))
}

fn reads_as_names(row: &Row) -> bool {
    let is_identifier =
        |cell: &str| cell.starts_with(char::is_lowercase) && !cell.contains([' ', '.']);
    row.cells().any(|cell| ends_like_name(cell) || is_identifier(cell))
}

/// Whether a blank line lies between two rows.
fn is_apart(above: &Row, below: &Row) -> bool {
    below.line > above.line + above.lines()
}

fn has_values(row: &Row) -> bool {
    row.cells().any(is_value)
}

pub fn is_value(cell: &str) -> bool {
    Shape::of(cell) != Shape::Text
}
