//! Java's regular expressions in the syntax of the `regex` crate, where they can mean the same.
//!
//! Nothing is passed through: every character is written by its number and every flag is applied
//! here, so that no syntax that only the crate has can take effect.

use std::fmt::Write;
use std::mem::replace;

/// Stands for `$`. It is Java's unless the text ends with a line break.
pub(super) const END: &str = "(?-m:$)";
/// Stands for `\b`. It is Java's in ASCII text.
pub(super) const BOUNDARY: &str = r"(?-u:\b)";

const MAX_DEPTH: usize = 50;

pub(super) struct Translation {
    pub(super) source: String,
    /// Groups within a repeated group. Java can leave in them what a failed attempt had matched.
    pub(super) stale_groups: Vec<usize>,
}

/// `None` if the pattern is wrong, or has something that we cannot match as Java does.
pub(super) fn translate(pattern: &str) -> Option<Translation> {
    let mut reader = Reader { rest: pattern, ..Reader::default() };
    reader.alternatives(0)?;
    let Reader { rest, out, stale_groups, .. } = reader;
    rest.is_empty().then_some(Translation { source: out, stale_groups })
}

#[derive(Clone, Copy, Default)]
struct Flags {
    ignores_case: bool,
    dot_is_all: bool,
}

/// What can stand in a class.
enum Member {
    One(char),
    Class(String),
}

/// A method that reads a part of the pattern returns whether that part can match nothing.
#[derive(Default)]
struct Reader<'a> {
    rest: &'a str,
    out: String,
    flags: Flags,
    groups: usize,
    stale_groups: Vec<usize>,
}

impl<'a> Reader<'a> {
    fn eat(&mut self, prefix: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(prefix) else { return false };
        self.rest = rest;
        true
    }

    fn letter(&mut self) -> Option<char> {
        let letter = self.rest.chars().next()?;
        self.rest = &self.rest[letter.len_utf8()..];
        Some(letter)
    }

    fn until(&mut self, end: char) -> Option<&'a str> {
        let (before, rest) = self.rest.split_once(end)?;
        self.rest = rest;
        Some(before)
    }

    fn alternatives(&mut self, depth: usize) -> Option<bool> {
        let (mut earlier, mut this) = (false, true);
        while !self.rest.is_empty() && !self.rest.starts_with(')') {
            if self.eat("|") {
                self.out.push('|');
                earlier |= replace(&mut this, true);
            } else {
                this &= self.repetition(depth)?;
            }
        }
        Some(earlier || this)
    }

    fn repetition(&mut self, depth: usize) -> Option<bool> {
        let captures = !self.rest.starts_with("(?") || self.rest.starts_with("(?<");
        let first_inner_group = self.groups + 1 + usize::from(captures);
        let may_be_empty = self.atom(depth)?;
        let start = self.rest;
        let least = if self.eat("?") || self.eat("*") {
            0
        } else if self.eat("+") {
            1
        } else if self.eat("{") {
            let bounds = self.until('}')?;
            bounds.bytes().all(|it| it.is_ascii_digit() || it == b',').then_some(())?;
            bounds.split(',').next()?.parse::<u32>().ok()?
        } else {
            return Some(may_be_empty);
        };
        self.eat("?");
        if !start.starts_with('?') {
            // The two leave a loop at different times once a turn has matched nothing.
            if may_be_empty {
                return None;
            }
            self.stale_groups.extend(first_inner_group..=self.groups);
        }
        self.out.push_str(&start[..start.len() - self.rest.len()]);
        Some(may_be_empty || least == 0)
    }

    fn atom(&mut self, depth: usize) -> Option<bool> {
        let anchors = [
            ("^", r"\A"),
            (r"\A", r"\A"),
            ("$", END),
            (r"\Z", END),
            (r"\z", r"\z"),
            (r"\b", BOUNDARY),
        ];
        if let Some((_, anchor)) = anchors.into_iter().find(|(written, _)| self.eat(written)) {
            self.out.push_str(anchor);
            return Some(true);
        }
        if self.eat("(") {
            return self.group(depth + 1);
        } else if self.eat("[") {
            self.class()?;
        } else if self.eat(".") {
            let all = self.flags.dot_is_all;
            self.out.push_str(if all { "(?s:.)" } else { r"[^\n\r\x85\u2028\u2029]" });
        } else if self.rest.starts_with(['*', '+', '?', '{']) {
            return None;
        } else {
            self.out.push('[');
            match self.member()? {
                Member::One(letter) => self.range(letter, letter),
                Member::Class(class) => self.out.push_str(&class),
            }
            self.out.push(']');
        }
        Some(false)
    }

    fn group(&mut self, depth: usize) -> Option<bool> {
        (depth <= MAX_DEPTH).then_some(())?;
        let outer = self.flags;
        if self.eat("?<") {
            let name = self.until('>')?;
            name.chars().all(|it| it.is_ascii_alphanumeric()).then_some(())?;
            write!(self.out, "(?P<{name}>").ok()?;
            self.groups += 1;
        } else if self.eat("?") {
            self.out.push_str("(?:");
            let mut is_on = true;
            loop {
                match self.letter()? {
                    'i' => self.flags.ignores_case = is_on,
                    's' => self.flags.dot_is_all = is_on,
                    '-' if is_on => is_on = false,
                    ':' => break,
                    // The flags hold to the end of the enclosing group.
                    ')' => {
                        self.out.push(')');
                        return Some(true);
                    }
                    _ => return None,
                }
            }
        } else {
            self.out.push('(');
            self.groups += 1;
        }
        let may_be_empty = self.alternatives(depth)?;
        self.flags = outer;
        self.out.push(')');
        self.eat(")").then_some(may_be_empty)
    }

    fn class(&mut self) -> Option<()> {
        let opening = if self.eat("^") { "[^" } else { "[" };
        self.out.push_str(opening);
        // The first member may be `]`.
        loop {
            if self.rest.starts_with('[') || self.rest.starts_with("&&") {
                return None;
            }
            match self.member()? {
                Member::Class(class) => self.out.push_str(&class),
                Member::One(first) if !self.rest.starts_with("-]") && self.eat("-") => {
                    (!self.rest.starts_with('[')).then_some(())?;
                    let Member::One(last) = self.member()? else { return None };
                    self.range(first, last);
                }
                Member::One(letter) => self.range(letter, letter),
            }
            if self.eat("]") {
                self.out.push(']');
                return Some(());
            }
        }
    }

    /// Only ASCII letters have another case.
    fn range(&mut self, first: char, last: char) {
        let _ = write!(self.out, r"\x{{{:x}}}-\x{{{:x}}}", u32::from(first), u32::from(last));
        if self.flags.ignores_case {
            for letter in (first..=last.min('z')).filter(char::is_ascii_alphabetic) {
                self.out.extend([letter.to_ascii_lowercase(), letter.to_ascii_uppercase()]);
            }
        }
    }

    fn member(&mut self) -> Option<Member> {
        if !self.eat(r"\") {
            return self.letter().map(Member::One);
        }
        let escape = self.letter()?;
        let class = match escape {
            'd' | 'D' => "[:digit:]".to_owned(),
            's' | 'S' => "[:space:]".to_owned(),
            'w' | 'W' => "[:word:]".to_owned(),
            'p' | 'P' if self.eat("{") => self.property()?,
            _ => return self.escaped(escape).map(Member::One),
        };
        let negation = if escape.is_ascii_uppercase() { "^" } else { "" };
        Some(Member::Class(format!("[{negation}{class}]")))
    }

    fn property(&mut self) -> Option<String> {
        match self.until('}')? {
            "Lower" | "Upper" | "Ll" | "Lu" if self.flags.ignores_case => None,
            name @ ("L" | "Ll" | "Lu" | "M" | "N" | "Nd" | "P" | "Z") => {
                Some(format!(r"\p{{{name}}}"))
            }
            name @ ("Alnum" | "Alpha" | "ASCII" | "Blank" | "Cntrl" | "Digit" | "Graph"
            | "Lower" | "Print" | "Punct" | "Space" | "Upper" | "XDigit") => {
                Some(format!("[:{}:]", name.to_ascii_lowercase()))
            }
            _ => None,
        }
    }

    fn escaped(&mut self, escape: char) -> Option<char> {
        let digits = match escape {
            't' => return Some('\t'),
            'n' => return Some('\n'),
            'r' => return Some('\r'),
            'f' => return Some('\x0c'),
            'x' if self.eat("{") => self.until('}')?,
            'x' | 'u' => {
                let (digits, rest) =
                    self.rest.split_at_checked(if escape == 'x' { 2 } else { 4 })?;
                self.rest = rest;
                digits
            }
            _ => return (!escape.is_ascii_alphanumeric()).then_some(escape),
        };
        char::from_u32(u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?)
    }
}
