//! SQL text in, SQL text out: the `datafusion` package takes no parsed statement.

mod empty_input;

use datafusion::common::{DataFusionError, Result};
use datafusion::sql::parser::{DFParser, Statement};
use datafusion::sql::sqlparser::ast::Value;

/// Turns `COLLATE` into a call, and restores the aggregates' results for empty input.
///
/// A query that needs neither comes back untouched.
pub fn rewrite(query: &str) -> Result<String> {
    // What we cannot parse is the context's to judge: it may know another dialect.
    let Some(original) = parse(query) else {
        return Ok(query.to_owned());
    };
    let mut statement = original.clone();
    datafusion_hll::rewrite_collate(&mut statement)?;
    empty_input::restore(&mut statement)?;
    if statement == original {
        return Ok(query.to_owned());
    }
    // The parser's printer has gaps, such as `- -1`, which it turns into a comment.
    if parse(&print(&original)).as_ref() != Some(&original) {
        return Err(DataFusionError::Plan(
            "datafusion_hll cannot rewrite this statement without changing its meaning. \
             Pass unusual literals as parameters, or put the part that uses COLLATE or the \
             distinct-count functions in a view of its own"
                .to_owned(),
        ));
    }
    Ok(print(&statement))
}

fn parse(query: &str) -> Option<Statement> {
    let mut statements = DFParser::parse_sql(query).ok()?;
    statements.pop_front().filter(|_| statements.is_empty())
}

fn print(statement: &Statement) -> String {
    match statement {
        // DataFusion prints the target without its quotes.
        Statement::CopyTo(copy) => {
            let mut copy = copy.clone();
            copy.target = Value::SingleQuotedString(copy.target).to_string();
            copy.to_string()
        }
        other => other.to_string(),
    }
}
