//! `PREPARE` moves a parameter that is used twice into a column of its own, as a common
//! subexpression, and then it is no constant. So where an aggregate's constant waits for a
//! parameter, it is put in a call that the optimizer leaves alone, and taken out at `EXECUTE`.
//!
//! This can go when DataFusion leaves expressions without columns where they are.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::planner::{
    ExprPlanner, PlannerResult, RawAggregateExpr, RawWindowExpr,
};
use datafusion::logical_expr::{
    AggregateUDF, ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
    Volatility, WindowFunctionDefinition,
};

use super::ours;

#[derive(Debug)]
pub(crate) struct KeepParametersInPlace;

impl ExprPlanner for KeepParametersInPlace {
    fn plan_aggregate(
        &self,
        mut call: RawAggregateExpr,
    ) -> Result<PlannerResult<RawAggregateExpr>> {
        enclose(&call.func, &mut call.args)?;
        Ok(PlannerResult::Original(call))
    }

    fn plan_window(&self, mut call: RawWindowExpr) -> Result<PlannerResult<RawWindowExpr>> {
        if let WindowFunctionDefinition::AggregateUDF(function) = &call.func_def {
            enclose(function, &mut call.args)?;
        }
        Ok(PlannerResult::Original(call))
    }
}

fn enclose(function: &AggregateUDF, arguments: &mut [Expr]) -> Result<()> {
    let Some(constant) = ours(function).and(arguments.get_mut(1)) else { return Ok(()) };
    let renamed = std::mem::take(constant).transform_up(|expr| {
        let Expr::Placeholder(mut parameter) = expr else { return Ok(Transformed::no(expr)) };
        // Under another name, it does not equal the same parameter outside the call.
        parameter.field = parameter.field.map(|it| Arc::new(it.as_ref().clone().with_name(NAME)));
        Ok(Transformed::yes(Expr::Placeholder(parameter)))
    })?;
    *constant = match renamed.transformed {
        true => ScalarUDF::from(InPlace(Signature::any(1, Volatility::Volatile)))
            .call(vec![renamed.data]),
        false => renamed.data,
    };
    Ok(())
}

pub(crate) fn take_out(expr: &mut Expr) {
    if let Expr::ScalarFunction(call) = expr
        && call.func.inner().downcast_ref::<InPlace>().is_some()
        && let Some(constant) = call.args.pop()
    {
        *expr = constant;
    }
}

const NAME: &str = "constant";

/// Being volatile keeps the call from being shared, and short-circuiting keeps its argument.
#[derive(Debug, PartialEq, Eq, Hash)]
struct InPlace(Signature);

impl ScalarUDFImpl for InPlace {
    fn name(&self) -> &str {
        NAME
    }

    fn schema_name(&self, arguments: &[Expr]) -> Result<String> {
        Ok(arguments[0].schema_name().to_string())
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn short_circuits(&self) -> bool {
        true
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(types[0].clone())
    }

    fn invoke_with_args(&self, mut call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        Ok(call.args.swap_remove(0))
    }
}
