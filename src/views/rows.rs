//! The rows that reach an aggregate, as the rows of one table and the steps that they take.
//!
//! Projections and aliases are spelled out, so every expression is over the table's own columns and
//! those of whatever it is joined with. A view can then take the table's place below the same steps.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, DFSchema};
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{
    Expr, Join, JoinType, LogicalPlan, LogicalPlanBuilder, TableScan, Volatility, ident,
};

use crate::planning::constant_keys::always;

/// What the table is called in these expressions.
pub(super) const TABLE: &str = "hll_table";

/// Spelling out can double an expression at each projection, so one of more nodes is given up.
const LARGEST: usize = 5000;

pub(super) struct Rows<'a> {
    pub(super) scan: &'a TableScan,
    pub(super) steps: Vec<Step>,
    /// An outer join has added rows in which the table's columns are NULL.
    pub(super) is_padded: bool,
    /// For each of the plan's columns, unless it is not known.
    columns: Vec<Option<Expr>>,
    schema: &'a DFSchema,
}

pub(super) enum Step {
    Filter(Expr),
    /// The table's side is on the left or the right, and is yet to be put there.
    Join {
        join: Box<Join>,
        is_left: bool,
    },
}

impl Step {
    /// Whether it adds rows for those of the other side that have no partner.
    pub(super) fn pads(&self) -> bool {
        let Self::Join { join, is_left } = self else { return false };
        matches!(
            (join.join_type, is_left),
            (JoinType::Full, _) | (JoinType::Right, true) | (JoinType::Left, false)
        )
    }
}

pub(super) fn table_column(name: &str) -> Expr {
    Expr::Column(Column::new(Some(TABLE), name))
}

pub(super) fn is_of_table(column: &Column) -> bool {
    column.relation.as_ref().is_some_and(|relation| relation.table() == TABLE)
}

impl<'a> Rows<'a> {
    /// One for each scan whose rows are only filtered, projected and joined on their way up.
    pub(super) fn of(plan: &'a LogicalPlan) -> Vec<Self> {
        let through = |input: &'a LogicalPlan, step: &dyn Fn(Self) -> Option<Self>| -> Vec<Self> {
            let stepped = Self::of(input).into_iter().filter_map(step);
            stepped.map(|rows| Self { schema: plan.schema(), ..rows }).collect()
        };
        match plan {
            LogicalPlan::TableScan(scan) => Self::of_scan(scan).into_iter().collect(),
            LogicalPlan::SubqueryAlias(alias) => through(&alias.input, &Some),
            LogicalPlan::Sort(sort) if sort.fetch.is_none() => through(&sort.input, &Some),
            LogicalPlan::Filter(filter) => {
                through(&filter.input, &|rows| rows.filtered(&filter.predicate))
            }
            LogicalPlan::Projection(projection) => through(&projection.input, &|rows| {
                let columns = projection.expr.iter().map(|expr| rows.spell(expr)).collect();
                Some(Self { columns, ..rows })
            }),
            LogicalPlan::Join(join) => {
                let mut all = through(&join.left, &|rows| rows.joined(join, true));
                all.extend(through(&join.right, &|rows| rows.joined(join, false)));
                all
            }
            _ => Vec::new(),
        }
    }

    fn of_scan(scan: &'a TableScan) -> Option<Self> {
        let schema = &scan.projected_schema;
        let columns =
            schema.fields().iter().map(|field| Some(table_column(field.name()))).collect();
        let mut rows = Self { scan, steps: Vec::new(), is_padded: false, columns, schema };
        // These may name columns that the scan does not give.
        for filter in scan.filters.iter().flat_map(split_conjunction) {
            rows.add_filter(substitute(filter, &|column| Some(table_column(&column.name)))?);
        }
        scan.fetch.is_none().then_some(rows)
    }

    /// An expression over the plan's columns, as one over the table's.
    pub(super) fn spell(&self, expr: &Expr) -> Option<Expr> {
        substitute(expr, &|column| self.columns[self.schema.maybe_index_of_column(column)?].clone())
    }

    /// The conditions that every row of the table must meet to count.
    pub(super) fn conditions(&self) -> impl Iterator<Item = &Expr> {
        self.steps.iter().take_while(|step| !step.pads()).filter_map(|step| match step {
            Step::Filter(condition) => Some(condition),
            Step::Join { .. } => None,
        })
    }

    fn filtered(mut self, predicate: &Expr) -> Option<Self> {
        for condition in split_conjunction(predicate) {
            self.add_filter(self.spell(condition)?);
        }
        Some(self)
    }

    fn add_filter(&mut self, condition: Expr) {
        if self.is_padded || self.conditions().all(|known| *known != condition) {
            self.steps.push(Step::Filter(condition));
        }
    }

    fn joined(self, join: &Join, is_left: bool) -> Option<Self> {
        use JoinType::*;
        let keeps_other = match (join.join_type, is_left) {
            (Inner | Left | Right | Full, _) => true,
            (LeftSemi | LeftAnti, true) | (RightSemi | RightAnti, false) => false,
            _ => return None,
        };
        // With the aliases gone, the other side's columns need names that nothing else has.
        let other = if is_left { &join.right } else { &join.left };
        let names: Vec<_> = (0..other.schema().fields().len())
            .map(|at| format!("hll_{}_{at}", self.steps.len()))
            .collect();
        let renamed =
            other.schema().iter().zip(&names).map(|(column, name)| Expr::from(column).alias(name));
        let renamed =
            LogicalPlanBuilder::from(Arc::clone(other)).project(renamed).ok()?.build().ok()?;
        let theirs =
            |column: &Column| Some(ident(&names[other.schema().maybe_index_of_column(column)?]));
        let either =
            |column: &Column| theirs(column).or_else(|| self.spell(&Expr::Column(column.clone())));

        let mut join = join.clone();
        for (left, right) in &mut join.on {
            let (our_key, their_key) = if is_left { (left, right) } else { (right, left) };
            (*our_key, *their_key) = (self.spell(our_key)?, substitute(their_key, &theirs)?);
        }
        if let Some(filter) = &mut join.filter {
            *filter = substitute(filter, &either)?;
        }
        *(if is_left { &mut join.right } else { &mut join.left }) = Arc::new(renamed);

        let (mut rows, step) = (self, Step::Join { join: Box::new(join), is_left });
        if step.pads() {
            // What was computed below the join is NULL in a padded row, whatever it would give.
            rows.columns.iter_mut().for_each(|it| _ = it.take_if(|it| it.try_as_col().is_none()));
            rows.is_padded = true;
        }
        let (added, at) =
            (names.iter().filter(|_| keeps_other), if is_left { rows.columns.len() } else { 0 });
        rows.columns.splice(at..at, added.map(|name| Some(ident(name))));
        rows.steps.push(step);
        Some(rows)
    }
}

/// Replaces each column and drops the aliases. It gives nothing for an expression that could have
/// another value for an equal row.
fn substitute(expr: &Expr, replace: &dyn Fn(&Column) -> Option<Expr>) -> Option<Expr> {
    let (mut is_known, mut size) = (true, 0);
    let skip_known = |expr: Expr| {
        let next =
            if expr == always() { TreeNodeRecursion::Jump } else { TreeNodeRecursion::Continue };
        is_known &= match &expr {
            Expr::ScalarFunction(call) => call.func.signature().volatility != Volatility::Volatile,
            Expr::ScalarSubquery(rows) => rows.outer_ref_columns.is_empty(),
            Expr::OuterReferenceColumn(..) | Expr::Exists(_) | Expr::InSubquery(_) => false,
            Expr::SetComparison(_) | Expr::Placeholder(_) | Expr::Lambda(_) => false,
            _ => true,
        };
        Ok(Transformed::new(expr, false, next))
    };
    let mut has_columns = true;
    let spell = |expr: Expr| {
        Ok(Transformed::yes(match expr {
            Expr::Alias(alias) => *alias.expr,
            Expr::Column(column) => {
                let found = replace(&column).filter(|_| size < LARGEST);
                size += found.as_ref().map_or(0, nodes);
                has_columns &= found.is_some();
                found.unwrap_or_default()
            }
            other => other,
        }))
    };
    let spelled = expr.clone().transform_down_up(skip_known, spell).ok()?.data;
    (is_known && has_columns).then_some(spelled)
}

fn nodes(expr: &Expr) -> usize {
    let mut count = 0;
    let _ = expr.apply(|_| {
        count += 1;
        Ok(TreeNodeRecursion::Continue)
    });
    count
}
