//! A regular expression that finds what Java's would, or refuses the text.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use datafusion::error::{DataFusionError, Result};
use regex::{Captures, Regex};

use super::java_regex::{BOUNDARY, END, Translation, translate};
use crate::spark::semantics::kernel::refusal;

const MOST_KEPT: usize = 64;

thread_local! {
    static COMPILED: RefCell<Vec<Rc<Pattern>>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Pattern {
    written: String,
    plain: Regex,
    /// If it has `$`: the same, where that also matches before a line break.
    at_line_ends: Option<Regex>,
    /// If it has `\b`: the same, where letters of every script make words.
    with_all_letters: Option<Regex>,
    stale_groups: Vec<usize>,
}

impl Pattern {
    /// Each thread compiles a pattern once.
    pub(super) fn get(written: &str) -> Result<Rc<Self>> {
        COMPILED.with_borrow_mut(|compiled| {
            if let Some(pattern) = compiled.iter().find(|it| it.written == written) {
                return Ok(Rc::clone(pattern));
            }
            let Some(pattern) = Self::compile(written).map(Rc::new) else {
                let way_round = "If it is valid, write it without lookaround, backreferences, \
                    possessive quantifiers, nested classes, flags other than i and s, and \
                    repetition of what can be empty.";
                return Err(refusal(format!("The regular expression '{written}'"), way_round));
            };
            compiled.truncate(MOST_KEPT - 1);
            compiled.insert(0, Rc::clone(&pattern));
            Ok(pattern)
        })
    }

    fn compile(written: &str) -> Option<Self> {
        let Translation { source, stale_groups } = translate(written)?;
        let variant = |old: &str, new: &str| {
            source.contains(old).then(|| Regex::new(&source.replace(old, new))).transpose().ok()
        };
        Some(Self {
            written: written.to_owned(),
            plain: Regex::new(&source).ok()?,
            at_line_ends: variant(END, "(?mR:$)")?,
            with_all_letters: variant(BOUNDARY, r"\b")?,
            stale_groups,
        })
    }

    fn refuse(&self, what: &str, way_round: &str) -> DataFusionError {
        refusal(format!("The regular expression '{}', {what},", self.written), way_round)
    }

    /// The expression that has Java's meaning in this text.
    pub(super) fn regex(&self, text: &str) -> Result<&Regex> {
        let mut regex = &self.plain;
        // Java's `$` also matches before a line break that ends the text, but before no other.
        if let Some(at_line_ends) = &self.at_line_ends
            && text.ends_with(['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'])
        {
            let line = text.strip_suffix("\r\n").or_else(|| text.strip_suffix(['\n', '\r']));
            if line.is_none_or(|line| line.contains(['\n', '\r'])) {
                return Err(self.refuse("on lines that end with a line break", r"Write \z for $."));
            }
            regex = at_line_ends;
        }
        // Which letters make words changed in Java 19, and Spark runs on both sides of that.
        if let Some(other) = self.with_all_letters.as_ref().filter(|_| !text.is_ascii()) {
            let spans =
                |regex: &Regex| regex.find_iter(text).map(|it| it.range()).collect::<Vec<_>>();
            if !std::ptr::eq(regex, &self.plain) || spans(regex) != spans(other) {
                return Err(self
                    .refuse("next to a letter outside ASCII", r"Write (^|\W) or (\W|$) for \b."));
            }
        }
        Ok(regex)
    }

    /// The first `most` matches. Unlike the crate, Java finds an empty one right after another.
    pub(super) fn matches(&self, text: &str, most: usize) -> Result<Vec<Range<usize>>> {
        let (regex, mut matches, mut from) = (self.regex(text)?, vec![], 0);
        while matches.len() < most
            && let Some(found) = regex.find_at(text, from)
        {
            matches.push(found.range());
            from = found.end();
            if found.is_empty() {
                let Some(next) = text[from..].chars().next() else { break };
                // Java goes on from the middle of it, and may tear it apart.
                if next.len_utf16() > 1 {
                    return Err(self.refuse(&format!("matching nothing before {next}"), ""));
                }
                from += next.len_utf8();
            }
        }
        Ok(matches)
    }

    /// `None` if there is no such group. One that took no part in the match is empty.
    pub(super) fn group<'t>(&self, found: &Captures<'t>, index: usize) -> Result<Option<&'t str>> {
        if self.stale_groups.contains(&index) {
            return Err(self.refuse("for a group within a repeated group", ""));
        }
        Ok((index < found.len()).then(|| found.get(index).map_or("", |it| it.as_str())))
    }

    pub(super) fn group_named(&self, name: &str) -> Option<usize> {
        self.plain.capture_names().position(|it| it == Some(name))
    }
}
