//! Which character separates the cells.

use std::collections::BTreeMap;

use csv_nose::Sniffer;
use datafusion::common::exec_err;
use datafusion::error::Result;

const CANDIDATES: [u8; 4] = [b',', b';', b'\t', b'|'];
const SAMPLE_ROWS: usize = 100;

/// The separator named by a first line such as `sep=;`, which is Excel's convention.
pub fn declared(sample: &str) -> Option<u8> {
    let first_line = sample.split(['\n', '\r']).next()?;
    let line = first_line.trim_matches('"').to_ascii_lowercase();
    match line.strip_prefix("sep=")?.trim_end_matches(' ').as_bytes() {
        &[separator] => Some(separator),
        _ => None,
    }
}

/// The separator that splits the most rows alike.
///
/// A sniffer always finds something, even spaces in a column of names. So the candidates are
/// measured here, and it is asked only to settle a tie.
pub fn sniff(sample: &str) -> Result<u8> {
    let splits = CANDIDATES.map(|separator| Split::of(sample, separator));
    let mut best: Vec<&Split> = splits.iter().filter(|split| split.cells > 1).collect();
    let most_rows = best.iter().map(|split| split.rows).max();
    best.retain(|split| Some(split.rows) == most_rows);
    best.sort_by_key(|split| split.cells);

    match best.as_slice() {
        // One column, or rows that will be reported as falling short of their header.
        [] => {
            let in_header = splits.iter().find(|split| split.cells_in_first_row > 1);
            Ok(in_header.map_or(b',', |split| split.separator))
        }
        [only] => Ok(only.separator),
        // Unlike the others, tabs are not in every row by chance.
        tied if tied.iter().any(|split| split.separator == b'\t') => Ok(b'\t'),
        [.., second, first] => {
            let sniffed = Sniffer::new().sniff_bytes(sample.as_bytes());
            let agrees = sniffed.is_ok_and(|found| found.dialect.delimiter == first.separator);
            if agrees && first.cells > second.cells {
                return Ok(first.separator);
            }
            let (one, other) = (char::from(first.separator), char::from(second.separator));
            exec_err!(
                "the separator is ambiguous: both '{one}' and '{other}' split the rows evenly \
                 from line 1; put sep={one} or sep={other} on a line above the rest"
            )
        }
    }
}

/// What a sample looks like under one separator.
struct Split {
    separator: u8,
    /// The commonest number of cells, and how many rows have it.
    cells: usize,
    rows: usize,
    cells_in_first_row: usize,
}

impl Split {
    fn of(sample: &str, separator: u8) -> Self {
        // A lenient reader, since all but one of the candidates are wrong.
        let counts: Vec<usize> = csv::ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(sample.as_bytes())
            .into_records()
            .map_while(Result::ok)
            .filter(|row| !row.as_slice().trim().is_empty() && !row.as_slice().starts_with("# "))
            .take(SAMPLE_ROWS)
            .map(|row| row.len())
            .collect();
        let (cells, rows) = commonest(counts.iter().copied());
        Self { separator, cells, rows, cells_in_first_row: counts.first().copied().unwrap_or(0) }
    }
}

/// The value that occurs most, the largest such if there are several, and how often it does.
pub fn commonest(values: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    for value in values {
        *counts.entry(value).or_insert(0_usize) += 1;
    }
    let found = counts.into_iter().max_by_key(|&(_, count)| count);
    found.unwrap_or_default()
}
