//! The type of a column in CSV, in JSON or in folders' names is guessed from its values. One day's
//! ids are all integers, the next day has a `guest`, and `7` and `'7'` hash differently. So a sketch
//! of such a column is neither stored nor merged with another's, unless a `CAST` has fixed its type.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::catalog::TableProvider;
use datafusion::common::tree_node::TreeNode;
use datafusion::common::tree_node::TreeNodeRecursion::{Continue, Stop};
use datafusion::common::utils::quote_identifier;
use datafusion::common::{Column, DFSchema, plan_err};
use datafusion::datasource::source_as_provider;
use datafusion::error::Result;
use datafusion::logical_expr::utils::grouping_set_to_exprlist;
use datafusion::logical_expr::{
    Aggregate, DdlStatement, Distinct, Expr, ExprSchemable, LogicalPlan, TableScan,
};

use super::table::Table;
use crate::input::value_type;

const BUILDERS: [&str; 2] = ["hll_sketch_agg", "theta_sketch_agg"];

#[rustfmt::skip]
const MERGERS: [&str; 9] = [
    "hll_difference_estimate", "hll_intersection_estimate", "hll_union", "hll_union_agg",
    "theta_difference", "theta_intersection", "theta_intersection_agg", "theta_union",
    "theta_union_agg",
];

/// The guesses that the tables of `CREATE TABLE … AS` took over with their rows.
#[derive(Default)]
pub(crate) struct Guesses(Mutex<Vec<(Weak<dyn TableProvider>, Columns)>>);

/// The guess behind each of a table's or a plan's columns.
#[derive(Default)]
pub(crate) struct Columns(HashMap<String, Guess>);

impl Guesses {
    /// Refuses a plan that stores or merges a sketch of a guessed type. If it creates a table, the
    /// result is for [`keep`](Self::keep).
    pub(crate) fn check(&self, plan: &LogicalPlan) -> Result<Columns> {
        let look = |node: &LogicalPlan| match node {
            LogicalPlan::TableScan(scan) if self.of(scan).iter().any(Option::is_some) => Ok(Stop),
            _ => Ok(Continue),
        };
        if plan.apply_with_subqueries(look)? != Stop {
            return Ok(Columns::default());
        }
        let named = plan.schema().fields().iter().zip(origins(plan, self)?);
        let guessed = named.filter_map(|(field, it)| Some((field.name().clone(), it.value?)));
        Ok(Columns(guessed.collect()))
    }

    pub(crate) fn keep(&self, table: &Arc<dyn TableProvider>, columns: Columns) {
        let mut tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        tables.retain(|(table, _)| table.strong_count() > 0);
        tables.push((Arc::downgrade(table), columns));
    }

    /// For each column of a scan.
    fn of(&self, scan: &TableScan) -> Vec<Option<Guess>> {
        let tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let provider = source_as_provider(&scan.source).ok();
        let guess = |field: &FieldRef| {
            let (provider, column) = (provider.as_ref()?, field.name());
            let Some(files) = provider.downcast_ref::<Table>().map(Table::description) else {
                let kept = tables.iter().find(|it| it.0.ptr_eq(&Arc::downgrade(provider)));
                return kept?.1.0.get(column).cloned();
            };
            let (path, data_type) = (files.path.clone(), field.data_type().clone());
            files.guessed.contains(column).then(|| Guess {
                column: column.clone(),
                path,
                data_type,
            })
        };
        scan.projected_schema.fields().iter().map(guess).collect()
    }
}

#[derive(Clone)]
struct Guess {
    column: String,
    path: String,
    data_type: DataType,
}

/// Where the values of a column or an expression come from.
#[derive(Clone, Default)]
struct Origin {
    /// Their type follows from this guess.
    value: Option<Guess>,
    /// They may be sketches of values whose type does.
    sketch: Option<Guess>,
    /// They may be sketches that were stored, or that the query builds from numbers or from text.
    is_stored: bool,
    of_numbers: bool,
    of_text: bool,
}

impl Origin {
    fn with(self, other: Self) -> Self {
        Self {
            value: self.value.or(other.value),
            sketch: self.sketch.or(other.sketch),
            is_stored: self.is_stored || other.is_stored,
            of_numbers: self.of_numbers || other.of_numbers,
            of_text: self.of_text || other.of_text,
        }
    }
}

/// The origin of each of a plan's columns.
fn origins(plan: &LogicalPlan, guesses: &Guesses) -> Result<Vec<Origin>> {
    let each = plan
        .inputs()
        .into_iter()
        .map(|input| origins(input, guesses))
        .collect::<Result<Vec<_>>>()?;
    let inputs = Inputs {
        schemas: plan.inputs().iter().map(|it| &**it.schema()).collect(),
        origins: &each,
        guesses,
    };
    let of_all = |exprs: Vec<&Expr>| {
        exprs.into_iter().map(|it| inputs.origin(it)).collect::<Result<Vec<_>>>()
    };
    Ok(match plan {
        LogicalPlan::TableScan(scan) => {
            let origin = |value| Origin { value, is_stored: true, ..Origin::default() };
            guesses.of(scan).into_iter().map(origin).collect()
        }
        LogicalPlan::Values(values) => {
            vec![Origin { is_stored: true, ..Origin::default() }; values.schema.fields().len()]
        }
        LogicalPlan::Projection(projection) => of_all(projection.expr.iter().collect())?,
        LogicalPlan::Distinct(Distinct::On(distinct)) => {
            of_all(distinct.select_expr.iter().collect())?
        }
        LogicalPlan::Window(window) => {
            [each.concat(), of_all(window.window_expr.iter().collect())?].concat()
        }
        LogicalPlan::Aggregate(Aggregate { group_expr, aggr_expr, schema, .. }) => {
            let mut keys = of_all(grouping_set_to_exprlist(group_expr)?)?;
            keys.resize(schema.fields().len() - aggr_expr.len(), Origin::default());
            [keys, of_all(aggr_expr.iter().collect())?].concat()
        }
        LogicalPlan::Union(_) | LogicalPlan::RecursiveQuery(_) => {
            let beside = |a: Vec<Origin>, b: Vec<Origin>| {
                a.into_iter().zip(b).map(|(a, b)| a.with(b)).collect()
            };
            each.iter().cloned().reduce(beside).unwrap_or_default()
        }
        LogicalPlan::Copy(_)
        | LogicalPlan::Dml(_)
        | LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(_)) => {
            match each.iter().flatten().find_map(|column| column.sketch.as_ref()) {
                Some(guess) => return refuse("stored", guess),
                None => each.concat(),
            }
        }
        _ => {
            plan.apply_expressions(|expr| inputs.origin(expr).and(Ok(Continue)))?;
            match &each[..] {
                [only] if only.len() == plan.schema().fields().len() => only.clone(),
                _ => plan.schema().columns().iter().map(|column| inputs.column(column)).collect(),
            }
        }
    })
}

struct Inputs<'a> {
    schemas: Vec<&'a DFSchema>,
    origins: &'a [Vec<Origin>],
    guesses: &'a Guesses,
}

impl Inputs<'_> {
    /// A column that no input has, such as an unnested field, may come from any of theirs.
    fn column(&self, column: &Column) -> Origin {
        let mut inputs = self.schemas.iter().zip(self.origins);
        let known =
            inputs.find_map(|(schema, origins)| origins.get(schema.maybe_index_of_column(column)?));
        let any = || self.origins.iter().flatten().cloned().fold(Origin::default(), Origin::with);
        known.cloned().unwrap_or_else(any)
    }

    fn data_type(&self, expr: &Expr) -> Option<DataType> {
        match self.schemas[..] {
            [only] => expr.get_type(only).ok(),
            [left, right] => expr.get_type(&left.join(right).ok()?).ok(),
            _ => None,
        }
    }

    fn origin(&self, expr: &Expr) -> Result<Origin> {
        let mut parts = Origin::default();
        expr.apply_children(|child| {
            parts = std::mem::take(&mut parts).with(self.origin(child)?);
            Ok(Continue)
        })?;
        let (function, first) = match expr {
            Expr::Column(column) => return Ok(self.column(column)),
            Expr::Alias(_) => return Ok(parts),
            Expr::OuterReferenceColumn(..) => return Ok(Origin { is_stored: true, ..parts }),
            Expr::Literal(value, _) => {
                return Ok(Origin {
                    is_stored: !value.is_null() && !value.data_type().is_numeric(),
                    ..parts
                });
            }
            Expr::ScalarSubquery(rows) => {
                return Ok(origins(&rows.subquery, self.guesses)?.swap_remove(0));
            }
            Expr::Exists(it) => {
                return origins(&it.subquery.subquery, self.guesses).and(Ok(Origin::default()));
            }
            Expr::InSubquery(it) => {
                return origins(&it.subquery.subquery, self.guesses).and(Ok(Origin::default()));
            }
            Expr::Cast(_) | Expr::TryCast(_) => {
                // No cast brings back a spelling that DOUBLE has lost, such as `7` for `7.0`.
                let to_text = self.data_type(expr).is_some_and(|it| it.is_string());
                parts.value.take_if(|guess| !(to_text && guess.data_type.is_floating()));
                return Ok(parts);
            }
            Expr::ScalarFunction(call) => (call.name(), call.args.first()),
            Expr::AggregateFunction(call) => (call.func.name(), call.params.args.first()),
            Expr::WindowFunction(call) => (call.fun.name(), call.params.args.first()),
            _ => ("", None),
        };
        if let Some(values) = first.filter(|_| BUILDERS.contains(&function)) {
            let of_numbers = self.data_type(values).is_some_and(|it| value_type(&it).is_numeric());
            let sketch = self.origin(values)?.value;
            return Ok(Origin { sketch, of_numbers, of_text: !of_numbers, ..Origin::default() });
        }
        if MERGERS.contains(&function) {
            parts = self.merged(expr)?;
        }
        Ok(self.narrowed(parts, expr, function))
    }

    /// The sketches that a call merges. Its other arguments, filter and window do not count.
    fn merged(&self, call: &Expr) -> Result<Origin> {
        let arguments = match call {
            Expr::ScalarFunction(call) => &call.args[..2.min(call.args.len())],
            Expr::AggregateFunction(call) => &call.params.args[..1.min(call.params.args.len())],
            Expr::WindowFunction(call) => &call.params.args[..1.min(call.params.args.len())],
            _ => &[],
        };
        let all = arguments
            .iter()
            .try_fold(Origin::default(), |all, it| self.origin(it).map(|it| all.with(it)))?;
        match &all.sketch {
            Some(guess) if all.is_stored || (all.of_numbers && all.of_text) => {
                refuse("merged with another", guess)
            }
            _ => Ok(all),
        }
    }

    /// Keeps of its parts' origins what an expression of this type can pass on.
    fn narrowed(&self, mut origin: Origin, expr: &Expr, function: &str) -> Origin {
        if origin.value.is_none() && origin.sketch.is_none() && !origin.is_stored {
            return origin;
        }
        let Some(result) = self.data_type(expr) else { return origin };
        let result = value_type(&result);
        // `concat('u', id)` is the same text whichever way `id` was read.
        let is_alike = |guess: &Guess| {
            let given = &guess.data_type;
            given.is_nested()
                || result.is_nested()
                || (given.is_numeric() && result.is_numeric())
                || (!given.is_integer() && result.is_string())
        };
        origin.value = origin.value.filter(|guess| is_alike(guess) && function != "count");
        let holds_bytes = result.is_binary() || result.is_string() || result.is_nested();
        if !holds_bytes || matches!(function, "hll_sketch_describe" | "theta_sketch_describe") {
            return Origin { value: origin.value, ..Origin::default() };
        }
        origin
    }
}

fn refuse<T>(fate: &str, Guess { column, path, data_type }: &Guess) -> Result<T> {
    let remedy = match data_type {
        DataType::Float64 => {
            "Declare its type in CREATE EXTERNAL TABLE, or if it is a measure, write CAST({} AS DOUBLE)."
        }
        _ if data_type.is_nested() => {
            "Declare its type in CREATE EXTERNAL TABLE, or CAST the part of {} that is counted."
        }
        _ => {
            "Write CAST({} AS VARCHAR), or CAST({} AS BIGINT) if the other sketches are of numbers."
        }
    };
    plan_err!(
        "a sketch of {column} cannot be {fate}: its type, {data_type}, was guessed from the values in \
         {path}, and other files may get another. Numbers and text hash differently, so their union \
         would count each value twice. {}",
        remedy.replace("{}", &quote_identifier(column))
    )
}
