//! Which character separates the cells.
//!
//! A sniffer always finds something, even spaces in a column of names, and takes titles for rows.
//! So the start of the file is read under each candidate, and the sniffer only settles a tie.

use std::io::Read;

use csv_nose::Sniffer;
use datafusion::common::exec_err;
use datafusion::error::Result;

use super::header;
use super::rows::{Row, Rows};
use crate::tables::text::file::TextFile;
use crate::tables::text::layout::{Dialect, TextOptions};

pub const CANDIDATES: [u8; 4] = [b',', b';', b'\t', b'|'];
const SAMPLE_ROWS: usize = 100;
const SAMPLE_BYTES: u64 = 1 << 18;

/// The start of a file under one separator.
pub struct Sample {
    pub dialect: Dialect,
    /// The header and the rows below it.
    pub table: Vec<Row>,
    pub has_title: bool,
}

impl Sample {
    /// The reading that accounts for the most lines.
    pub fn best(file: &TextFile, options: &TextOptions) -> Result<Self> {
        let mut start = Vec::new();
        file.open()?.take(SAMPLE_BYTES).read_to_end(&mut start)?;
        let TextOptions { quote, escape, comment, .. } = *options;
        let named = declared(&start);
        let skip: fn(&[Row]) -> usize = match named {
            _ if !options.has_header => |_| 0,
            // Someone has spelled the layout out, so only comments are skipped.
            Some(_) => header::comments,
            None => header::position,
        };
        let read = |separator| {
            let dialect = Dialect { separator, quote, escape, comment };
            Self::read(file, dialect, if named.is_some() { 2 } else { 1 }, skip)
        };
        if let Some(separator) = options.separator.or(named) {
            return read(separator);
        }

        let samples = CANDIDATES.into_iter().map(read).collect::<Result<Vec<_>>>()?;
        let (mut splits, mut unsplit): (Vec<_>, Vec<_>) =
            samples.into_iter().partition(|sample| sample.columns() > 1);
        let best_fit = splits.iter().map(Self::fit).max();
        splits.retain(|sample| Some(sample.fit()) == best_fit);
        // Unlike the others, tabs are not in every row by chance.
        splits.sort_by_key(|sample| (sample.dialect.separator == b'\t', sample.columns()));

        let Some(first) = splits.pop() else {
            // One column, as the first candidate reads it.
            return Ok(unsplit.remove(0));
        };
        match splits.last() {
            Some(second) if !first.beats(second, &start) => {
                let (one, other) =
                    (char::from(first.dialect.separator), char::from(second.dialect.separator));
                exec_err!(
                    "the separator is ambiguous: both '{one}' and '{other}' split the rows evenly \
                     from line 1; put sep={one} or sep={other} on a line above the rest"
                )
            }
            _ => Ok(first),
        }
    }

    fn read(
        file: &TextFile,
        dialect: Dialect,
        from_line: u64,
        skip: fn(&[Row]) -> usize,
    ) -> Result<Self> {
        let mut rows = Rows::from_line(file.open()?, dialect, from_line)?;
        let mut table = rows.sample(SAMPLE_ROWS)?;
        let has_title = table.drain(..skip(&table)).len() > 0;
        Ok(Self { dialect, table, has_title })
    }

    fn columns(&self) -> usize {
        self.table.first().map_or(0, Row::cell_count)
    }

    /// The lines that agree with the header, less those that do not.
    fn fit(&self) -> i64 {
        let named = self.table.first().map_or(0, Row::width);
        let agrees = |row: &Row| row.cell_count() >= named && row.width() <= self.columns();
        self.table.iter().map(|row| row.lines() as i64 * if agrees(row) { 1 } else { -1 }).sum()
    }

    /// Settles a tie.
    fn beats(&self, other: &Self, start: &[u8]) -> bool {
        let is_sniffed = || {
            Sniffer::new()
                .sniff_bytes(start)
                .is_ok_and(|found| found.dialect.delimiter == self.dialect.separator)
        };
        self.dialect.separator == b'\t' || (self.columns() > other.columns() && is_sniffed())
    }
}

/// The separator named by a first line such as `sep=;`, which is Excel's convention.
fn declared(start: &[u8]) -> Option<u8> {
    let first_line = start.split(|byte| matches!(byte, b'\n' | b'\r')).next()?;
    let line = str::from_utf8(first_line).ok()?.trim_matches('"').to_ascii_lowercase();
    match line.strip_prefix("sep=")?.trim_end_matches(' ').as_bytes() {
        &[separator] => Some(separator),
        _ => None,
    }
}
