//! Which character encoding a text file has.
//!
//! A byte-order mark says so, and otherwise valid UTF-8 is UTF-8. `chardetng` names any other code
//! page. Nothing is ever decoded with replacement, since U+FFFD would make two ids one.

use std::io::{BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use datafusion::common::exec_err;
use datafusion::error::Result;
use encoding_rs::{DecoderResult, Encoding, UTF_8};

use super::file::TextFile;
use super::lines::Lines;

const CHUNK: u64 = 1 << 16;
const LONGEST_LINE: u64 = 64 << 20;

/// Letters of Polish, Czech and Turkish, whose bytes Windows-1252 has inside no word.
const NOT_WESTERN: [u8; 6] = [0xb3, 0xb9, 0xbf, 0xec, 0xfd, 0xfe];

/// Reads everything: the first letter outside ASCII may be on the last line.
pub(super) fn of(
    file: &TextFile,
    declared: Option<&'static Encoding>,
) -> Result<&'static Encoding> {
    let mut start = Vec::new();
    file.bytes()?.take(3).read_to_end(&mut start)?;
    let known = Encoding::for_bom(&start).map(|(marked, _)| marked).or(declared);
    let mut encoding = known.unwrap_or(UTF_8);
    let mut fault = first_fault(file, encoding)?;
    if fault.is_some() && known.is_none() {
        encoding = code_page(file)?;
        fault = first_fault(file, encoding)?;
    }
    match fault {
        None => Ok(encoding),
        Some(line) => exec_err!(
            "the encoding is mixed or damaged: it starts as {}, and line {line} is not; save the \
             whole file as UTF-8",
            encoding.name()
        ),
    }
}

/// The first line that is not in this encoding.
fn first_fault(file: &TextFile, encoding: &'static Encoding) -> Result<Option<u64>> {
    let (mut input, mut decoder) = (file.bytes()?, encoding.new_decoder_without_bom_handling());
    let (mut chunk, mut text, mut lines) = (Vec::new(), String::new(), Lines::default());
    loop {
        chunk.clear();
        let is_last = input.by_ref().take(CHUNK).read_to_end(&mut chunk)? == 0;
        text.clear();
        text.reserve(3 * chunk.len() + 16);
        let (outcome, _) = decoder.decode_to_string_without_replacement(&chunk, &mut text, is_last);
        if text.contains('\0') {
            return exec_err!(
                "it contains NUL bytes, so it is no text, or is UTF-16 without a byte-order mark; \
                 save it, or a workbook, as CSV in UTF-8, and give a compressed file an ending \
                 such as .csv.gz"
            );
        }
        lines.pass_all(text.as_bytes());
        if outcome != DecoderResult::InputEmpty || is_last {
            return Ok((outcome != DecoderResult::InputEmpty).then(|| lines.current()));
        }
    }
}

/// The code page of a file that is not all UTF-8. Any bytes are valid in most code pages, so UTF-8
/// with a damaged byte would pass for one, and every letter outside ASCII would change.
fn code_page(file: &TextFile) -> Result<&'static Encoding> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let (mut input, mut chunk, mut lines) =
        (BufReader::new(file.bytes()?), Vec::new(), Lines::default());
    let (mut utf8, mut others, mut is_western) = (Tally::default(), Tally::default(), true);
    while input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut chunk)? > 0 {
        for line in chunk.split_inclusive(|&byte| byte == b'\r') {
            // Whole lines are judged, since two letters of a code page can pass for one of UTF-8.
            let letters =
                |run: std::str::Utf8Chunk| run.valid().chars().filter(|c| !c.is_ascii()).count();
            let valid: usize = line.utf8_chunks().map(letters).sum();
            let invalid: usize = line.utf8_chunks().map(|run| run.invalid().len()).sum();
            utf8.count(valid > invalid, &lines);
            others.count(invalid > 0, &lines);
            is_western &= !line.windows(3).any(|it| {
                NOT_WESTERN.contains(&it[1])
                    && it[0].is_ascii_alphabetic()
                    && it[2].is_ascii_alphabetic()
            });
            if invalid > 0 {
                detector.feed(line, false);
            }
            lines.pass_all(line);
        }
        chunk.clear();
    }
    detector.feed(&[], true);
    // A few names fit several Latin code pages. A Western domain settles that for Windows-1252.
    let guess = detector.guess(is_western.then_some(b"fr"), Utf8Detection::Deny);
    // In a code page of two bytes to a letter, some lines are UTF-8 by chance.
    match (utf8.first, others.first) {
        (Some(utf8_line), Some(other)) if guess.is_single_byte() || utf8.lines >= others.lines => {
            exec_err!(
                "the encoding is mixed or damaged: line {other} has a byte that is not UTF-8, though \
                 line {utf8_line} has letters that are; remove it, or save the whole file as UTF-8"
            )
        }
        _ => Ok(guess),
    }
}

#[derive(Default)]
struct Tally {
    lines: u64,
    first: Option<u64>,
}

impl Tally {
    fn count(&mut self, is_one: bool, lines: &Lines) {
        self.lines += u64::from(is_one);
        self.first = self.first.or(is_one.then(|| lines.current()));
    }
}
