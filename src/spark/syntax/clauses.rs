//! Statements and clauses that DataFusion lacks, or reads otherwise than Spark.

use std::mem::{swap, take};

use datafusion::error::Result;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, Expr, GroupByExpr, Join, JoinConstraint, JoinOperator, ObjectName, ObjectNamePart,
    PipeOperator, Query, Select, SelectFlavor, SelectItem, SetExpr, SetOperator, TableFactor,
    TableWithJoins, Value, WildcardAdditionalOptions,
};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::TokenWithSpan;

use super::tokens::keyword;
use super::tree::{item_expr, parsed_query, sort_keys};
use crate::planning::syntax::{Step, number, walk};
use crate::spark::semantics::kernel::refusal;

/// The parser drops `GLOBAL`, by which Spark puts a view in the schema `global_temp`.
pub(super) fn refuse_global_view(tokens: &[TokenWithSpan]) -> Result<()> {
    let mut keywords = tokens
        .iter()
        .map(|it| keyword(&it.token))
        .filter(|it| !matches!(it, Keyword::NoKeyword | Keyword::OR | Keyword::REPLACE));
    match (keywords.next(), keywords.next()) {
        (Some(Keyword::CREATE), Some(Keyword::GLOBAL)) => {
            Err(refusal("CREATE GLOBAL TEMP VIEW", "Leave out GLOBAL, and global_temp."))
        }
        _ => Ok(()),
    }
}

/// Every view lasts as long as its session, which is what Spark calls temporary.
pub(super) fn definition(statement: &mut Statement) {
    if let Statement::Statement(statement) = statement
        && let ast::Statement::CreateView(view) = &mut **statement
    {
        view.temporary = false;
    }
}

/// Puts `SELECT * FROM` before each `VALUES` that is a whole query, since it is as a table that it
/// gets Spark's names and types. Rows to insert get those of their target.
pub(super) fn select_from_values(statement: &mut Statement) -> Result<()> {
    let mut is_exempt = matches!(statement, Statement::Statement(it) if has_target(it));
    walk(statement, &mut |step| {
        match step {
            Step::EnterTable(TableFactor::Derived { .. }) => is_exempt = true,
            Step::EnterQuery(query)
                if !take(&mut is_exempt) && matches!(*query.body, SetExpr::Values(_)) =>
            {
                let mut outer = parsed_query("SELECT * FROM (SELECT 1)")?.body;
                if let SetExpr::Select(select) = &mut *outer
                    && let TableFactor::Derived { subquery, .. } = &mut select.from[0].relation
                {
                    swap(&mut subquery.body, &mut query.body);
                }
                query.body = outer;
            }
            _ => {}
        }
        Ok(())
    })
}

fn has_target(statement: &ast::Statement) -> bool {
    match statement {
        ast::Statement::Insert(_) => true,
        ast::Statement::CreateTable(table) => !table.columns.is_empty(),
        ast::Statement::Prepare { statement, .. } => has_target(statement),
        _ => false,
    }
}

pub(super) fn table(table: &mut TableFactor) -> Result<()> {
    if let TableFactor::Table { name, .. } = table {
        uncover_path(name)?;
    }
    let (form, way_round) = match &*table {
        TableFactor::Table { sample: Some(_), .. }
        | TableFactor::Derived { sample: Some(_), .. } => {
            ("TABLESAMPLE", "Write WHERE random() < 0.1, or LIMIT.")
        }
        TableFactor::Pivot { .. } => ("PIVOT", "Give each aggregate a FILTER (WHERE …)."),
        TableFactor::Unpivot { .. } => ("UNPIVOT", "Write UNION ALL."),
        TableFactor::Table { name, args: Some(_), .. } | TableFactor::Function { name, .. }
            if name.to_string().to_ascii_lowercase().contains("explode") =>
        {
            ("explode as a table", "Write it in the select list, or as a LATERAL VIEW.")
        }
        _ => return Ok(()),
    };
    Err(refusal(form, way_round))
}

/// Makes ``parquet.`path` `` the path, whose files show their format.
fn uncover_path(name: &mut ObjectName) -> Result<()> {
    let format = match name.0.as_slice() {
        [ObjectNamePart::Identifier(format), ObjectNamePart::Identifier(path)]
            if path.quote_style == Some('`') && path.value.contains(['/', '.']) =>
        {
            format.value.to_ascii_lowercase()
        }
        _ => return Ok(()),
    };
    match format.as_str() {
        "parquet" | "delta" | "json" => name.0 = name.0.split_off(1),
        "csv" => return Err(refusal(&*name, "Write the path alone, which reads a header.")),
        _ => {}
    }
    Ok(())
}

pub(super) fn select(select: &mut Select) -> Result<()> {
    if select.flavor == SelectFlavor::FromFirstNoSelect {
        select.flavor = SelectFlavor::Standard;
        select.projection = vec![SelectItem::Wildcard(WildcardAdditionalOptions::default())];
    }
    if !select.sort_by.is_empty() {
        return Err(refusal("SORT BY", "Write ORDER BY."));
    }
    if !select.cluster_by.is_empty() {
        return Err(refusal("CLUSTER BY", "Write ORDER BY."));
    }
    // It only places the rows.
    select.distribute_by.clear();
    if let GroupByExpr::Expressions(keys, _) = &mut select.group_by {
        keys.iter_mut().for_each(uncover_position);
    }
    // In Spark a comma binds as tightly as `JOIN`, which matters to an outer join after it.
    if select.from.iter().skip(1).any(|tables| !tables.joins.is_empty()) {
        select.from = Vec::from_iter(chained(take(&mut select.from)));
    }
    Ok(())
}

/// The tables of a `FROM`, with `CROSS JOIN` for each comma.
pub(super) fn chained(from: Vec<TableWithJoins>) -> Option<TableWithJoins> {
    from.into_iter().reduce(|mut all, TableWithJoins { relation, joins }| {
        let join_operator = JoinOperator::CrossJoin(JoinConstraint::None);
        all.joins.push(Join { relation, global: false, join_operator });
        all.joins.extend(joins);
        all
    })
}

pub(super) fn query(query: &mut Query) -> Result<()> {
    let width = width(&query.body);
    if let Some(keys) = sort_keys(query) {
        keys.iter_mut().for_each(|key| uncover_position(&mut key.expr));
        if let ([key], Some(width)) = (keys.as_slice(), width)
            && is_all(&key.expr)
        {
            *keys = vec![key.clone(); width];
            for (index, key) in keys.iter_mut().enumerate() {
                key.expr = Expr::value(Value::Number((index + 1).to_string(), false));
            }
        }
    }
    for operator in &query.pipe_operators {
        if let PipeOperator::Aggregate { group_by_expr: keys, .. } = operator
            && keys.iter().any(|key| number(&key.expr.expr).is_some())
        {
            return Err(refusal("A position in |> AGGREGATE", "Name the key."));
        }
    }
    let mut sides = vec![&mut *query.body];
    while let Some(side) = sides.pop() {
        if let SetExpr::SetOperation { op, left, right, .. } = side {
            if *op == SetOperator::Minus {
                *op = SetOperator::Except;
            }
            sides.extend([&mut **left, &mut **right]);
        }
    }
    Ok(())
}

/// How many columns `ORDER BY ALL` stands for, if that can be seen and none has that name.
fn width(body: &SetExpr) -> Option<usize> {
    let SetExpr::Select(select) = body else { return None };
    let is_plain = |item: &SelectItem| match item {
        SelectItem::ExprWithAlias { alias, .. } => !alias.value.eq_ignore_ascii_case("all"),
        other => item_expr(other).is_some(),
    };
    select.projection.iter().all(is_plain).then_some(select.projection.len())
}

fn is_all(key: &Expr) -> bool {
    matches!(key, Expr::Identifier(name)
        if name.quote_style.is_none() && name.value.eq_ignore_ascii_case("all"))
}

/// A number in parentheses is a position too.
fn uncover_position(key: &mut Expr) {
    if let Expr::Nested(inner) = key {
        uncover_position(inner);
        if number(inner).is_some() {
            *key = Expr::clone(inner);
        }
    }
}
