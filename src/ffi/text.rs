//! SQL text in, SQL text out. The host takes neither a function rewrite nor a parsed statement, so
//! every rewrite is made to the text.
//!
//! This can go when the FFI carries a `FunctionRewrite`, and the package plans a parsed statement.

use datafusion::common::plan_err;
use datafusion::config::SqlParserOptions;
use datafusion::error::{DataFusionError, Result};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{self, SetExpr, SetOperator, SetQuantifier, Value};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::Tokenizer;

use super::{constant_keys, empty_input};
use crate::compat::IS_55;
use crate::planning::syntax::{Step, walk};
use crate::rewrites;
use crate::spark::date_ranges;

/// A statement that is ready for a context over the FFI.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rewritten {
    /// The same text if it needed nothing.
    pub sql: String,
    /// It only reads, so the original can be planned too, for the names of its columns.
    pub is_query: bool,
    /// It is a `PREPARE`, which must not be optimized until it has its parameters.
    pub is_prepare: bool,
}

/// SQL text that means to the host what `sql` means to [`crate::sql`].
pub fn rewrite(sql: &str) -> Result<Rewritten> {
    let mut rewritten = Rewritten { sql: sql.to_owned(), is_query: false, is_prepare: false };
    // What we cannot parse is the context's to judge: it may know another dialect.
    let Some(original) = parse(sql)? else {
        return Ok(rewritten);
    };
    if let Statement::Statement(inner) = &original {
        rewritten.is_query = matches!(**inner, ast::Statement::Query(_));
        rewritten.is_prepare = matches!(**inner, ast::Statement::Prepare { .. });
    }
    let mut changed = original.clone();
    refuse_counting_copies(&mut changed)?;
    rewrites::rewrite_statement(&mut changed)?;
    date_ranges::rewrite(&mut changed)?;
    if IS_55 {
        constant_keys::rewrite(&mut changed)?;
    }
    empty_input::rewrite(&mut changed)?;
    if changed != original {
        // The parser's printer has gaps, such as `- -1`, which it turns into a comment.
        if parse(&print(&original))?.as_ref() != Some(&original) {
            return plan_err!(
                "datafusion_hll cannot rewrite this statement without changing its meaning. Pass \
                 unusual literals as parameters, or put the part that has them in a view of its own"
            );
        }
        rewritten.sql = print(&changed);
    }
    Ok(rewritten)
}

/// None if it is not one statement in the default dialect. One that is too long is an error.
fn parse(sql: &str) -> Result<Option<Statement>> {
    let Ok(tokens) = Tokenizer::new(&GenericDialect, sql).tokenize_with_location() else {
        return Ok(None);
    };
    match rewrites::parse_as_written(tokens, &SqlParserOptions::default()) {
        Err(too_long @ DataFusionError::Plan(_)) => Err(too_long),
        parsed => Ok(parsed.ok()),
    }
}

/// [`crate::planning::set_operations`] needs the columns, which the text does not show.
fn refuse_counting_copies(statement: &mut Statement) -> Result<()> {
    walk(statement, &mut |step| {
        let Step::Query(query) = step else { return Ok(()) };
        let mut sides = vec![&*query.body];
        while let Some(side) = sides.pop() {
            let SetExpr::SetOperation { op, set_quantifier, left, right } = side else { continue };
            if *op != SetOperator::Union && *set_quantifier == SetQuantifier::All {
                return plan_err!(
                    "here {op} ALL would miscount repeated rows. Use a datafusion_hll Session."
                );
            }
            sides.extend([&**left, &**right]);
        }
        Ok(())
    })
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
