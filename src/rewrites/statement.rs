//! From SQL text to a logical plan: parse, rewrite, find the tables, resolve the names, plan.

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::catalog::{
    CatalogProvider, CatalogProviderList, MemoryCatalogProvider, MemoryCatalogProviderList,
    MemorySchemaProvider, SchemaProvider, TableProvider,
};
use datafusion::common::{ResolvedTableReference, TableReference, not_impl_err, plan_err};
use datafusion::config::SqlParserOptions;
use datafusion::error::Result;
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use datafusion::prelude::{DataFrame, SessionConfig, SessionContext};
use datafusion::sql::parser::{DFParserBuilder, Statement};
use datafusion::sql::sqlparser::dialect::{Dialect, GenericDialect, dialect_from_str};
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{TokenWithSpan, Tokenizer, TokenizerError};

use super::manual::look_up;
use super::messages::{with_sparks_functions, without_trees};
use crate::compat::IS_55;
use crate::functions;
use crate::planning::{
    cast_arguments, cast_keys, group_suffixes, ignored_clauses, in_subqueries, long_chains,
    long_statements, named_windows, scalar_subqueries, set_operations, spark_bitmaps,
    unnested_keys,
};
use crate::spark::{collate_keyword, collations, date_ranges, names, syntax};

/// The tables that a statement names. A name that stands for none has `None`.
pub(crate) type Tables = BTreeMap<TableReference, Option<Arc<dyn TableProvider>>>;

/// Like [`SessionContext::sql`], but it also understands `x COLLATE NAME`, finds a column by its
/// name in any letter case, and gets right `WITH ROLLUP` and the other clauses that DataFusion would drop without a word.
/// After `spark::install`, it reads the text as Spark does.
///
/// ```
/// # #[tokio::main]
/// # async fn main() -> datafusion::error::Result<()> {
/// let mut ctx = datafusion::prelude::SessionContext::new();
/// datafusion_hll::register_all(&mut ctx)?;
/// let query = "SELECT approx_count_distinct(s COLLATE UTF8_LCASE) FROM VALUES ('a'), ('A') t(s)";
/// let printed = datafusion_hll::sql(&ctx, query).await?.to_string().await?;
/// assert!(printed.contains("| 1 "));
/// # Ok(())
/// # }
/// ```
pub async fn sql(ctx: &SessionContext, sql: &str) -> Result<DataFrame> {
    sql_over(ctx, sql, |tables| std::future::ready(Ok(tables))).await
}

/// The same, where `find` may give tables to the names that the context lacks.
pub(crate) async fn sql_over<F: Future<Output = Result<Tables>>>(
    ctx: &SessionContext,
    sql: &str,
    find: impl FnOnce(Tables) -> F,
) -> Result<DataFrame> {
    run(ctx, sql, find).await.map_err(without_trees)
}

async fn run<F: Future<Output = Result<Tables>>>(
    ctx: &SessionContext,
    sql: &str,
    find: impl FnOnce(Tables) -> F,
) -> Result<DataFrame> {
    let mut state = ctx.state();
    // The context may have been given our functions one by one.
    for function in functions::for_rewrites() {
        state.register_udf(function)?;
    }
    let (tokens, fault) = tokenize(sql, &state);
    if let Some(fault) = fault {
        return Err(ParserError::from(fault).into());
    }
    if let Some((nothing, _)) = passed_over(&tokens, &state)? {
        return ctx.execute_logical_plan(nothing).await;
    }
    if let Some(answer) = look_up(&tokens, &state)? {
        return ctx.execute_logical_plan(answer).await;
    }
    let statement = parse(tokens, &state)?;
    let tables = find(tables_in(&statement, &state).await?).await?;
    ctx.execute_logical_plan(plan(statement, &tables, state).await?).await
}

/// Turns each `x COLLATE NAME` into `collate(x, 'NAME')`, and respells or refuses the clauses that
/// DataFusion would drop. It is for programs that parse and plan statements themselves. Others
/// call [`sql`].
///
/// ```
/// use datafusion::sql::parser::DFParser;
///
/// let mut statement = DFParser::parse_sql("SELECT s COLLATE UTF8_LCASE")?.remove(0).unwrap();
/// datafusion_hll::rewrite_collate(&mut statement)?;
/// assert_eq!(statement.to_string(), "SELECT collate(s, 'UTF8_LCASE')");
/// # datafusion::error::Result::<()>::Ok(())
/// ```
pub fn rewrite_collate(statement: &mut Statement) -> Result<()> {
    collate_keyword::rewrite(statement)?;
    group_suffixes::rewrite(statement)?;
    named_windows::rewrite(statement)?;
    ignored_clauses::refuse(statement)
}

/// [`rewrite_collate`], and the rewrites that call functions of ours.
pub(crate) fn rewrite_statement(statement: &mut Statement) -> Result<()> {
    long_chains::regroup(statement)?;
    rewrite_collate(statement)?;
    cast_keys::rewrite(statement)?;
    date_ranges::rewrite_view(statement)?;
    if IS_55 { scalar_subqueries::rewrite(statement) } else { Ok(()) }
}

/// The tokens of `sql`, up to the first fault, such as a string that is not closed.
pub(crate) fn tokenize(
    sql: &str,
    state: &SessionState,
) -> (Vec<TokenWithSpan>, Option<TokenizerError>) {
    if syntax::is_on(state.config()) {
        return syntax::tokenize(sql);
    }
    let (dialect, mut tokens) = (dialect(&state.config_options().sql_parser), Vec::new());
    let fault = Tokenizer::new(&*dialect, sql).tokenize_with_location_into_buf(&mut tokens).err();
    (tokens, fault)
}

/// For a `SET` of Spark's that leaves nothing to do, an empty plan and the notes for the user.
pub(crate) fn passed_over(
    tokens: &[TokenWithSpan],
    state: &SessionState,
) -> Result<Option<(LogicalPlan, Vec<String>)>> {
    match syntax::passed_over(tokens).filter(|_| syntax::is_on(state.config())) {
        Some(notes) => Ok(Some((LogicalPlanBuilder::empty(false).build()?, notes))),
        None => Ok(None),
    }
}

/// Parses and rewrites one statement.
pub(crate) fn parse(tokens: Vec<TokenWithSpan>, state: &SessionState) -> Result<Statement> {
    let options = &state.config_options().sql_parser;
    let mut statement;
    if syntax::is_on(state.config()) {
        let spark = || -> Box<dyn Dialect> { Box::new(syntax::SparkDialect) };
        statement = parse_in(spark, syntax::respell_tokens(tokens)?, options)?;
        syntax::rewrite(&mut statement)?;
    } else {
        statement = parse_as_written(tokens, options)?;
    }
    rewrite_statement(&mut statement)?;
    Ok(statement)
}

pub(crate) fn parse_as_written(
    tokens: Vec<TokenWithSpan>,
    options: &SqlParserOptions,
) -> Result<Statement> {
    parse_in(|| dialect(options), tokens, options)
}

/// The dialect is made on the thread that parses.
fn parse_in(
    dialect: impl Fn() -> Box<dyn Dialect> + Sync,
    tokens: Vec<TokenWithSpan>,
    options: &SqlParserOptions,
) -> Result<Statement> {
    long_statements::parse_within_limits(tokens, |tokens| {
        let mut statements = DFParserBuilder::new(tokens)
            .with_dialect(&*dialect())
            .with_recursion_limit(options.recursion_limit.get())
            .build()?
            .parse_statements()?;
        match (statements.pop_front(), statements.is_empty()) {
            (Some(statement), true) => Ok(statement),
            (Some(_), false) => {
                not_impl_err!("the text has several statements. Run one at a time.")
            }
            (None, _) => plan_err!("there is no statement in the text"),
        }
    })
}

fn dialect(options: &SqlParserOptions) -> Box<dyn Dialect> {
    dialect_from_str(options.dialect).unwrap_or(Box::new(GenericDialect))
}

/// Looks up each table that a statement names.
pub(crate) async fn tables_in(statement: &Statement, state: &SessionState) -> Result<Tables> {
    let mut tables = Tables::new();
    for reference in state.resolve_table_references(statement)? {
        let table = match state.schema_for_ref(reference.clone()) {
            Ok(schema) => schema.table(reference.table()).await?,
            Err(_) => None,
        };
        tables.insert(reference, table);
    }
    Ok(tables)
}

/// Plans a statement over these tables. They are put in a catalog of their own, so that no other
/// statement sees a table that is meant for this one.
pub(crate) async fn plan(
    mut statement: Statement,
    tables: &Tables,
    mut state: SessionState,
) -> Result<LogicalPlan> {
    resolve(&mut statement, tables, &state)?;
    let options = state.config_mut().options_mut();
    // Its tables are among the others already, and there they describe the real catalog.
    options.catalog.information_schema = false;
    let catalogs = MemoryCatalogProviderList::new();
    let defaults = &options.catalog;
    for (name, table) in tables {
        if let Some(table) = table {
            let name = name.clone().resolve(&defaults.default_catalog, &defaults.default_schema);
            let schema = schema_of(&catalogs, &name)?;
            if !schema.table_exist(&name.table) {
                schema.register_table(name.table.to_string(), Arc::clone(table))?;
            }
        }
    }
    state.register_catalog_list(Arc::new(catalogs));
    spark_bitmaps::replace_functions(&mut state)?;
    if IS_55 && let Some(planner) = unnested_keys::planner(&mut statement)? {
        state.register_relation_planner(planner)?;
    }
    state.register_expr_planner(Arc::new(cast_arguments::Namesakes::default()))?;
    let is_spark = syntax::is_on(state.config());
    let planned = state.statement_to_plan(statement).await;
    let planned = if is_spark { planned.map_err(with_sparks_functions) } else { planned };
    rewrite_plan(planned?, state.config())
}

/// The rewrites that must know a statement's tables, and those that must follow them.
fn resolve(statement: &mut Statement, tables: &Tables, state: &SessionState) -> Result<()> {
    let is_spark = syntax::is_on(state.config());
    if state.config_options().sql_parser.enable_ident_normalization {
        let is_aggregate: &dyn Fn(&str) -> bool =
            &|name| state.aggregate_functions().contains_key(name);
        let spark = is_spark.then_some(is_aggregate);
        names::resolve(statement, &|name| Some(tables.get(name)?.as_ref()?.schema()), spark)?;
    }
    if is_spark { syntax::finish(statement) } else { Ok(()) }
}

/// The rewrites that must see a whole plan, and before the optimizer does.
pub(crate) fn rewrite_plan(mut plan: LogicalPlan, config: &SessionConfig) -> Result<LogicalPlan> {
    if syntax::is_on(config) {
        plan = syntax::apply(plan, config.options())?;
    }
    if IS_55 {
        plan = unnested_keys::hide(plan)?;
    }
    let plan =
        collations::follow(plan.transform_up_with_subqueries(set_operations::count_copies)?.data)?;
    match plan {
        LogicalPlan::Statement(_) => {
            Ok(plan.transform_up_with_subqueries(in_subqueries::keep_nulls_in_plan)?.data)
        }
        _ => Ok(plan),
    }
}

/// The schema that a table belongs in, which is made if it is not there.
pub(crate) fn schema_of(
    catalogs: &dyn CatalogProviderList,
    name: &ResolvedTableReference,
) -> Result<Arc<dyn SchemaProvider>> {
    let catalog = catalogs.catalog(&name.catalog).unwrap_or_else(|| {
        let catalog: Arc<dyn CatalogProvider> = Arc::new(MemoryCatalogProvider::new());
        catalogs.register_catalog(name.catalog.to_string(), Arc::clone(&catalog));
        catalog
    });
    let schema = catalog.schema(&name.schema).unwrap_or(Arc::new(MemorySchemaProvider::new()));
    catalog.register_schema(&name.schema, Arc::clone(&schema))?;
    Ok(schema)
}
