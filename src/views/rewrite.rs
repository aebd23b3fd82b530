//! An aggregate over a table, as one over a view's keys and measures.
//!
//! The view is taken for a narrower table. Filters, joins and grouping that touch only its keys
//! stay as they are, and each aggregate merges a measure. A join that repeats a row repeats its
//! measures, which is right for a sum and changes nothing in a sketch.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{plan_datafusion_err, plan_err};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::functions::expr_fn::coalesce;
use datafusion::logical_expr::utils::{conjunction, grouping_set_to_exprlist};
use datafusion::logical_expr::{
    Aggregate, Case, Cast, Expr, ExprSchemable, JoinConstraint, LogicalPlan, LogicalPlanBuilder,
    TryCast, cast, ident, lit,
};

use super::definition::Definition;
use super::measures::{Call, Kind, Measure, name_of};
use super::rows::{Rows, Step, TABLE, is_of_table};

/// A row that comes twice changes none of these.
#[rustfmt::skip]
const IGNORE_REPEATS: [&str; 14] = [
    "approx_count_distinct", "approx_distinct", "bit_and", "bit_or", "bitmap_and_agg", "bitmap_construct_agg",
    "bitmap_or_agg", "bool_and", "bool_or", "hll_sketch_agg", "max", "min", "theta_sketch_agg", "theta_union_agg",
];

/// An aggregate's steps, keys and results, over the columns of a view.
pub(super) struct Rewritten<'a> {
    view: &'a Definition,
    state: &'a SessionState,
    /// The positions of the view's columns that are read.
    pub(super) used: BTreeSet<usize>,
    is_padded: bool,
    steps: Vec<Step>,
    keys: Vec<Expr>,
    aggregates: Vec<Expr>,
    results: Vec<Expr>,
}

impl<'a> Rewritten<'a> {
    /// An error says why the view cannot serve. `normalized` has the names of the aggregate's columns
    /// that are read only through `hll_sketch_normalize`.
    pub(super) fn of(
        aggregate: &Aggregate,
        normalized: &HashSet<String>,
        rows: &Rows,
        view: &'a Definition,
        state: &'a SessionState,
    ) -> Result<Self> {
        if let Some(missing) =
            view.filters.iter().find(|it| rows.conditions().all(|ours| ours != *it))
        {
            return plan_err!("it has only the rows where {}", shown(missing));
        }
        let (steps, keys, aggregates, results) = Default::default();
        let mut it = Self {
            view,
            state,
            used: BTreeSet::new(),
            is_padded: false,
            steps,
            keys,
            aggregates,
            results,
        };
        rows.steps.iter().try_for_each(|step| it.step(step))?;

        let spell = |expr: &Expr| {
            rows.spell(expr).ok_or_else(|| {
                plan_datafusion_err!(
                    "{} is not known to be the same for equal rows",
                    expr.schema_name()
                )
            })
        };
        let written = grouping_set_to_exprlist(&aggregate.group_expr)?;
        let mut key = |key: Expr| {
            let number = written.iter().position(|it| **it == key).unwrap_or_default();
            Ok(Transformed::yes(it.over_keys(&spell(&key)?)?.alias(format!("g{number}"))))
        };
        let keys = aggregate.group_expr.iter().cloned().map(|expr| match expr {
            Expr::GroupingSet(_) => expr.map_children(&mut key),
            plain => key(plain),
        });
        it.keys = keys.map(|key| Ok(key?.data)).collect::<Result<_>>()?;

        let fields = &aggregate.schema.fields()
            [aggregate.schema.fields().len() - aggregate.aggr_expr.len()..];
        for (written, field) in aggregate.aggr_expr.iter().zip(fields) {
            let (Expr::AggregateFunction(before), Expr::AggregateFunction(after)) =
                (written.clone().unalias_nested().data, spell(written)?)
            else {
                return plan_err!("it does not store {}", field.name());
            };
            let input = before
                .params
                .args
                .first()
                .map(|it| it.get_type(aggregate.input.schema()))
                .transpose()?;
            let call = input.and_then(|input| Call::of(&after, input, state));
            let is_in_order = state.config().target_partitions() == 1;
            if is_in_order
                && call
                    .as_ref()
                    .is_some_and(|it| it.depends_on_order(normalized.contains(field.name())))
            {
                return plan_err!(
                    "on one partition, {} follows the order of the rows",
                    field.name()
                );
            }
            let ignores_repeats = after.params.order_by.is_empty()
                && (IGNORE_REPEATS.contains(&name_of(&after.func))
                    || (after.params.distinct && after.func.name() == "count"));
            let whole = Expr::AggregateFunction(after);
            let result = match call {
                _ if ignores_repeats && it.can_take(&whole) => {
                    let aggregate = it.over_keys(&whole)?;
                    add(&mut it.aggregates, aggregate)
                }
                Some(Call { measure, input: DataType::Int64, is_mean: false })
                    if measure.kind == Kind::Sum && it.can_take(&whole) =>
                {
                    it.weighted(&measure)?
                }
                Some(call) => {
                    let merged = call.measures().into_iter().map(|measure| it.merged(measure));
                    call.finish(merged.collect::<Result<_>>()?, field.data_type(), state)?
                }
                None => return plan_err!("it does not store {}", field.name()),
            };
            it.results.push(result);
        }
        Ok(it)
    }

    /// The plan over the view's `rows`, with the columns of `aggregate`.
    pub(super) fn plan(self, aggregate: &Aggregate, mut rows: LogicalPlan) -> Result<LogicalPlan> {
        for step in self.steps {
            rows = match step {
                Step::Filter(condition) => {
                    LogicalPlanBuilder::from(rows).filter(condition)?.build()?
                }
                Step::Join { mut join, is_left } => {
                    *(if is_left { &mut join.left } else { &mut join.right }) = Arc::new(rows);
                    join.join_constraint = JoinConstraint::On;
                    LogicalPlan::Join(*join).recompute_schema()?
                }
            };
        }
        let merges =
            self.aggregates.into_iter().enumerate().map(|(at, it)| it.alias(format!("m{at}")));
        let merged = Aggregate::try_new(Arc::new(rows), self.keys, merges.collect())?;
        let keys = merged.schema.iter().take(merged.schema.fields().len() - merged.aggr_expr.len());
        let mut columns = Vec::new();
        for (value, (table, field)) in
            keys.map(Expr::from).chain(self.results).zip(aggregate.schema.iter())
        {
            let value = value.cast_to(field.data_type(), &merged.schema)?;
            columns.push(value.alias_qualified(table.cloned(), field.name()));
        }
        LogicalPlanBuilder::from(LogicalPlan::Aggregate(merged)).project(columns)?.build()
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        let rewritten = match step {
            Step::Filter(it) if !self.is_padded && self.view.filters.contains(it) => return Ok(()),
            Step::Filter(condition) => Step::Filter(self.over_keys(condition)?),
            Step::Join { join, is_left } => {
                let mut join = join.clone();
                let keys = join.on.iter_mut().flat_map(|(left, right)| [left, right]);
                for expr in keys.chain(&mut join.filter) {
                    *expr = self.over_keys(expr)?;
                }
                Step::Join { join, is_left: *is_left }
            }
        };
        self.is_padded |= step.pads();
        self.steps.push(rewritten);
        Ok(())
    }

    /// In a padded row a key is NULL, which the expression that it stands for need not be.
    fn key_position(&self, expr: &Expr) -> Option<usize> {
        let position = self.view.keys.iter().position(|key| key == expr);
        position.filter(|_| !self.is_padded || expr.try_as_col().is_some())
    }

    /// The first of the table's columns that an expression reads, other than through a key.
    fn stray(&self, expr: &Expr) -> Option<String> {
        let mut stray = None;
        let _ = expr.apply(|expr| {
            Ok(match expr {
                _ if self.key_position(expr).is_some() => TreeNodeRecursion::Jump,
                Expr::Column(column) if is_of_table(column) => {
                    stray = Some(column.name.clone());
                    TreeNodeRecursion::Stop
                }
                _ => TreeNodeRecursion::Continue,
            })
        });
        stray
    }

    fn can_take(&self, expr: &Expr) -> bool {
        self.stray(expr).is_none()
    }

    fn over_keys(&mut self, expr: &Expr) -> Result<Expr> {
        if let Some(column) = self.stray(expr) {
            return plan_err!("{column} is not one of its keys");
        }
        let replaced = expr.clone().transform_down(|expr| {
            Ok(match self.key_position(&expr) {
                Some(position) => {
                    Transformed::new(self.read(position), true, TreeNodeRecursion::Jump)
                }
                None => Transformed::no(expr),
            })
        });
        Ok(replaced?.data)
    }

    fn read(&mut self, position: usize) -> Expr {
        self.used.insert(position);
        self.view.column(position)
    }

    /// The merged value of a measure. One that the view lacks may be another, over fewer rows.
    fn merged(&mut self, mut wanted: Measure) -> Result<Expr> {
        let (name, mut conditions) = (shown(&wanted), Vec::new());
        let position = loop {
            // Nothing is stored for a padded row, which is right only if it has nothing to count.
            let is_plain = wanted.filter.is_none() && wanted.argument.iter().all(is_null_if_padded);
            let stored = self.view.measures.iter().position(|it| *it == wanted);
            if let Some(position) = stored.filter(|_| is_plain || !self.is_padded) {
                break self.view.keys.len() + position;
            }
            conditions.push(match (wanted.filter.take(), wanted.argument.take()) {
                (Some(filter), argument) => {
                    wanted.argument = argument;
                    filter
                }
                (None, Some(key)) if wanted.kind == Kind::Count && self.can_take(&key) => {
                    key.is_not_null()
                }
                (None, Some(Expr::Case(Case { expr, mut when_then_expr, else_expr })))
                    if when_then_expr.len() == 1
                        && else_expr
                            .iter()
                            .all(|it| it.as_literal().is_some_and(|it| it.is_null())) =>
                {
                    let (condition, value) = when_then_expr.remove(0);
                    wanted.argument = Some(*value);
                    expr.into_iter().fold(*condition, |wanted, operand| Expr::eq(*operand, wanted))
                }
                _ => return plan_err!("it does not store {name}"),
            });
        };
        let stored = if wanted == Measure::ROWS { self.rows() } else { self.read(position) };
        self.merge(&wanted, stored, conjunction(conditions).as_ref())
    }

    /// A sum of integers that the keys give, such as `sum(CASE WHEN … THEN 1 ELSE 0 END)`.
    fn weighted(&mut self, sum: &Measure) -> Result<Expr> {
        let value = self.over_keys(&sum.argument.clone().unwrap_or_default())?;
        // As decimals, a product that is too large is an error. As integers it would wrap.
        let wide = |factor| cast(factor, DataType::Decimal128(19, 0));
        let product = cast(wide(value) * wide(self.rows()), DataType::Int64);
        self.merge(sum, product, sum.filter.as_ref())
    }

    /// How many rows one of the view's stands for. That is its first measure.
    fn rows(&mut self) -> Expr {
        let stored = self.read(self.view.keys.len());
        if self.is_padded { coalesce(vec![stored, lit(1_i64)]) } else { stored }
    }

    fn merge(&mut self, measure: &Measure, stored: Expr, filter: Option<&Expr>) -> Result<Expr> {
        let filter = filter.map(|it| self.over_keys(it)).transpose()?;
        measure.merge((stored, filter), &mut |it| add(&mut self.aggregates, it), self.state)
    }
}

fn is_null_if_padded(expr: &Expr) -> bool {
    match expr {
        Expr::Cast(Cast { expr, .. }) | Expr::TryCast(TryCast { expr, .. }) => {
            is_null_if_padded(expr)
        }
        other => other.try_as_col().is_some(),
    }
}

/// The column of an aggregate, which joins the others unless it is among them.
fn add(aggregates: &mut Vec<Expr>, aggregate: Expr) -> Expr {
    let position =
        aggregates.iter().position(|known| *known == aggregate).unwrap_or(aggregates.len());
    aggregates.extend((position == aggregates.len()).then_some(aggregate));
    ident(format!("m{position}"))
}

fn shown(spelled: &impl ToString) -> String {
    spelled.to_string().replace(&format!("{TABLE}."), "")
}
