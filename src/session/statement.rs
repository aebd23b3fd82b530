//! A script's division into statements, and the progress of one.

use std::iter::once;
use std::sync::{Arc, OnceLock, Weak};

use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{Location, Token, TokenWithSpan, TokenizerError};

use super::parameters::Parameters;
use super::variables::Variables;
use crate::rewrites::tokenize;
use crate::spark;

/// What may close a string, a name or a comment that is still open.
const CLOSERS: [&str; 5] = ["'", "\"", "`", "*/", "$$"];

/// One statement of a script, from [`Session::split`](super::Session::split).
#[derive(Debug, Default)]
pub struct Statement {
    tokens: Vec<TokenWithSpan>,
    /// Its text without the comments, under Spark's semantics, and the line that this starts on.
    text: Option<(String, u64)>,
    parameters: Parameters,
    /// Why the text after the tokens has none.
    fault: Option<TokenizerError>,
    is_complete: bool,
    progress: Progress,
}

impl Statement {
    /// The line of the script that it starts on, from 1.
    pub fn line(&self) -> u64 {
        let first = self.tokens.iter().find(|token| is_code(token)).map(|token| token.span.start);
        first.or(self.fault.as_ref().map(|fault| fault.location)).map_or(1, |start| start.line)
    }

    /// False if more text could still belong to it, since it has no semicolon yet. A prompt goes on
    /// reading until this is true.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// A handle that follows the statement once it is run.
    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// The same statement, to be run with these values.
    #[must_use]
    pub fn with_parameters(self, parameters: &Parameters) -> Self {
        Self { parameters: parameters.clone(), ..self }
    }

    /// Its tokens, with the variables and parameters filled in. There are none if it only sets a
    /// variable, which is then done.
    pub(super) fn into_tokens(
        self,
        variables: &Variables,
        state: &SessionState,
    ) -> Result<Option<Vec<TokenWithSpan>>> {
        let (mut tokens, mut fault) = (self.tokens, self.fault);
        if let Some((text, line)) = self.text.as_ref().filter(|_| fault.is_none()) {
            let filled = variables.fill(text, &self.parameters)?;
            if variables.set(&filled) {
                return Ok(None);
            }
            if filled != *text {
                (tokens, fault) = tokenize(&("\n".repeat(*line as usize - 1) + &filled), state);
            }
        }
        match fault {
            Some(fault) => Err(ParserError::from(fault).into()),
            None => self.parameters.bind(tokens, self.text.is_some()).map(Some),
        }
    }
}

/// Text that cannot be tokenized, such as a string that is not closed, is the last statement.
pub(super) fn split(script: &str, state: &SessionState) -> Vec<Statement> {
    let script = script.trim_start_matches('\u{feff}');
    let (tokens, fault) = tokenize(script, state);
    let pieces = tokens.split(|token| token.token == Token::SemiColon);
    let (is_spark, mut source) = (spark::semantics::is_on(state.config()), Source::of(script));
    let complete = |piece: &[_]| Statement {
        tokens: piece.to_vec(),
        text: is_spark.then(|| source.text(piece)),
        is_complete: true,
        ..Statement::default()
    };
    let mut statements: Vec<_> = pieces.map(complete).collect();
    if let Some(last) = statements.last_mut() {
        let closes = |closer| tokenize(&format!("{script} {closer}"), state).1.is_none();
        last.is_complete = fault.is_some() && !CLOSERS.into_iter().any(closes);
        last.fault = fault;
    }
    statements
        .retain(|statement| statement.fault.is_some() || statement.tokens.iter().any(is_code));
    statements
}

/// What is left of a script, as its tokens are gone through.
struct Source<'a> {
    rest: &'a str,
    start: Location,
}

impl<'a> Source<'a> {
    fn of(script: &'a str) -> Self {
        Self { rest: script, start: Location::new(1, 1) }
    }

    /// The text of these tokens, with only the line breaks of their comments, and its first line.
    fn text(&mut self, tokens: &[TokenWithSpan]) -> (String, u64) {
        let mut text = String::new();
        for token in tokens {
            self.up_to(token.span.start);
            let written = self.up_to(token.span.end);
            match is_code(token) || written.trim().is_empty() {
                true => text.push_str(written),
                false => text.extend(once(" ").chain(written.matches('\n'))),
            }
        }
        (text, tokens.first().map_or(1, |token| token.span.start.line.max(1)))
    }

    fn up_to(&mut self, end: Location) -> &'a str {
        let mut letters = self.rest.chars();
        while self.start < end
            && let Some(letter) = letters.next()
        {
            let Location { line, column } = self.start;
            self.start = if letter == '\n' {
                Location::new(line + 1, 1)
            } else {
                Location::new(line, column + 1)
            };
        }
        let (passed, rest) = self.rest.split_at(self.rest.len() - letters.as_str().len());
        self.rest = rest;
        passed
    }
}

/// The tokenizer counts comments as white space.
fn is_code(token: &TokenWithSpan) -> bool {
    !matches!(token.token, Token::Whitespace(_))
}

/// How far a running [`Statement`] has come.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<OnceLock<Weak<dyn ExecutionPlan>>>);

impl Progress {
    /// The most rows that any of its operators has produced. It is 0 before and after it runs.
    pub fn rows(&self) -> u64 {
        let (mut plans, mut most) = (Vec::from_iter(self.0.get().and_then(Weak::upgrade)), 0);
        while let Some(plan) = plans.pop() {
            most = most.max(plan.metrics().and_then(|metrics| metrics.output_rows()).unwrap_or(0));
            plans.extend(plan.children().into_iter().cloned());
        }
        most as u64
    }

    pub(super) fn follow(&self, plan: &Arc<dyn ExecutionPlan>) {
        self.0.get_or_init(|| Arc::downgrade(plan));
    }
}
