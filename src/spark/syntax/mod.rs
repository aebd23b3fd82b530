//! SQL text as Spark reads it, where DataFusion reads it otherwise or not at all.
//!
//! | Step | Sees | Files |
//! |---|---|---|
//! | [`tokenize`] | The text | `tokens` |
//! | [`passed_over`], [`respell_tokens`] | A statement's tokens | `settings` |
//! | [`SparkDialect`] | The tokens | `dialect` |
//! | [`rewrite`] | The parsed statement | `naming`, `expressions`, `calls`, `intervals`, `clauses`, `grouping`, `generators` |
//! | [`finish`] | The same, once its names are resolved | `literals` |
//! | Hooks in DataFusion's planner | Types and schemas | `planner`, `lateral_views` |

mod calls;
mod clauses;
mod dialect;
mod expressions;
mod generators;
mod grouping;
mod intervals;
mod lateral_views;
mod literals;
mod naming;
mod planner;
mod settings;
mod tokens;
mod tree;

use std::sync::Arc;

use datafusion::error::Result;
use datafusion::execution::SessionStateBuilder;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast;
use datafusion::sql::sqlparser::tokenizer::TokenWithSpan;

pub(crate) use self::dialect::SparkDialect;
pub(crate) use self::settings::passed_over;
pub(crate) use self::tokens::tokenize;
use super::semantics;
pub(crate) use super::semantics::{apply, is_on};
use crate::planning::syntax::{Step, each_expr, each_window, walk};

/// Gives a session Spark's functions, operators, casts and order of NULLs, and Spark's types for the
/// values in partition folders. [`sql`](crate::sql) then also reads the text as Spark does. Call it
/// after the builder has its configuration and default features.
///
/// ```
/// use datafusion::execution::SessionStateBuilder;
/// use datafusion::prelude::SessionContext;
///
/// # #[tokio::main]
/// # async fn main() -> datafusion::error::Result<()> {
/// let state = datafusion_hll::spark::install(SessionStateBuilder::new_with_default_features());
/// let mut ctx = SessionContext::new_with_state(state.build());
/// datafusion_hll::register_all(&mut ctx)?;
/// let rows = datafusion_hll::sql(&ctx, "SELECT 7 / 2").await?;
/// assert!(rows.to_string().await?.contains("| 3.5 "));
/// # Ok(())
/// # }
/// ```
pub fn install(builder: SessionStateBuilder) -> SessionStateBuilder {
    let mut builder = semantics::install(builder).with_type_planner(Arc::new(planner::Planner));
    builder.expr_planners().get_or_insert_default().insert(0, Arc::new(planner::Planner));
    let relations = builder.relation_planners().get_or_insert_default();
    relations.push(Arc::new(lateral_views::LateralViews));

    let parser = &mut builder.config().get_or_insert_default().options_mut().sql_parser;
    parser.default_null_ordering = "nulls_min".to_owned();
    // In Spark, a `LIMIT` takes the first rows of an ordered subquery.
    parser.enable_subquery_sort_elimination = false;
    builder
}

/// Respells or refuses the statements that the parser would misread.
pub(crate) fn respell_tokens(tokens: Vec<TokenWithSpan>) -> Result<Vec<TokenWithSpan>> {
    clauses::refuse_global_view(&tokens)?;
    settings::respell(tokens)
}

/// Respells what Spark reads otherwise than DataFusion, or refuses it.
pub(crate) fn rewrite(statement: &mut Statement) -> Result<()> {
    if is_setting(statement) {
        return Ok(());
    }
    clauses::definition(statement);
    naming::rewrite(statement)?;
    clauses::select_from_values(statement)?;
    walk(statement, &mut |step| match step {
        Step::Expr(expr) => {
            expressions::respell(expr)?;
            intervals::respell(expr)?;
            calls::respell(expr)
        }
        Step::Table(table) => clauses::table(table),
        Step::Select(select) => {
            clauses::select(select)?;
            grouping::select(select)?;
            generators::rewrite(select)
        }
        Step::Query(query) => {
            clauses::query(query)?;
            grouping::order_by(query)
        }
        _ => Ok(()),
    })?;
    each_expr(statement, |expr| calls::refuse_misplaced(expr))
}

/// It comes last, since other rewrites look for bare numbers.
pub(crate) fn finish(statement: &mut Statement) -> Result<()> {
    if is_setting(statement) {
        return Ok(());
    }
    literals::mark(statement)?;
    each_window(statement, literals::unmark_window)
}

fn is_setting(statement: &Statement) -> bool {
    matches!(statement, Statement::Statement(it) if matches!(**it, ast::Statement::Set(_)))
}
