//! Whether a form takes a call's arguments, and the types that it casts them to.

use std::iter::successors;
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::DFSchema;
use datafusion::common::tree_node::TreeNode;
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::optimizer::simplify_expressions::ExprSimplifier;

use super::casts;
use super::form::{Form, Parameter};
use super::kernel::timestamp;
use super::types::{common, convert, convert_value, plain};
use crate::input::text::can_spell;
use crate::input::value_type;

/// The parameter of each of so many arguments.
pub(super) fn parameters(form: &Form, count: usize) -> Option<Vec<&'static Parameter>> {
    let all = form.parameters;
    let is_repeated = |it: &&Parameter| layers(it).any(|it| matches!(it, Parameter::Repeated(_)));
    let is_required =
        |it: &&Parameter| !matches!(it, Parameter::Optional(_) | Parameter::Repeated(_));
    if count < all.iter().take_while(is_required).count() {
        return None;
    }
    (0..count).map(|index| all.get(index).or(all.last().filter(is_repeated))).collect()
}

/// A parameter, and those that it wraps.
fn layers(parameter: &Parameter) -> impl Iterator<Item = &Parameter> {
    successors(Some(parameter), |outer| match **outer {
        Parameter::Literal(inner) | Parameter::Optional(inner) | Parameter::Repeated(inner) => {
            Some(inner)
        }
        _ => None,
    })
}

fn is_literal(parameter: &Parameter) -> bool {
    layers(parameter).any(|it| matches!(it, Parameter::Literal(_)))
}

fn is_common(parameter: &Parameter) -> bool {
    layers(parameter).any(|it| matches!(it, Parameter::Common))
}

/// The arguments as the form takes them, with their types, or `None` if it does not.
pub(super) fn fit(
    form: &Form,
    arguments: &[Expr],
    types: &[DataType],
    config: &ConfigOptions,
) -> Result<Option<(Vec<Expr>, Vec<DataType>)>> {
    let Some(parameters) = parameters(form, arguments.len()) else { return Ok(None) };
    let pairs = || parameters.iter().copied().zip(types);
    let shared = common(pairs().filter(|pair| is_common(pair.0)).map(|pair| pair.1));
    let targets = pairs().map(|(parameter, given)| target(parameter, given, shared.as_ref()));
    let Some(targets) = targets.collect::<Option<Vec<_>>>() else { return Ok(None) };

    let mut fitted = Vec::with_capacity(arguments.len());
    for (((parameter, from), to), argument) in pairs().zip(&targets).zip(arguments) {
        let argument = match is_common(parameter) {
            true => convert_value(argument.clone(), from, to),
            false => convert(argument.clone(), from, to),
        };
        let argument = if is_literal(parameter) { fold(argument, config)? } else { Some(argument) };
        let Some(argument) = argument else { return Ok(None) };
        fitted.push(argument);
    }
    Ok(Some((fitted, targets)))
}

fn target(parameter: &Parameter, given: &DataType, shared: Option<&DataType>) -> Option<DataType> {
    use DataType as Type;
    let from = plain(given);
    let is_integer = value_type(given).is_integer();
    let is_time = from.is_string() || matches!(from, Type::Date32 | Type::Timestamp(..));
    let is_interval = matches!(from, Type::Interval(_) | Type::Duration(_));
    let (is_taken, to) = match parameter {
        Parameter::Literal(inner) | Parameter::Optional(inner) | Parameter::Repeated(inner) => {
            return target(inner, given, shared);
        }
        Parameter::Common => return shared.cloned(),
        Parameter::Any => (!matches!(from, Type::Union(..)), None),
        Parameter::Atom => (!from.is_nested() && !is_interval, None),
        Parameter::Boolean => (from == Type::Boolean, Some(Type::Boolean)),
        Parameter::Int => (is_integer, Some(Type::Int32)),
        Parameter::Long => (is_integer, Some(Type::Int64)),
        Parameter::Double => (from.is_numeric() || from.is_string(), Some(Type::Float64)),
        Parameter::Integral => (from.is_integer(), None),
        Parameter::Floating => (from.is_floating(), None),
        Parameter::Number => (from.is_numeric() && !matches!(from, Type::Decimal256(..)), None),
        Parameter::Text | Parameter::String if from.is_string() => (true, None),
        Parameter::Text => (can_spell(&from), Some(Type::Utf8)),
        Parameter::String => (false, Some(Type::Utf8)),
        Parameter::Binary if from.is_binary() => (true, None),
        Parameter::Binary => (false, Some(Type::Binary)),
        Parameter::Date => (is_time, Some(Type::Date32)),
        Parameter::Timestamp => (is_time, Some(timestamp())),
        Parameter::Array => (matches!(from, Type::List(_)), None),
        Parameter::Map => (matches!(from, Type::Map(..)), None),
        Parameter::Such(test) => ((test.passes)(&from), None),
    };
    (is_taken || from.is_null()).then(|| to.unwrap_or(from))
}

/// A constant as a literal. As in Spark, `1 + 1` is as good as `2`.
fn fold(expr: Expr, config: &ConfigOptions) -> Result<Option<Expr>> {
    if matches!(expr, Expr::Literal(..)) {
        return Ok(Some(expr));
    }
    let varies = |it: &Expr| {
        Ok(matches!(it, Expr::Column(_) | Expr::OuterReferenceColumn(..) | Expr::Placeholder(_)))
    };
    if expr.exists(varies)? {
        return Ok(None);
    }
    let context = SimplifyContext::builder().with_config_options(Arc::new(config.clone())).build();
    let (simplifier, no_columns) = (ExprSimplifier::new(context), DFSchema::empty());
    let coerced = simplifier.coerce(expr.unalias_nested().data, &no_columns)?;
    let folded = simplifier.simplify(casts::replace(coerced, &no_columns)?)?;
    Ok(matches!(folded, Expr::Literal(..)).then_some(folded))
}
