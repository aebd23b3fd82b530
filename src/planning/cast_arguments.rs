//! DataFusion leaves casts out of an expression's name, so `max(x)` and `max(CAST(x AS VARCHAR))`
//! have one name, and a query with both fails. The later call gets an alias on its first argument.
//!
//! This can go when DataFusion tells such calls apart.

use std::collections::HashMap;
use std::mem::take;
use std::sync::{Mutex, PoisonError};

use datafusion::error::Result;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::planner::{
    ExprPlanner, PlannerResult, RawAggregateExpr, RawWindowExpr,
};

/// The first arguments of one statement's calls, by the name of the function and of the argument.
#[derive(Debug, Default)]
pub(crate) struct Namesakes(Mutex<HashMap<(String, String), Vec<Expr>>>);

impl Namesakes {
    fn tell_apart(&self, function: &str, arguments: &mut [Expr]) {
        // `grouping` must repeat a key as it stands.
        let Some(first) = arguments.first_mut().filter(|_| function != "grouping") else { return };
        let name = first.schema_name().to_string();
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = all.entry((function.to_owned(), name.clone())).or_default();
        let index = known.iter().position(|it| *it == *first).unwrap_or(known.len());
        if index == known.len() {
            known.push(first.clone());
        }
        if index > 0 {
            *first = take(first).alias(format!("{name}:{}", index + 1));
        }
    }
}

impl ExprPlanner for Namesakes {
    fn plan_aggregate(&self, mut it: RawAggregateExpr) -> Result<PlannerResult<RawAggregateExpr>> {
        self.tell_apart(it.func.name(), &mut it.args);
        Ok(PlannerResult::Original(it))
    }

    fn plan_window(&self, mut it: RawWindowExpr) -> Result<PlannerResult<RawWindowExpr>> {
        self.tell_apart(it.func_def.name(), &mut it.args);
        Ok(PlannerResult::Original(it))
    }
}
