//! `VERSION AS OF` and `TIMESTAMP AS OF`, for a Delta table.
//!
//! The parser has them only in a few dialects. So `t VERSION AS OF 3` is parsed as
//! `t(hll_version_as_of, 3)`, and that is then given a name of its own, `t@1`.

use chrono::{DateTime, Utc};
use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::{ScalarValue, TableReference, plan_err};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::sql::parser::Statement;
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::ast::{
    Expr, FunctionArg, FunctionArgExpr, Ident, TableAlias, TableFactor,
};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::planning::syntax::each_table;
use crate::rewrites::constant;

const BY_VERSION: &str = "hll_version_as_of";
const BY_TIME: &str = "hll_timestamp_as_of";

/// An expression after `AS OF` is looked for in this many tokens.
const LONGEST_EXPRESSION: usize = 256;

#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "delta"), expect(dead_code))]
pub(crate) enum AsOf {
    Version(u64),
    Time(DateTime<Utc>),
}

/// A version of `table`, which the statement now calls `name`.
pub(crate) struct Earlier {
    pub(crate) name: TableReference,
    pub(crate) table: TableReference,
    pub(crate) as_of: AsOf,
}

pub(crate) fn respell(tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let (mut spelled, mut rest) = (Vec::with_capacity(tokens.len()), &tokens[..]);
    while let [first, others @ ..] = rest {
        let clause =
            clause(rest).and_then(|(marker, rest)| Some((marker, split_expression(rest)?)));
        let Some((marker, (expression, after))) = clause else {
            spelled.push(first.clone());
            rest = others;
            continue;
        };
        let at = |token| TokenWithSpan::new(token, first.span);
        spelled.extend([Token::LParen, Token::make_word(marker, None), Token::Comma].map(at));
        spelled.extend(expression.iter().cloned().chain([at(Token::RParen)]));
        rest = after;
    }
    spelled
}

/// With no expression after it, `version AS of` is a column and its alias.
fn split_expression(tokens: &[TokenWithSpan]) -> Option<(&[TokenWithSpan], &[TokenWithSpan])> {
    let start = tokens[..tokens.len().min(LONGEST_EXPRESSION)].to_vec();
    let mut parser = Parser::new(&GenericDialect).with_tokens_with_locations(start);
    parser.parse_expr().ok()?;
    tokens.split_at_checked(parser.index())
}

/// If the tokens start with `[FOR] VERSION AS OF` or the like, its marker and what follows it.
fn clause(tokens: &[TokenWithSpan]) -> Option<(&'static str, &[TokenWithSpan])> {
    let rest = after("FOR", tokens).unwrap_or(tokens);
    let kinds = [
        ("VERSION", BY_VERSION),
        ("SYSTEM_VERSION", BY_VERSION),
        ("TIMESTAMP", BY_TIME),
        ("SYSTEM_TIME", BY_TIME),
    ];
    let (marker, rest) =
        kinds.iter().find_map(|(word, marker)| Some((*marker, after(word, rest)?)))?;
    let rest = after("OF", after("AS", rest)?)?;
    after("FROM", rest).is_none().then_some((marker, rest))
}

/// What follows a keyword and its white space, if the tokens start with it.
fn after<'a>(keyword: &str, tokens: &'a [TokenWithSpan]) -> Option<&'a [TokenWithSpan]> {
    let (Token::Word(word), rest) = tokens.split_first().map(|(it, rest)| (&it.token, rest))?
    else {
        return None;
    };
    let is_keyword = word.quote_style.is_none() && word.value.eq_ignore_ascii_case(keyword);
    let is_space = |it: &&TokenWithSpan| matches!(it.token, Token::Whitespace(_));
    is_keyword.then(|| &rest[rest.iter().take_while(is_space).count()..])
}

/// Gives each earlier version that a statement reads a name of its own.
pub(crate) async fn take(statement: &mut Statement, state: &SessionState) -> Result<Vec<Earlier>> {
    let mut found = Vec::new();
    each_table(statement, |table| {
        let TableFactor::Table { name, args, alias, .. } = table else { return Ok(()) };
        let (marker, value) = match args.as_ref().map(|args| &args.args[..]) {
            Some(
                [
                    FunctionArg::Unnamed(FunctionArgExpr::Expr(Expr::Identifier(marker))),
                    FunctionArg::Unnamed(FunctionArgExpr::Expr(value)),
                ],
            ) if [BY_VERSION, BY_TIME].contains(&&*marker.value) => {
                (marker.value.clone(), value.clone())
            }
            _ => return Ok(()),
        };
        let table = object_name_to_table_reference(name.clone(), true)?;
        let renamed = format!("{}@{}", table.table(), found.len() + 1);
        let own_name = Ident::with_quote('`', table.table());
        alias.get_or_insert(TableAlias {
            explicit: true,
            name: own_name,
            columns: Vec::new(),
            at: None,
        });
        (*name, *args) = (Ident::with_quote('`', &renamed).into(), None);
        found.push((TableReference::bare(renamed), table, marker, value));
        Ok(())
    })?;
    let mut versions = Vec::new();
    for (name, table, marker, value) in found {
        versions.push(Earlier { name, table, as_of: evaluate(&marker, value, state).await? });
    }
    Ok(versions)
}

async fn evaluate(marker: &str, value: Expr, state: &SessionState) -> Result<AsOf> {
    let zone =
        state.config_options().execution.time_zone.as_ref().map_or("UTC", |zone| zone.as_str());
    let time = DataType::Timestamp(TimeUnit::Microsecond, Some(zone.into()));
    // As text, 1.5 is not taken for the version 1, nor a number for a time.
    let text = constant(value.clone(), Some(&DataType::Utf8), state).await?;
    let as_of = match (marker, text.try_as_str().flatten()) {
        (BY_VERSION, Some(digits)) => digits.parse().ok().map(AsOf::Version),
        (_, Some(_)) => match text.cast_to(&time) {
            Ok(ScalarValue::TimestampMicrosecond(Some(micros), _)) => {
                DateTime::from_timestamp_micros(micros).map(AsOf::Time)
            }
            _ => None,
        },
        (_, None) => None,
    };
    let kind = if marker == BY_VERSION { "version, which is a number from 0" } else { "timestamp" };
    as_of.map_or_else(|| plan_err!("AS OF {value} is no {kind}"), Ok)
}
