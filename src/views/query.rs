//! A view's query as the text that is stored, and as a plan again.

use std::sync::Arc;

use datafusion::common::{TableReference, plan_err};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast;
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Whitespace};

use crate::rewrites::{self, Tables};
use crate::spark;
use crate::tables::Table;

pub(super) struct Query {
    statement: Statement,
    /// The one table that it reads.
    pub(super) table: TableReference,
}

impl Query {
    pub(super) fn parse(sql: &str, state: &SessionState) -> Result<Self> {
        let (tokens, fault) = rewrites::tokenize(sql, state);
        fault.map_or(Ok(()), |fault| Err(ParserError::from(fault)))?;
        let statement = rewrites::parse(tokens, state)?;
        if !matches!(&statement, Statement::Statement(it) if matches!(**it, ast::Statement::Query(_)))
        {
            return plan_err!("it must be a SELECT");
        }
        match <[_; 1]>::try_from(state.resolve_table_references(&statement)?) {
            Ok([table]) => Ok(Self { statement, table }),
            Err(_) => {
                plan_err!("it must read one table. Put a join in the queries, on the view's keys")
            }
        }
    }

    pub(super) async fn plan(self, table: &Table, state: &SessionState) -> Result<LogicalPlan> {
        let tables = Tables::from([(self.table, Some(Arc::new(table.clone()) as _))]);
        rewrites::plan(self.statement, &tables, state.clone()).await
    }

    /// The table of this session that has its name, if there is one.
    pub(super) async fn registered(&self, state: &SessionState) -> Result<Option<Table>> {
        let Some(Some(found)) =
            rewrites::tables_in(&self.statement, state).await?.remove(&self.table)
        else {
            return Ok(None);
        };
        match found.downcast_ref::<Table>() {
            Some(table) => table.reopened(state).await.map(Some),
            None => plan_err!(
                "{} is not a table of files, so no change to it could be seen",
                self.table
            ),
        }
    }
}

/// Text that is read as these tokens again. Those of parameters were never text.
pub(super) fn text(tokens: &[TokenWithSpan], state: &SessionState) -> Result<String> {
    let is_spark = spark::semantics::is_on(state.config());
    let quoted = |text: &str, quote: char| {
        format!("{quote}{}{quote}", text.replace(quote, &format!("{quote}{quote}")))
    };
    let spell = |token: &TokenWithSpan| match &token.token {
        Token::SingleQuotedString(text) if is_spark => {
            format!("'{}'", text.replace('\\', r"\\").replace('\'', r"\'"))
        }
        Token::SingleQuotedString(text) => quoted(text, '\''),
        Token::Word(word) => {
            word.quote_style.map_or(word.value.clone(), |quote| quoted(&word.value, quote))
        }
        Token::Whitespace(
            Whitespace::SingleLineComment { .. } | Whitespace::MultiLineComment(_),
        ) => " ".to_owned(),
        other => other.to_string(),
    };
    let text = tokens.iter().map(spell).collect::<String>().trim().to_owned();
    let code = |tokens: &[TokenWithSpan]| {
        Vec::from_iter(
            tokens.iter().filter(|it| !matches!(it.token, Token::Whitespace(_))).map(spell),
        )
    };
    match code(&rewrites::tokenize(&text, state).0) == code(tokens) {
        true => Ok(text),
        false => {
            plan_err!("its text cannot be stored as it was read. Write its strings in plain quotes")
        }
    }
}
