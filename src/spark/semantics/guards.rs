//! Spark evaluates the right side of `AND` and `OR` only for the rows that the left leaves, so
//! `b <> 0 AND a / b > 1` raises nothing. DataFusion evaluates both sides for all rows, but not the
//! branches of a `CASE`. So what can raise is moved into one.
//!
//! This rule comes at the optimizer's end. By then filters have been pushed down and joins have their
//! keys, which a `CASE` would have hidden.

use std::mem::take;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::logical_expr::utils::split_binary_owned;
use datafusion::logical_expr::{Case, Expr, LogicalPlan, Operator, binary_expr, lit};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

use super::nodes::each_expression;

const NEVER_RAISE: [&str; 3] = ["get_field", "hll_nullable", "spark_comparable"];

/// A guard is written twice, so one of any size would double at each level of brackets.
const LARGEST_GUARD: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Value,
    /// NULL is as good as false.
    Filter,
    /// The same, and an equality may become a key in the optimizer's next pass.
    Join,
}

#[derive(Debug)]
pub(super) struct SparkGuards;

impl OptimizerRule for SparkGuards {
    fn name(&self) -> &str {
        "spark_guards"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(
        &self,
        mut node: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        let mut is_needed = false;
        node.apply_expressions(|expr| {
            is_needed |= has(expr, has_condition) && can_raise(expr);
            Ok(TreeNodeRecursion::Continue)
        })?;
        match &mut node {
            _ if !is_needed => return Ok(Transformed::no(node)),
            LogicalPlan::TableScan(_) => return Ok(Transformed::no(node)),
            LogicalPlan::Filter(it) => {
                it.predicate = guard(take(&mut it.predicate), Place::Filter)?
            }
            LogicalPlan::Join(it) => {
                it.filter = it.filter.take().map(|it| guard(it, Place::Join)).transpose()?;
            }
            _ => node = each_expression(node, |expr, _| guard(expr, Place::Value))?,
        }
        Ok(Transformed::yes(node))
    }
}

fn has_condition(expr: &Expr) -> bool {
    match expr {
        Expr::BinaryExpr(it) => it.op.is_logic_operator() || compares_with_cast(expr),
        Expr::AggregateFunction(call) => call.params.filter.is_some(),
        _ => false,
    }
}

fn guard(mut expr: Expr, place: Place) -> Result<Expr> {
    let skips_nulls = place != Place::Join && compares_with_cast(&expr);
    match &mut expr {
        it if is_guarded(it) => return Ok(expr),
        Expr::BinaryExpr(it) if it.op.is_logic_operator() => {
            let op = it.op;
            return chain(expr, op, if op == Operator::And { place } else { Place::Value });
        }
        // Nor does Spark evaluate what it would compare with NULL.
        Expr::BinaryExpr(it) if skips_nulls => {
            *it.right = only_if((*it.left).clone().is_not_null(), take(&mut *it.right));
        }
        Expr::AggregateFunction(call) => {
            if let Some(filter) = call.params.filter.as_deref().filter(|it| can_repeat(it)) {
                let filter = guard(filter.clone(), Place::Filter)?;
                for argument in call.params.args.iter_mut().filter(|it| needs_guard(it)) {
                    *argument = only_if(filter.clone(), guard(take(argument), Place::Value)?);
                }
            }
        }
        _ => {}
    }
    Ok(expr.map_children(|it| guard(it, Place::Value).map(Transformed::yes))?.data)
}

/// `p AND q AND r`, where `r` can raise, is `p AND q AND CASE false WHEN p THEN false WHEN q THEN
/// false ELSE r END`. The plain operands stay outside, where they can rule out files.
fn chain(expr: Expr, op: Operator, place: Place) -> Result<Expr> {
    let waits = |it: &Expr| needs_guard(it) && !(place == Place::Join && may_be_key(it));
    let operands = split_binary_owned(expr, op);
    let last = operands.iter().rposition(waits).unwrap_or(0);
    let decided = || Box::new(lit(op == Operator::Or));
    let (mut plain, mut guards, mut guarded) = (Vec::new(), Vec::new(), Vec::new());
    for (index, operand) in operands.into_iter().enumerate() {
        let is_waiting = !guards.is_empty() && waits(&operand);
        let operand = guard(operand, place)?;
        if index < last && can_repeat(&operand) {
            let copy = operand.clone();
            let test = if place == Place::Value { copy } else { copy.is_true() };
            guards.push((Box::new(test), decided()));
        }
        if is_waiting { guarded.push(operand) } else { plain.push(operand) }
    }
    if !guarded.is_empty() {
        let otherwise = Box::new(balanced(guarded, op));
        plain.push(Expr::Case(Case::new(Some(decided()), guards, Some(otherwise))));
    }
    Ok(balanced(plain, op))
}

/// Of one operand or more.
fn balanced(mut operands: Vec<Expr>, op: Operator) -> Expr {
    if operands.len() == 1 {
        return operands.remove(0);
    }
    let right = balanced(operands.split_off(operands.len() / 2), op);
    binary_expr(balanced(operands, op), op, right)
}

fn only_if(condition: Expr, value: Expr) -> Expr {
    let branch = (Box::new(condition), Box::new(value));
    Expr::Case(Case::new(Some(Box::new(lit(true))), vec![branch], None))
}

/// A guard's `CASE` has a constant operand. The optimizer turns one without into `AND`s and `OR`s.
fn is_guarded(expr: &Expr) -> bool {
    matches!(expr, Expr::Case(case) if matches!(case.expr.as_deref(), Some(Expr::Literal(..))))
}

fn compares_with_cast(expr: &Expr) -> bool {
    use Operator::{Eq, Gt, GtEq, Lt, LtEq, NotEq};
    let is_cast = |it: &Expr| matches!(it, Expr::ScalarFunction(it) if it.name() == "spark_cast");
    matches!(expr, Expr::BinaryExpr(it) if matches!(it.op, Eq | NotEq | Lt | LtEq | Gt | GtEq)
        && has(&it.right, is_cast)
        && needs_guard(&it.right)
        && it.left.any_column_refs()
        && can_repeat(&it.left))
}

fn may_be_key(expr: &Expr) -> bool {
    matches!(expr, Expr::BinaryExpr(it)
        if matches!(it.op, Operator::Eq | Operator::IsNotDistinctFrom)
            && it.left.any_column_refs()
            && it.right.any_column_refs())
}

fn needs_guard(expr: &Expr) -> bool {
    !is_guarded(expr) && can_raise(expr) && !has(expr, becomes_join)
}

fn can_raise(expr: &Expr) -> bool {
    has(expr, |it| matches!(it, Expr::ScalarFunction(call) if !NEVER_RAISE.contains(&call.name())))
}

fn can_repeat(expr: &Expr) -> bool {
    let mut size = 0;
    let is_large = expr.exists(|_| {
        size += 1;
        Ok(size > LARGEST_GUARD)
    });
    matches!(is_large, Ok(false)) && !expr.is_volatile() && !has(expr, becomes_join)
}

fn becomes_join(expr: &Expr) -> bool {
    use Expr::{Exists, InSubquery, OuterReferenceColumn, SetComparison};
    matches!(expr, Exists(_) | InSubquery(_) | SetComparison(_) | OuterReferenceColumn(..))
}

fn has(expr: &Expr, test: fn(&Expr) -> bool) -> bool {
    matches!(expr.exists(|it| Ok(test(it))), Ok(true))
}
