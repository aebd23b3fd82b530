//! The values that a statement is run with.

use std::collections::BTreeMap;

use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{ScalarValue, plan_datafusion_err, plan_err};
use datafusion::error::Result;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

/// Values for `$name` in a statement, and under Spark's semantics also for `:name` and `${name}`.
///
/// ```
/// use datafusion_hll::Session;
/// use datafusion_hll::session::Parameters;
///
/// # #[tokio::main]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let parameters = Parameters::new().with("name", "O'Hare").with("gates", 191);
/// let rows = Session::new()?.sql_with("SELECT $name || ':' || $gates AS v", &parameters).await?;
/// assert!(rows.text().await?.contains("O'Hare:191"));
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Parameters(BTreeMap<String, ScalarValue>);

impl Parameters {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives a name this value, in place of any that it had.
    pub fn with(mut self, name: impl Into<String>, value: impl Into<ScalarValue>) -> Self {
        self.0.insert(name.into(), value.into());
        self
    }

    /// A value as text, for `${name}`.
    pub(super) fn text(&self, name: &str) -> Option<String> {
        self.0.get(name).map(ScalarValue::to_string)
    }

    /// Puts a literal in each parameter's place. That is done before parsing, so that one can be
    /// the target or an option of `COPY`, but after tokenizing, so that no value is read as SQL.
    pub(super) fn bind(
        &self,
        tokens: Vec<TokenWithSpan>,
        takes_colons: bool,
    ) -> Result<Vec<TokenWithSpan>> {
        let mut bound: Vec<TokenWithSpan> = Vec::with_capacity(tokens.len());
        for token in tokens {
            let (sign, name) = match (&token.token, &bound[..]) {
                // `$1` belongs to `PREPARE`.
                (Token::Placeholder(text), _) if text.strip_prefix('$').is_some_and(is_name) => {
                    ('$', &text[1..])
                }
                (Token::Word(word), [.., before, colon])
                    if takes_colons
                        && colon.token == Token::Colon
                        && !ends_operand(&before.token) =>
                {
                    bound.pop();
                    (':', word.value.as_str())
                }
                _ => {
                    bound.push(token);
                    continue;
                }
            };
            let value = self.0.get(name);
            let value = value
                .ok_or_else(|| plan_datafusion_err!("the parameter {sign}{name} is not set"))?;
            let digits = value.try_as_str().flatten().filter(|text| is_count(text));
            let written = match digits.filter(|_| wants_count(&bound)) {
                Some(digits) => vec![Token::Number(digits.to_owned(), false)],
                None => literal(name, value)?,
            };
            bound.extend(written.into_iter().map(|it| TokenWithSpan::new(it, token.span)));
        }
        Ok(bound)
    }
}

impl<N: Into<String>, V: Into<ScalarValue>> FromIterator<(N, V)> for Parameters {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(pairs: I) -> Self {
        pairs.into_iter().fold(Self::new(), |all, (name, value)| all.with(name, value))
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(|letter: char| letter.is_alphabetic() || letter == '_')
}

fn is_count(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// After `LIMIT` and `OFFSET`, and in `range(…)`, DataFusion takes no text for a number.
fn wants_count(before: &[TokenWithSpan]) -> bool {
    let is_word = |token: Option<&Token>, name: &str| matches!(token, Some(Token::Word(word)) if word.value.eq_ignore_ascii_case(name));
    let tokens =
        || before.iter().rev().map(|it| &it.token).filter(|it| !matches!(it, Token::Whitespace(_)));
    let mut call = tokens().skip_while(|it| matches!(it, Token::Number(..) | Token::Comma));
    ["limit", "offset"].iter().any(|name| is_word(tokens().next(), name))
        || (call.next() == Some(&Token::LParen) && is_word(call.next(), "range"))
}

/// After these, a colon is part of a slice or of a struct, as in `tags[1:n]`.
fn ends_operand(token: &Token) -> bool {
    use Token::*;
    matches!(token, Word(_) | Number(..) | SingleQuotedString(_) | RParen | RBracket)
}

/// A number is cast from its text, since a bare one after `ORDER BY` would name a column.
fn literal(name: &str, value: &ScalarValue) -> Result<Vec<Token>> {
    let (data_type, text) = (value.data_type(), Token::SingleQuotedString);
    let array = value.to_array()?;
    let shown = || array_value_to_string(&array, 0);
    Ok(match value {
        _ if value.is_null() => vec![Token::make_keyword("NULL")],
        _ if data_type.is_nested() => {
            return plan_err!("the parameter {name} is a {data_type}, and must be a single value");
        }
        _ if value.try_as_str().is_some() => vec![text(shown()?)],
        _ if data_type.is_binary() => vec![Token::HexStringLiteral(shown()?)],
        _ => {
            let (function, to) =
                (Token::make_word("arrow_cast", None), text(data_type.to_string()));
            vec![function, Token::LParen, text(shown()?), Token::Comma, to, Token::RParen]
        }
    })
}
