//! JSON as Spark has Jackson read and write it. Strings may have single quotes and raw control
//! characters, keys may repeat, and whatever follows the first value is ignored.

use std::borrow::Cow;
use std::fmt::Write;

/// Reading recurses once for each level.
const MAX_DEPTH: usize = 200;
/// Jackson rejects numbers of about a thousand digits.
const MAX_DIGITS: usize = 900;

pub(super) enum Json<'a> {
    /// `true`, `false`, `null` or an integer.
    Word(&'a str),
    Double(f64),
    String(Quoted<'a>),
    Array(Vec<Json<'a>>),
    Object(Vec<(Quoted<'a>, Json<'a>)>),
}

pub(super) enum Fault {
    Invalid,
    TooLarge,
}

/// What is between the quotes. Its escapes are valid.
pub(super) struct Quoted<'a>(&'a str);

impl<'a> Quoted<'a> {
    /// `None` if it has half of a surrogate pair.
    pub(super) fn text(&self) -> Option<Cow<'a, str>> {
        match self.0.contains('\\') {
            true => String::from_utf16(&self.units()).ok().map(Cow::Owned),
            false => Some(Cow::Borrowed(self.0)),
        }
    }

    fn units(&self) -> Vec<u16> {
        let (mut units, mut rest) = (vec![], self.0);
        while let Some((before, after)) = rest.split_once('\\')
            && let Some((unit, length)) = escape(after)
        {
            units.extend(before.encode_utf16().chain([unit]));
            rest = &after[length..];
        }
        units.extend(rest.encode_utf16());
        units
    }

    fn write(&self, out: &mut String) {
        out.push('"');
        for unit in self.units() {
            match char::from_u32(unit.into()) {
                Some(letter @ ('"' | '\\')) => out.extend(['\\', letter]),
                Some('\x08') => out.push_str(r"\b"),
                Some('\t') => out.push_str(r"\t"),
                Some('\n') => out.push_str(r"\n"),
                Some('\x0c') => out.push_str(r"\f"),
                Some('\r') => out.push_str(r"\r"),
                Some(letter @ ' '..) => out.push(letter),
                _ => _ = write!(out, r"\u{unit:04X}"),
            }
        }
        out.push('"');
    }
}

/// The UTF-16 unit that is meant by what follows a backslash, and how many bytes spell it.
fn escape(text: &str) -> Option<(u16, usize)> {
    let byte = match *text.as_bytes().first()? {
        b'b' => 0x08,
        b't' => b'\t',
        b'n' => b'\n',
        b'f' => 0x0c,
        b'r' => b'\r',
        byte @ (b'"' | b'\'' | b'\\' | b'/') => byte,
        b'u' => {
            let digits = text.get(1..5).filter(|it| !it.starts_with('+'))?;
            return Some((u16::from_str_radix(digits, 16).ok()?, 5));
        }
        _ => return None,
    };
    Some((byte.into(), 1))
}

impl<'a> Json<'a> {
    pub(super) fn parse(text: &'a str) -> Result<Self, Fault> {
        Reader(text).value(0)
    }

    /// `spell` gives Java's text of a double.
    pub(super) fn write(&self, spell: &impl Fn(f64) -> String, out: &mut String) {
        match self {
            Self::Word(word) => out.push_str(word),
            Self::Double(value) if value.is_finite() => out.push_str(&spell(*value)),
            Self::Double(value) => Quoted(&spell(*value)).write(out),
            Self::String(text) => text.write(out),
            Self::Array(items) => {
                out.push('[');
                for (at, item) in items.iter().enumerate() {
                    out.extend((at > 0).then_some(','));
                    item.write(spell, out);
                }
                out.push(']');
            }
            Self::Object(fields) => {
                out.push('{');
                for (at, (key, value)) in fields.iter().enumerate() {
                    out.extend((at > 0).then_some(','));
                    key.write(out);
                    out.push(':');
                    value.write(spell, out);
                }
                out.push('}');
            }
        }
    }
}

const SPACES: [char; 4] = [' ', '\t', '\n', '\r'];

/// What is left to read.
struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn eat(&mut self, mark: char) -> bool {
        self.0 = self.0.trim_start_matches(SPACES);
        let Some(rest) = self.0.strip_prefix(mark) else { return false };
        self.0 = rest;
        true
    }

    fn expect(&mut self, mark: char) -> Result<(), Fault> {
        if self.eat(mark) { Ok(()) } else { Err(Fault::Invalid) }
    }

    fn value(&mut self, depth: usize) -> Result<Json<'a>, Fault> {
        if depth > MAX_DEPTH {
            Err(Fault::TooLarge)
        } else if self.eat('[') {
            self.items(']', |reader| reader.value(depth + 1)).map(Json::Array)
        } else if self.eat('{') {
            let fields = self.items('}', |reader| {
                let key = reader.quoted().ok_or(Fault::Invalid)?;
                reader.expect(':')?;
                Ok((key, reader.value(depth + 1)?))
            });
            fields.map(Json::Object)
        } else if self.0.starts_with(['"', '\'']) {
            self.quoted().map(Json::String).ok_or(Fault::Invalid)
        } else {
            self.word(depth == 0)
        }
    }

    fn items<T>(
        &mut self,
        end: char,
        item: impl Fn(&mut Self) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        let mut items = vec![];
        while !self.eat(end) {
            if !items.is_empty() {
                self.expect(',')?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn quoted(&mut self) -> Option<Quoted<'a>> {
        let quote = ['"', '\''].into_iter().find(|quote| self.eat(*quote))?;
        let (text, mut end) = (self.0, 0);
        loop {
            end += text[end..].find([quote, '\\'])?;
            if text[end..].starts_with(quote) {
                self.0 = &text[end + 1..];
                return Some(Quoted(&text[..end]));
            }
            end += 1 + escape(&text[end + 1..])?.1;
        }
    }

    fn word(&mut self, is_root: bool) -> Result<Json<'a>, Fault> {
        let is_number = self.0.starts_with(|it: char| it == '-' || it.is_ascii_digit());
        let is_inside =
            |it: char| it.is_alphanumeric() || it == '_' || (is_number && "+-.".contains(it));
        let (word, rest) =
            self.0.split_at(self.0.find(|it| !is_inside(it)).unwrap_or(self.0.len()));
        self.0 = rest;
        if matches!(word, "true" | "false" | "null") {
            return Ok(Json::Word(word));
        }
        let unsigned = word.strip_prefix('-').unwrap_or(word);
        let after_whole = unsigned.trim_start_matches(|it: char| it.is_ascii_digit());
        let whole = &unsigned[..unsigned.len() - after_whole.len()];
        let has_bare_point = after_whole
            .strip_prefix('.')
            .is_some_and(|it| !it.starts_with(|it: char| it.is_ascii_digit()));
        let is_cut_off = is_root && !rest.is_empty() && !rest.starts_with(SPACES);
        if whole.is_empty()
            || (whole.starts_with('0') && whole != "0")
            || has_bare_point
            || is_cut_off
        {
            Err(Fault::Invalid)
        } else if word.len() > MAX_DIGITS {
            Err(Fault::TooLarge)
        } else if after_whole.is_empty() {
            Ok(Json::Word(if whole == "0" { whole } else { word }))
        } else {
            word.parse().map(Json::Double).map_err(|_| Fault::Invalid)
        }
    }
}
