//! A script's division into statements, and the progress of one.

use std::sync::{Arc, OnceLock, Weak};

use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, TokenizerError};

use crate::rewrites::tokenize;

/// What may close a string, a name or a comment that is still open.
const CLOSERS: [&str; 5] = ["'", "\"", "`", "*/", "$$"];

/// One statement of a script, from [`Session::split`](super::Session::split).
#[derive(Debug, Default)]
pub struct Statement {
    tokens: Vec<TokenWithSpan>,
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

    pub(super) fn into_tokens(self) -> Result<Vec<TokenWithSpan>> {
        self.fault.map_or(Ok(self.tokens), |fault| Err(ParserError::from(fault).into()))
    }
}

/// Text that cannot be tokenized, such as a string that is not closed, is the last statement.
pub(super) fn split(script: &str, state: &SessionState) -> Vec<Statement> {
    let script = script.trim_start_matches('\u{feff}');
    let (tokens, fault) = tokenize(script, state);
    let pieces = tokens.split(|token| token.token == Token::SemiColon);
    let complete = |piece: &[_]| Statement {
        tokens: piece.to_vec(),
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
