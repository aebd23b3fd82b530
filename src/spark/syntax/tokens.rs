//! Spark's tokens, where they are not sqlparser's.

use datafusion::sql::sqlparser::keywords::{Keyword, RESERVED_FOR_COLUMN_ALIAS};
use datafusion::sql::sqlparser::tokenizer::{
    Token, TokenWithSpan, Tokenizer, TokenizerError, Whitespace,
};

use super::dialect::{DISTINCT, DIV, NOT_DISTINCT, SparkDialect};

const SUFFIXES: [&str; 6] = ["Y", "S", "L", "F", "D", "BD"];

/// After one of these, `div` is a name.
#[rustfmt::skip]
const BEFORE_A_NAME: [Keyword; 25] = [
    Keyword::ALL, Keyword::AND, Keyword::AS, Keyword::BETWEEN, Keyword::BY, Keyword::CASE,
    Keyword::DISTINCT, Keyword::ELSE, Keyword::EXISTS, Keyword::FROM, Keyword::HAVING,
    Keyword::INTO, Keyword::JOIN, Keyword::LIKE, Keyword::NOT, Keyword::ON, Keyword::OR,
    Keyword::QUALIFY, Keyword::SELECT, Keyword::TABLE, Keyword::THEN, Keyword::VIEW, Keyword::WHEN,
    Keyword::WHERE, Keyword::WITH,
];

/// The tokens of `sql`, up to the first fault. Every string becomes a single-quoted one that holds
/// its value.
pub(crate) fn tokenize(sql: &str) -> (Vec<TokenWithSpan>, Option<TokenizerError>) {
    let mut read = Vec::new();
    let mut tokenizer = Tokenizer::new(&SparkDialect, sql).with_unescape(false);
    let fault = tokenizer.tokenize_with_location_into_buf(&mut read).err();
    let mut tokens: Vec<TokenWithSpan> = Vec::with_capacity(read.len());
    for next in read {
        if let Some(last) = tokens.last_mut()
            && let Some(token) = joined(&last.token, &next.token)
        {
            (last.token, last.span.end) = (token, next.span.end);
        } else {
            tokens.push(TokenWithSpan::new(respelled(next.token), next.span));
        }
    }
    mark_operators(&mut tokens);
    (tokens, fault)
}

/// Letters after digits are a suffix, as in `1D`, or make a name, as in `7d_users`.
fn joined(first: &Token, second: &Token) -> Option<Token> {
    let (Token::Number(digits, has_suffix), Token::Word(word)) = (first, second) else {
        return None;
    };
    let text = format!("{first}{second}");
    if word.quote_style.is_some() {
        None
    } else if !has_suffix && SUFFIXES.iter().any(|it| it.eq_ignore_ascii_case(&word.value)) {
        Some(Token::Number(text, false))
    } else {
        digits.bytes().all(|it| it.is_ascii_digit()).then(|| Token::make_word(&text, None))
    }
}

fn respelled(token: Token) -> Token {
    match token {
        Token::SingleQuotedString(text) => Token::SingleQuotedString(unescaped(&text, '\'')),
        Token::DoubleQuotedString(text) => Token::SingleQuotedString(unescaped(&text, '"')),
        Token::SingleQuotedRawStringLiteral(text) => Token::SingleQuotedString(raw(&text, '\'')),
        Token::DoubleQuotedRawStringLiteral(text) => Token::SingleQuotedString(raw(&text, '"')),
        Token::Word(mut word) => {
            if word.quote_style.is_some() {
                word.value = word.value.replace("``", "`");
            } else if word.keyword == Keyword::USER {
                // It would be a call, and so not found in any letter case.
                word.keyword = Keyword::NoKeyword;
            } else if word.value.eq_ignore_ascii_case("TIMESTAMP_LTZ") {
                word.keyword = Keyword::TIMESTAMP;
            }
            Token::Word(word)
        }
        other => other,
    }
}

/// A raw string ends at its first quote. Another quote at once opens an ordinary one.
fn raw(text: &str, quote: char) -> String {
    let doubled = String::from_iter([quote, quote]);
    let (first, second) = text.split_once(doubled.as_str()).unwrap_or((text, ""));
    format!("{first}{}", unescaped(second, quote))
}

/// It goes through UTF-16, since two escapes may be the halves of one character.
fn unescaped(mut text: &str, quote: char) -> String {
    let mut units = Vec::new();
    while let Some(at) = text.find(['\\', quote]) {
        units.extend(text[..at].encode_utf16());
        // The second of a doubled quote stands for itself, as it would after a backslash.
        text = escape(&text[at + 1..], &mut units);
    }
    units.extend(text.encode_utf16());
    char::decode_utf16(units).map(|it| it.unwrap_or('?')).collect()
}

/// Reads what follows a backslash, and returns the rest.
fn escape<'a>(text: &'a str, units: &mut Vec<u16>) -> &'a str {
    let code = |start: usize, end: usize, radix: u32| {
        let digits = text.get(start..end).filter(|it| it.chars().all(|it| it.is_digit(radix)))?;
        Some((u32::from_str_radix(digits, radix).ok()?, end))
    };
    let Some(first) = text.chars().next() else { return text };
    let coded = match first {
        'u' => code(1, 5, 16),
        'U' => code(1, 9, 16),
        '0' | '1' => code(0, 3, 8),
        _ => None,
    };
    let plain = match first {
        '0' => '\0',
        'b' => '\u{8}',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'Z' => '\u{1a}',
        other => other,
    };
    // These are kept for `LIKE`.
    if matches!(first, '%' | '_') {
        units.push(u16::from(b'\\'));
    }
    let (point, length) = coded.unwrap_or((u32::from(plain), first.len_utf8()));
    match u16::try_from(point) {
        Ok(unit) => units.push(unit),
        Err(_) => {
            let character = char::from_u32(point).unwrap_or('?');
            units.extend_from_slice(character.encode_utf16(&mut [0; 2]));
        }
    }
    &text[length..]
}

/// A dialect's own infix parser would have to copy the left operand, which may be of any depth.
fn mark_operators(tokens: &mut [TokenWithSpan]) {
    let is_code = |at: &usize| !matches!(tokens[*at].token, Token::Whitespace(_));
    let code: Vec<usize> = (0..tokens.len()).filter(is_code).collect();
    for index in 1..code.len().saturating_sub(1) {
        let (before, after) = (&tokens[code[index - 1]].token, &tokens[code[index + 1]].token);
        let keywords = [0, 1, 2, 3].map(|ahead| match code.get(index + ahead) {
            Some(&at) => keyword(&tokens[at].token),
            None => Keyword::NoKeyword,
        });
        let (name, length) = match keywords {
            [Keyword::IS, Keyword::DISTINCT, Keyword::FROM, _] => (DISTINCT, 3),
            [Keyword::IS, Keyword::NOT, Keyword::DISTINCT, Keyword::FROM] => (NOT_DISTINCT, 4),
            [Keyword::DIV, ..] if ends_operand(before) && starts_operand(after) => (DIV, 1),
            _ => continue,
        };
        tokens[code[index]].token = Token::CustomBinaryOperator(name.to_owned());
        for &later in &code[index + 1..index + length] {
            tokens[later].token = Token::Whitespace(Whitespace::Space);
        }
    }
}

pub(super) fn keyword(token: &Token) -> Keyword {
    match token {
        Token::Word(word) => word.keyword,
        _ => Keyword::NoKeyword,
    }
}

fn ends_operand(token: &Token) -> bool {
    match token {
        Token::Word(word) => !BEFORE_A_NAME.contains(&word.keyword),
        Token::RParen | Token::RBracket | Token::RBrace => true,
        other => is_value(other),
    }
}

fn starts_operand(token: &Token) -> bool {
    match token {
        Token::Word(word) => {
            !RESERVED_FOR_COLUMN_ALIAS.contains(&word.keyword)
                && !matches!(word.keyword, Keyword::JOIN | Keyword::ON)
        }
        Token::LParen | Token::Minus | Token::Plus | Token::Tilde | Token::Colon => true,
        other => is_value(other),
    }
}

fn is_value(token: &Token) -> bool {
    matches!(token, Token::Number(..) | Token::SingleQuotedString(_) | Token::Placeholder(_))
}
