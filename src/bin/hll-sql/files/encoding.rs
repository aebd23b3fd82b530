//! Which character encoding a text file has.

use std::io::{BufRead, BufReader, Read};

use datafusion::common::exec_err;
use datafusion::error::Result;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const CHUNK: u64 = 1 << 16;

/// Reads as much as it takes, which is everything unless the file is UTF-16: the first letter
/// outside ASCII may be on the last line.
pub fn detect(input: impl Read) -> Result<&'static Encoding> {
    let mut input = BufReader::new(input);
    let mut chunk = Vec::new();
    read_chunk(&mut input, &mut chunk)?;
    if let Some(encoding) = utf16(&chunk) {
        return Ok(encoding);
    }

    let mut lines = LineCounter::default();
    // The first line that has UTF-8 outside ASCII, and the first that is not UTF-8.
    let (mut first_utf8, mut first_other) = (None, None);
    while !chunk.is_empty() {
        if chunk.contains(&0) {
            return exec_err!(
                "it has zero bytes, so it is not UTF-8, UTF-16 or Windows-1252 text; if it is a \
                 workbook, save it as CSV"
            );
        }
        for run in chunk.utf8_chunks() {
            let valid = run.valid().as_bytes();
            if first_utf8.is_none() && !valid.is_ascii() {
                let ascii = valid.iter().take_while(|byte| byte.is_ascii()).count();
                first_utf8 = Some(lines.after(&valid[..ascii]).line());
            }
            lines = lines.after(valid);
            if !run.invalid().is_empty() {
                first_other.get_or_insert(lines.line());
            }
        }
        if let (Some(utf8), Some(other)) = (first_utf8, first_other) {
            return exec_err!(
                "the encoding is mixed or unknown: line {utf8} reads as UTF-8 and line {other} \
                 does not; save the whole file as UTF-8"
            );
        }
        read_chunk(&mut input, &mut chunk)?;
    }
    Ok(first_other.map_or(UTF_8, |_| WINDOWS_1252))
}

/// Reads a chunk that does not end inside a UTF-8 character.
fn read_chunk(input: &mut impl BufRead, chunk: &mut Vec<u8>) -> Result<()> {
    chunk.clear();
    input.by_ref().take(CHUNK).read_to_end(chunk)?;
    for _ in 0..3 {
        let Some(continuation @ 0x80..=0xbf) = input.fill_buf()?.first().copied() else {
            break;
        };
        chunk.push(continuation);
        input.consume(1);
    }
    Ok(())
}

/// Without a byte-order mark, UTF-16 shows in the zero that is half of each ASCII character.
fn utf16(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        // UTF-32's mark begins like UTF-16's.
        let is_utf32 = start.starts_with(&[0xff, 0xfe, 0, 0]);
        return (encoding != UTF_8 && !is_utf32).then_some(encoding);
    }
    let zeros = |parity: usize| {
        let bytes = start.iter().skip(parity).step_by(2);
        bytes.filter(|byte| **byte == 0).count()
    };
    let dominates = |these: usize, those: usize| these > 4 * those && 32 * these > start.len();
    let (even, odd) = (zeros(0), zeros(1));
    if dominates(odd, even) { Some(UTF_16LE) } else { dominates(even, odd).then_some(UTF_16BE) }
}

/// Counts lines whether they end in LF, CRLF or CR.
#[derive(Clone, Copy, Default)]
struct LineCounter {
    feeds: usize,
    returns: usize,
}

impl LineCounter {
    fn after(self, bytes: &[u8]) -> Self {
        let count = |end: u8| bytes.iter().filter(|byte| **byte == end).count();
        Self { feeds: self.feeds + count(b'\n'), returns: self.returns + count(b'\r') }
    }

    fn line(self) -> usize {
        self.feeds.max(self.returns) + 1
    }
}
