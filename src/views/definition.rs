//! A view's query, as the keys, filters and measures that it has over one table.

use std::collections::{BTreeSet, HashSet};
use std::sync::{Arc, LazyLock};

use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, plan_datafusion_err, plan_err};
use datafusion::datasource::{TableProvider, provider_as_source};
use datafusion::error::Result;
use datafusion::execution::{SessionState, SessionStateDefaults};
use datafusion::logical_expr::{
    Aggregate, Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder, Volatility, ident, lit,
};

use super::manifest::Meaning;
use super::measures::{Call, Measure, is_storable, name_of};
use super::rows::{Rows, Step, TABLE, table_column};
use crate::spark;
use crate::tables::Table;

pub(super) struct Definition {
    /// The last are the table's partition columns, since a segment has one value of each.
    pub(super) keys: Vec<Expr>,
    pub(super) filters: Vec<Expr>,
    pub(super) measures: Vec<Measure>,
    /// A column for each key and then each measure.
    pub(super) schema: SchemaRef,
    /// The columns that are not stored, but come from a segment's partition.
    pub(super) partition_columns: Vec<String>,
    pub(super) meaning: Meaning,
}

/// What another session is sure to have too, with the same meaning.
static BUILT_IN: LazyLock<HashSet<String>> = LazyLock::new(|| {
    let all = [
        SessionStateDefaults::default_scalar_functions(),
        crate::scalar_functions(),
        spark::scalar_implementations(),
    ];
    all.iter().flatten().map(|function| function.name().to_owned()).collect()
});

impl Definition {
    /// `query` is planned over `table`, and not yet optimized. An error says why it is no view.
    pub(super) fn of(query: &LogicalPlan, table: &Table, state: &SessionState) -> Result<Self> {
        check_as_written(query)?;
        let optimized = state.optimize(query)?;
        let aggregate = aggregate_in(&optimized)?;
        let only =
            || plan_datafusion_err!("it must read one table, through nothing but WHERE and SELECT");
        let rows = Rows::of(&aggregate.input).pop().ok_or_else(only)?;
        let filter = |step: &Step| match step {
            Step::Filter(condition) => Ok(condition.clone()),
            Step::Join { .. } => Err(only()),
        };
        let filters = rows.steps.iter().map(filter).collect::<Result<Vec<_>>>()?;
        let columns = DFSchema::try_from_qualified_schema(TABLE, &table.schema())?;

        let partitions: Vec<_> = table.keys().iter().map(|key| table_column(key)).collect();
        let (mut keys, mut measures) = (Vec::new(), vec![Measure::ROWS]);
        for written in &aggregate.group_expr {
            let key = rows.spell(written).ok_or_else(only)?;
            let data_type = key.get_type(&columns)?;
            if !is_storable(&data_type) {
                return plan_err!(
                    "its key {} is a {data_type}, which is not stored",
                    written.schema_name()
                );
            }
            if !keys.contains(&key) && !partitions.contains(&key) {
                keys.push(key);
            }
        }
        for written in &aggregate.aggr_expr {
            let Some(call) = call(&rows.spell(written).ok_or_else(only)?, &columns, state) else {
                return plan_err!(
                    "a view does not store {}. It stores sketches, count, sum, min, max and avg",
                    written.schema_name()
                );
            };
            measures.extend(Vec::from_iter(
                call.measures().into_iter().filter(|it| !measures.contains(it)),
            ));
        }
        let stored_keys = keys.len();
        keys.extend(partitions);
        Self::laid_out(keys, stored_keys, filters, measures, table, state)
    }

    fn laid_out(
        keys: Vec<Expr>,
        stored_keys: usize,
        filters: Vec<Expr>,
        measures: Vec<Measure>,
        table: &Table,
        state: &SessionState,
    ) -> Result<Self> {
        let parts = measures.iter().flat_map(|it| it.argument.iter().chain(&it.filter));
        let exprs: Vec<_> = keys.iter().chain(&filters).chain(parts).collect();
        let used: BTreeSet<_> =
            exprs.iter().flat_map(|it| it.column_refs()).map(|it| &it.name).collect();
        let columns = DFSchema::try_from_qualified_schema(TABLE, &table.schema())?;
        let is_computed = |expr: &&&Expr| expr.try_as_col().is_none();
        let mut has_zone = false;
        for expr in exprs.iter().filter(is_computed) {
            has_zone |= expr.exists(|it| {
                Ok(matches!(it, Expr::ScalarFunction(_))
                    || matches!(it.get_type(&columns)?, DataType::Timestamp(..)))
            })?;
        }
        let meaning = Meaning {
            spark: spark::semantics::is_on(state.config()),
            time_zone: has_zone.then(|| time_zone(state)),
            reads: used.into_iter().map(|name| table.reading(name)).collect::<Result<_>>()?,
            filters: filters.iter().map(Expr::to_string).collect(),
            columns: Vec::new(),
        };

        let partition_columns: Vec<_> =
            (0..keys.len() - stored_keys).map(|at| format!("p{at}")).collect();
        let stored = |at: usize| format!("c{at}");
        let names = (0..stored_keys).map(stored).chain(partition_columns.clone());
        let names = names.chain((stored_keys..stored_keys + measures.len()).map(stored));
        let schema = Arc::new(Schema::new(Vec::from_iter(
            names.map(|name| Field::new(name, DataType::Null, true)),
        )));
        let mut view = Self { keys, filters, measures, schema, partition_columns, meaning };

        let all = Vec::from_iter(0..view.schema.fields().len());
        let rows = view.compute(table.clone(), &all, None, state)?.build()?;
        let fields =
            rows.schema().fields().iter().map(|field| field.as_ref().clone().with_nullable(true));
        view.schema = Arc::new(Schema::new(Vec::from_iter(fields)));
        let texts = view
            .keys
            .iter()
            .map(Expr::to_string)
            .chain(view.measures.iter().map(Measure::to_string));
        let described = texts
            .zip(view.schema.fields())
            .filter(|(_, it)| !view.partition_columns.contains(it.name()));
        view.meaning.columns =
            described.map(|(text, field)| (text, field.data_type().to_string())).collect();
        Ok(view)
    }

    /// The positions of the columns that its files have.
    pub(super) fn stored_columns(&self) -> Vec<usize> {
        let is_stored =
            |&at: &usize| !self.partition_columns.contains(self.schema.field(at).name());
        (0..self.schema.fields().len()).filter(is_stored).collect()
    }

    pub(super) fn column(&self, position: usize) -> Expr {
        ident(self.schema.field(position).name())
    }

    /// The view's columns at these `positions`, from the rows of `table`. A column of the table that
    /// is named `apart` also tells groups apart, and comes last.
    pub(super) fn compute(
        &self,
        table: Table,
        positions: &[usize],
        apart: Option<&str>,
        state: &SessionState,
    ) -> Result<LogicalPlanBuilder> {
        let mut rows = LogicalPlanBuilder::scan(TABLE, provider_as_source(Arc::new(table)), None)?;
        rows = self.filters.iter().cloned().try_fold(rows, LogicalPlanBuilder::filter)?;
        let (mut keys, mut gathered, mut columns) = (Vec::new(), Vec::new(), Vec::new());
        for &position in positions {
            let (name, column) = (self.schema.field(position).name(), self.column(position));
            match position.checked_sub(self.keys.len()).map(|at| &self.measures[at]) {
                None => {
                    keys.push(self.keys[position].clone().alias(name));
                    columns.push(column);
                }
                Some(measure) => {
                    let input = measure
                        .argument
                        .as_ref()
                        .map(|it| it.get_type(rows.schema()))
                        .transpose()?;
                    gathered
                        .push(measure.gather(&input.unwrap_or(DataType::Null), state)?.alias(name));
                    columns.push(measure.stored(column).alias(name));
                }
            }
        }
        keys.extend(apart.map(|name| table_column(name).alias(name)));
        columns.extend(apart.map(ident));
        if keys.is_empty() {
            // No rows must give no group.
            keys.push(lit(true));
        }
        let groups = Aggregate::try_new(Arc::new(rows.build()?), keys, gathered)?;
        LogicalPlanBuilder::from(LogicalPlan::Aggregate(groups)).project(columns)
    }
}

pub(super) fn time_zone(state: &SessionState) -> String {
    state.config_options().execution.time_zone.as_ref().map(ToString::to_string).unwrap_or_default()
}

/// `columns` gives the types of all that `expr` reads.
pub(super) fn call(expr: &Expr, columns: &DFSchema, state: &SessionState) -> Option<Call> {
    let Expr::AggregateFunction(call) = expr else { return None };
    Call::of(call, call.params.args.first()?.get_type(columns).ok()?, state)
}

fn aggregate_in(plan: &LogicalPlan) -> Result<&Aggregate> {
    match plan {
        LogicalPlan::Aggregate(aggregate) => Ok(aggregate),
        LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_) => {
            aggregate_in(plan.inputs()[0])
        }
        LogicalPlan::Sort(sort) if sort.fetch.is_none() => aggregate_in(&sort.input),
        LogicalPlan::Filter(_)
            if plan.exists(|it| Ok(matches!(it, LogicalPlan::Aggregate(_))))? =>
        {
            plan_err!(
                "it has HAVING, but a group's rows may be yet to come. Put HAVING in the queries"
            )
        }
        LogicalPlan::Limit(_) | LogicalPlan::Sort(_) => {
            plan_err!("it has LIMIT. Put that in the queries")
        }
        LogicalPlan::Window(_) => plan_err!("it has a window function. Put that in the queries"),
        _ => plan_err!("it must be one SELECT, with GROUP BY or an aggregate"),
    }
}

/// The optimizer would hide these, as it does when it turns `now()` into a literal.
fn check_as_written(query: &LogicalPlan) -> Result<()> {
    aggregate_in(query)?;
    let check = |expr: &Expr| match expr {
        Expr::ScalarFunction(call) if call.func.signature().volatility != Volatility::Immutable => {
            plan_err!("{}() is volatile, so stored results would go out of date", call.name())
        }
        Expr::ScalarFunction(call) if !BUILT_IN.contains(call.name()) => {
            plan_err!(
                "{}() is not built in, so it could mean something else in another session",
                call.name()
            )
        }
        Expr::AggregateFunction(call)
            if call.params.distinct && ["count", "sum", "avg"].contains(&name_of(&call.func)) =>
        {
            plan_err!(
                "the results of {} for parts of a table do not merge. Use a sketch",
                expr.schema_name()
            )
        }
        Expr::GroupingSet(_) => {
            plan_err!("it has grouping sets. Group by all the keys, and roll up in the queries")
        }
        Expr::ScalarSubquery(_)
        | Expr::InSubquery(_)
        | Expr::Exists(_)
        | Expr::SetComparison(_) => {
            plan_err!("it has a subquery, whose result could change while the table's files do not")
        }
        _ => Ok(TreeNodeRecursion::Continue),
    };
    query.apply(|node| node.apply_expressions(|expr| expr.apply(check))).map(drop)
}
