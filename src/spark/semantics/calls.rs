//! From a call to the implementation that the table gives for its arguments.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, internal_datafusion_err};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, ExprSchemable, WindowFunctionDefinition};

use super::coercion::coerce;
use super::form::{By, Form};
use super::kernel::refusal;
use super::kernels::logic::comparable;
use super::{arguments, counts, library, table, types};

/// A call, with the first form that takes it.
struct Fitted {
    form: &'static Form,
    arguments: Vec<Expr>,
    types: Vec<DataType>,
}

fn fit(name: &str, given: &[Expr], schema: &DFSchema, config: &ConfigOptions) -> Result<Fitted> {
    let given_types = given.iter().map(|it| it.get_type(schema)).collect::<Result<Vec<_>>>()?;
    for form in table::forms(name) {
        if let Some((arguments, types)) = arguments::fit(form, given, &given_types, config)? {
            return Ok(Fitted { form, arguments, types });
        }
    }
    let operands = types::names(&given_types);
    let call = match table::is_operator(name) {
        true => format!("The operator {name} of {operands}"),
        false => format!("{name}({operands})"),
    };
    Err(refusal(call, &table::way_round(name)))
}

pub(super) fn scalar(
    name: &str,
    given: Vec<Expr>,
    schema: &DFSchema,
    config: &ConfigOptions,
) -> Result<Expr> {
    let from_library = |by: &By, arguments: Vec<Expr>| -> Result<Expr> {
        let function = library::scalar(by, name)
            .ok_or_else(|| internal_datafusion_err!("{by:?} has no function {name}"))?;
        Ok(match function.inner().with_updated_config(config) {
            Some(configured) => configured.call(arguments),
            None => function.call(arguments),
        })
    };
    if table::rows(name).next().is_none() {
        return from_library(&By::DataFusion, given);
    }
    let Fitted { form, arguments, types } = fit(name, &given, schema, config)?;
    match &form.by {
        By::Kernel(kernel) => Ok(kernel.call(arguments)),
        By::Rewrite(rewrite) => {
            let skip_arguments = |expr: Expr| {
                let is_done = arguments.contains(&expr);
                let next =
                    if is_done { TreeNodeRecursion::Jump } else { TreeNodeRecursion::Continue };
                Ok(Transformed::new(expr, false, next))
            };
            let coerced = rewrite(arguments.clone(), &types)?
                .transform_down_up(skip_arguments, |it| coerce(it, schema).map(Transformed::yes));
            Ok(coerced?.data)
        }
        library => from_library(library, arguments),
    }
}

/// Checks and casts the arguments of an aggregate or a window function, if it has a row.
pub(super) fn aggregate(expr: &mut Expr, schema: &DFSchema, config: &ConfigOptions) -> Result<()> {
    let (function, arguments, is_distinct) = match expr {
        Expr::AggregateFunction(call) => {
            (&mut call.func, &mut call.params.args, call.params.distinct)
        }
        Expr::WindowFunction(call) => {
            let call = &mut **call;
            match &mut call.fun {
                WindowFunctionDefinition::AggregateUDF(function) => {
                    (function, &mut call.params.args, call.params.distinct)
                }
                WindowFunctionDefinition::WindowUDF(function) => {
                    if let Some(name) = checked_name(function.name(), function.aliases()) {
                        call.params.args = fit(&name, &call.params.args, schema, config)?.arguments;
                    }
                    return Ok(());
                }
            }
        }
        _ => return Ok(()),
    };
    if let ("approx_count_distinct", Some(values)) = (function.name(), arguments.first_mut()) {
        return counts::fit(values, schema);
    }
    let Some(name) = checked_name(function.name(), function.aliases()) else { return Ok(()) };
    let fitted = fit(&name, arguments, schema, config)?;
    if let Some(chosen) = library::aggregate(&fitted.form.by, &name) {
        *function = Arc::clone(chosen);
    }
    let key = |(argument, data_type): (Expr, &DataType)| {
        if is_distinct { comparable(argument, data_type) } else { argument }
    };
    *arguments = fitted.arguments.into_iter().zip(&fitted.types).map(key).collect();
    // Spark promises no order here. DataFusion's would change from run to run.
    if let Expr::AggregateFunction(call) = expr
        && call.func.name() == "string_agg"
        && is_distinct
        && call.params.order_by.is_empty()
    {
        call.params.order_by.push(call.params.args[0].clone().sort(true, true));
    }
    Ok(())
}

/// A plan does not say by which of its names an aggregate was called.
fn checked_name(name: &str, aliases: &[String]) -> Option<String> {
    library::names(name, aliases).find(|name| table::is_checked(name)).map(str::to_owned)
}
