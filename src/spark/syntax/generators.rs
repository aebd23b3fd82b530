//! `explode`, in a select list or as a `LATERAL VIEW`. Both become `CROSS APPLY UNNEST(…)` or
//! `OUTER APPLY UNNEST(…)`, whose names are resolved like any join's, and which
//! [`lateral_views`](super::lateral_views) plans.

use std::mem::take;

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    ExceptSelectItem, Expr, GroupByExpr, Ident, Join, JoinOperator, LateralView, Select,
    SelectItem, SetExpr, TableAlias, TableAliasColumnDef, TableFactor, TableWithJoins,
};

use super::clauses::chained;
use super::tree::{arguments, function_name, item_expr, parsed_query};
use crate::planning::syntax::call;
use crate::spark::semantics::kernel::refusal;

/// Each is planned by recursion.
const MOST_VIEWS: usize = 32;

pub(super) fn rewrite(select: &mut Select) -> Result<()> {
    move_from_list(select)?;
    if select.lateral_views.is_empty() {
        return Ok(());
    }
    if select.lateral_views.len() > MOST_VIEWS {
        return plan_err!("a SELECT explodes at most {MOST_VIEWS} values.");
    }
    if select.from.is_empty()
        && let SetExpr::Select(one_row) = *parsed_query("SELECT * FROM (SELECT true)")?.body
    {
        select.from = one_row.from;
    }
    if let Some(mut tables) = chained(take(&mut select.from)) {
        for view in take(&mut select.lateral_views) {
            tables.joins.push(join(view)?);
        }
        let relation = TableFactor::NestedJoin { table_with_joins: Box::new(tables), alias: None };
        select.from.push(TableWithJoins { relation, joins: Vec::new() });
    }
    Ok(())
}

fn is_explode(expr: &Expr) -> bool {
    matches!(expr, Expr::Function(function)
        if matches!(function_name(function).as_str(), "explode" | "explode_outer"))
}

/// Makes a view of each `explode` in the select list. Its columns are hidden from `*`.
fn move_from_list(select: &mut Select) -> Result<()> {
    let mut hidden = Vec::new();
    for item in take(&mut select.projection) {
        if !item_expr(&item).is_some_and(is_explode) {
            select.projection.push(item);
            continue;
        }
        let (lateral_view, aliases) = match item {
            SelectItem::ExprWithAlias { expr, alias } => (expr, vec![alias]),
            SelectItem::ExprWithAliases { expr, aliases } => (expr, aliases),
            _ => return plan_err!("explode needs a name here."),
        };
        let first = hidden.len();
        for alias in aliases {
            let name = Ident::with_quote('"', format!("(exploded {})", hidden.len() + 1));
            hidden.push(name.clone());
            select
                .projection
                .push(SelectItem::ExprWithAlias { expr: Expr::Identifier(name), alias });
        }
        select.lateral_views.push(LateralView {
            lateral_view,
            lateral_view_name: Ident::new("exploded").into(),
            lateral_col_alias: hidden[first..].to_vec(),
            outer: false,
        });
    }
    let Some(first) = hidden.first() else { return Ok(()) };
    // Spark would explode after it has grouped.
    if !matches!(&select.group_by, GroupByExpr::Expressions(keys, _) if keys.is_empty()) {
        return Err(refusal(
            "explode beside GROUP BY",
            "Group in a subquery, or use LATERAL VIEW.",
        ));
    }
    for item in &mut select.projection {
        if let SelectItem::Wildcard(options) = item {
            let mut additional_elements = hidden[1..].to_vec();
            if let Some(except) = options.opt_except.take() {
                additional_elements.push(except.first_element);
                additional_elements.extend(except.additional_elements);
            }
            let first_element = first.clone();
            options.opt_except = Some(ExceptSelectItem { first_element, additional_elements });
        }
    }
    Ok(())
}

fn join(view: LateralView) -> Result<Join> {
    let function = match &view.lateral_view {
        Expr::Function(function) if is_explode(&view.lateral_view) => function,
        other => return Err(refusal(format!("LATERAL VIEW {other}"), "Use explode.")),
    };
    let mut names = view.lateral_col_alias;
    if names.is_empty() {
        names.push(Ident::new("col"));
    }
    let array_exprs = match (arguments(function).as_deref(), names.len()) {
        (Some(&[array]), 1) => vec![array.clone()],
        (Some(&[map]), 2) => {
            vec![call("map_keys", [map.clone()]), call("map_values", [map.clone()])]
        }
        _ => return plan_err!("Spark's explode makes one column of an array, or two of a map."),
    };
    let is_outer = view.outer || function_name(function) == "explode_outer";
    let name = view.lateral_view_name.0.last().and_then(|part| part.as_ident()).cloned();
    let column = |name| TableAliasColumnDef { name, data_type: None };
    let columns = names.into_iter().map(column).collect();
    let relation = TableFactor::UNNEST {
        alias: name.map(|name| TableAlias { explicit: true, name, columns, at: None }),
        array_exprs,
        with_offset: false,
        with_offset_alias: None,
        with_ordinality: false,
    };
    let join_operator = if is_outer { JoinOperator::OuterApply } else { JoinOperator::CrossApply };
    Ok(Join { relation, global: false, join_operator })
}
