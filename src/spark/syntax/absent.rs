//! Without the feature `session`, no context can have the option, so only [`is_on`] is called.

use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionConfig;
use datafusion::sql::parser::Statement;
pub(crate) use datafusion::sql::sqlparser::dialect::GenericDialect as SparkDialect;
use datafusion::sql::sqlparser::tokenizer::{TokenWithSpan, TokenizerError};

pub(crate) fn is_on(_: &SessionConfig) -> bool {
    false
}

pub(crate) fn tokenize(_: &str) -> (Vec<TokenWithSpan>, Option<TokenizerError>) {
    (Vec::new(), None)
}

pub(crate) fn passed_over(_: &[TokenWithSpan]) -> Option<Vec<String>> {
    None
}

pub(crate) fn respell_tokens(tokens: Vec<TokenWithSpan>) -> Result<Vec<TokenWithSpan>> {
    Ok(tokens)
}

pub(crate) fn rewrite(_: &mut Statement) -> Result<()> {
    Ok(())
}

pub(crate) fn finish(_: &mut Statement) -> Result<()> {
    Ok(())
}

pub(crate) fn apply(plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
    Ok(plan)
}
