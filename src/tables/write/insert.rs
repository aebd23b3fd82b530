//! `INSERT` into one of our tables, as a `COPY` to its folder.

use std::mem::take;
use std::sync::Arc;

use datafusion::arrow::datatypes::Field;
use datafusion::catalog::TableProvider;
use datafusion::common::{ScalarValue, not_impl_err, plan_datafusion_err, plan_err};
use datafusion::datasource::file_format::format_as_file_type;
use datafusion::datasource::source_as_provider;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::dml::{CopyTo, InsertOp};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, WriteOp, lit};
use datafusion::sql::parser::Statement;
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::ast::{self, BinaryOperator, Ident, SetExpr, TableObject};

use super::guessed_keys::{is_guessed, uncast};
use super::request::{DELTA, Fixed, MODE, overwrites_dynamically};
use crate::rewrites::{Tables, constant};
use crate::tables::declaration::Declaration;
use crate::tables::description::Description;
use crate::tables::file_type::{FileType, Kind};
use crate::tables::listing::looks_like_data;
use crate::tables::table::Table;

/// Takes out Spark's `PARTITION (day = …, country)`, which DataFusion does not plan. The query
/// then fills the columns that are given no value there.
pub(crate) async fn take_partition(
    statement: &mut Statement,
    tables: &Tables,
    state: &SessionState,
) -> Result<Fixed> {
    let Statement::Statement(statement) = statement else { return Ok(Vec::new()) };
    lower_with(statement);
    let ast::Statement::Insert(insert) = &mut **statement else { return Ok(Vec::new()) };
    let TableObject::TableName(name) = &insert.table else { return Ok(Vec::new()) };
    let table = tables.get(&object_name_to_table_reference(name.clone(), true)?);
    let table = table.and_then(|table| table.as_ref()?.downcast_ref::<Table>());
    let Some((table, entries)) = table.and_then(|it| Some((it, insert.partitioned.take()?))) else {
        return Ok(Vec::new());
    };

    let (keys, mut fixed) = (table.description().key_fields()?, Fixed::new());
    for entry in entries {
        let (column, value) = match entry {
            ast::Expr::BinaryOp { left, op: BinaryOperator::Eq, right } => (*left, Some(*right)),
            column => (column, None),
        };
        let is_named = |key: &str| matches!(&column, ast::Expr::Identifier(it) if it.value.eq_ignore_ascii_case(key));
        let Some(key) = keys.iter().find(|key| is_named(key.name())) else {
            return plan_err!("{column} is not a partition column of {name}");
        };
        if fixed.iter().any(|(known, _)| known == key.name()) {
            return plan_err!("PARTITION names {column} twice");
        }
        if let Some(value) = value {
            let to = Some(key.data_type()).filter(|_| !is_guessed(table, key));
            let mut value = constant(value, to, state).await?;
            if value.is_null() {
                value = ScalarValue::try_new_null(key.data_type())?;
            }
            fixed.push((key.name().clone(), value));
        }
    }
    let is_fixed = |name: &str| fixed.iter().any(|(key, _)| key.eq_ignore_ascii_case(name));
    let mut listed = insert.columns.iter().filter_map(|it| it.0.last()?.as_ident());
    if let Some(column) = listed.find(|column| is_fixed(&column.value)) {
        return plan_err!("{column} has a value in PARTITION, and is among the columns too");
    }
    if insert.columns.is_empty() {
        let schema = table.schema();
        let names = schema.fields().iter().map(|field| field.name()).filter(|it| !is_fixed(it));
        insert.columns = names.map(|name| Ident::with_quote('`', name).into()).collect();
    }
    Ok(fixed)
}

/// Makes `WITH … INSERT INTO t query`, which DataFusion does not plan, `INSERT INTO t WITH … query`.
fn lower_with(statement: &mut ast::Statement) {
    if let ast::Statement::Query(query) = statement
        && let SetExpr::Insert(ast::Statement::Insert(insert)) = &mut *query.body
        && let Some(source) = insert.source.as_mut().filter(|source| source.with.is_none())
    {
        source.with = query.with.take();
        *statement = ast::Statement::Insert(insert.clone());
    }
}

/// The table of files that a plan changes, if any.
pub(super) fn target(plan: &LogicalPlan) -> Option<Table> {
    let LogicalPlan::Dml(change) = plan else { return None };
    source_as_provider(&change.target).ok()?.downcast_ref().cloned()
}

/// If the plan is an `INSERT`, it returns the keys whose types were guessed, as they are compared.
pub(super) fn as_copy(
    plan: &mut LogicalPlan,
    fixed: &Fixed,
    state: &SessionState,
) -> Result<Option<Vec<Field>>> {
    let (Some(table), LogicalPlan::Dml(insert)) = (target(plan), &*plan) else { return Ok(None) };
    let description = table.description();
    let is_dynamic = fixed.len() < description.keys.len() && overwrites_dynamically(state)?;
    let (declared, mode) = match (table.declaration(), &insert.op) {
        (Some(declared), WriteOp::Insert(InsertOp::Append)) => (declared, "append"),
        (Some(declared), WriteOp::Insert(InsertOp::Overwrite)) if declared.paths.len() == 1 => {
            (declared, if is_dynamic { "overwrite_partitions" } else { "overwrite" })
        }
        _ => return not_impl_err!("{} is not implemented for {}", insert.op, description.path),
    };
    check_writable(description, declared)?;

    let (rows, guessed) = stored_rows(&insert.input, &table, fixed)?;

    let format = description.kind.stored_as();
    let format = state
        .get_file_format_factory(format)
        .ok_or_else(|| plan_datafusion_err!("the session cannot write {format}"))?;
    let mut options = declared.options.clone();
    options.insert(MODE.to_owned(), mode.to_owned());
    options.extend(description.version.map(|_| (DELTA.to_owned(), "true".to_owned())));
    let folder = format!("{}/", declared.paths[0].trim_end_matches('/'));
    let (keys, format) = (description.keys.clone(), format_as_file_type(format));
    *plan = LogicalPlan::Copy(CopyTo::new(Arc::new(rows), folder, keys, format, options));
    Ok(Some(guessed))
}

/// The rows with their `fixed` values, and the keys whose types were guessed.
fn stored_rows(
    rows: &Arc<LogicalPlan>,
    table: &Table,
    fixed: &Fixed,
) -> Result<(LogicalPlan, Vec<Field>)> {
    let (mut columns, mut input) = match &**rows {
        LogicalPlan::Projection(it) => (it.expr.clone(), Arc::clone(&it.input)),
        other => (other.schema().iter().map(Expr::from).collect(), Arc::clone(rows)),
    };
    let (keys, mut guessed) = (table.description().key_fields()?, Vec::new());
    let layout = table.description().files.first().and_then(|file| file.layout.as_ref());
    for (column, field) in columns.iter_mut().zip(rows.schema().fields().iter()) {
        let name = field.name();
        if let Some((_, value)) = fixed.iter().find(|it| it.0 == *name) {
            *column = lit(value.clone()).alias(name);
        }
        match (keys.find(name), layout.and_then(|it| it.spelling(name))) {
            (Some((_, key)), _) if is_guessed(table, key) => {
                guessed.push(uncast(column, &mut input, key)?)
            }
            (None, Some(spelling)) => *column = take(column).unalias().alias(spelling),
            _ => {}
        }
    }
    Ok((LogicalPlanBuilder::from(input).project(columns)?.build()?, guessed))
}

fn check_writable(table: &Description, declared: &Declaration) -> Result<()> {
    let mut names = table.files.iter().filter_map(|file| file.name.rsplit('/').next());
    if names.clone().any(str::is_empty) {
        return not_impl_err!(
            "INSERT needs a table that is a folder, and {} is a file",
            table.path
        );
    }
    let is_unmarked = |name: &&str| FileType::from_name(name).is_none() && !looks_like_data(name);
    if let Some(name) = names.find(is_unmarked).filter(|_| table.kind != Kind::Parquet) {
        return not_impl_err!(
            "beside the files that INSERT writes, {name} would be taken for a note. Give it an \
             ending such as .csv or .json."
        );
    }
    match declared.text.encoding.filter(|encoding| *encoding != encoding_rs::UTF_8) {
        Some(encoding) => {
            not_impl_err!("INSERT writes UTF-8, and the table is declared as {}", encoding.name())
        }
        None => Ok(()),
    }
}
