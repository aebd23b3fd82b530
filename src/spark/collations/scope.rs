//! Which collation an expression has.

use datafusion::arrow::datatypes::{Field, FieldRef, Schema};
use datafusion::common::{DFSchema, ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, Operator, lit};

use crate::functions::{hll_collated, hll_sort_key};
use crate::input::collation::{Collation, collation_of};
use crate::input::value_type;

/// The functions whose result has their arguments' collation, and that compare no strings.
#[rustfmt::skip]
const CARRIERS: [&str; 26] = [
    "coalesce", "concat", "concat_ws", "hll_nullable", "if", "initcap", "left", "lower", "lpad",
    "nvl", "nvl2", "overlay", "repeat", "reverse", "right", "rpad", "substr", "substring", "upper",
    "any_value", "first_value", "lag", "last_value", "lead", "nth_value", "string_agg",
];

/// These too, unless they are told which characters to trim.
const UNARY_CARRIERS: [&str; 4] = ["btrim", "ltrim", "rtrim", "trim"];

/// The columns that an expression can see.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub(super) input: &'a DFSchema,
    /// That of the enclosing query.
    pub(super) outer: Option<&'a Scope<'a>>,
}

impl Scope<'_> {
    /// The collation of a string expression, unless that is by bytes.
    pub(super) fn collation(&self, expr: &Expr) -> Result<Option<String>> {
        match expr {
            // As in Spark, a cast to a string drops the collation.
            Expr::Cast(_) | Expr::TryCast(_) => Ok(None),
            _ => match carried_parts(expr) {
                Some(parts) => self.common(expr, parts),
                None => {
                    Ok(self.field(expr).and_then(|field| collation_of(&field).map(str::to_owned)))
                }
            },
        }
    }

    /// The collation under which `parts` meet in `whole`. An explicit `COLLATE UTF8_BINARY` wins
    /// over a column's collation, which wins over none.
    pub(super) fn common<'e>(
        &self,
        whole: &dyn std::fmt::Display,
        parts: impl IntoIterator<Item = &'e Expr> + Clone,
    ) -> Result<Option<String>> {
        if parts.clone().into_iter().any(is_explicitly_bytewise) {
            return Ok(None);
        }
        let mut found: Option<String> = None;
        for part in parts {
            match (&found, self.collation(part)?) {
                (Some(ours), Some(theirs))
                    if Collation::named(ours) != Collation::named(&theirs) =>
                {
                    return plan_err!(
                        "{whole} mixes the collations {ours} and {theirs}. Put COLLATE and one of \
                         them after each string, or COLLATE UTF8_BINARY to go by bytes."
                    );
                }
                (_, theirs) => found = found.or(theirs),
            }
        }
        Ok(found)
    }

    /// The collation of a string, or of one inside an array, a map or a struct.
    pub(super) fn any_collation(&self, expr: &Expr) -> Result<Option<String>> {
        let inside =
            || self.field(expr).filter(|it| it.data_type().is_nested()).and_then(|it| inside(&it));
        Ok(self.collation(expr)?.or_else(inside))
    }

    /// None for an expression that waits for a parameter, or for its types to be coerced.
    pub(super) fn field(&self, expr: &Expr) -> Option<FieldRef> {
        let Expr::OuterReferenceColumn(field, column) = expr else {
            return expr.to_field(self.input).ok().map(|(_, field)| field);
        };
        // Its own copy of the field is from before the enclosing query was marked.
        let mut outer = std::iter::successors(self.outer, |scope| scope.outer);
        let current = outer.find_map(|scope| scope.input.qualified_field_from_column(column).ok());
        Some(FieldRef::clone(current.map_or(field, |(_, current)| current)))
    }

    /// The expression, with a field that names `collation` or none.
    pub(super) fn marked(&self, expr: Expr, collation: Option<&str>) -> Expr {
        let field = self.field(&expr);
        if field.as_deref().and_then(collation_of) == collation
            || field.is_some_and(|it| !value_type(it.data_type()).is_string())
        {
            return expr;
        }
        let (relation, name) = expr.qualified_name();
        let arguments = vec![expr.unalias(), lit(collation.unwrap_or(BYTEWISE))];
        hll_collated().call(arguments).alias_qualified(relation, name)
    }
}

pub(super) const BYTEWISE: &str = "UTF8_BINARY";

pub(super) fn sort_key(expr: Expr, collation: &str) -> Expr {
    hll_sort_key().call(vec![expr, lit(collation)])
}

/// The first collation in a field or in its parts.
pub(super) fn inside(field: &Field) -> Option<String> {
    if !field.data_type().is_nested() {
        return collation_of(field).map(str::to_owned);
    }
    let alone = Schema::new(vec![field.clone()]);
    alone.flattened_fields().into_iter().find_map(collation_of).map(str::to_owned)
}

/// The name of the function that an expression calls, and its arguments.
pub(super) fn call(expr: &Expr) -> Option<(&str, &[Expr])> {
    match expr {
        // Our kernels for Spark's functions go by the names of those.
        Expr::ScalarFunction(call) => {
            Some((call.name().strip_prefix("spark_").unwrap_or(call.name()), &call.args))
        }
        Expr::AggregateFunction(call) => Some((call.func.name(), &call.params.args)),
        Expr::WindowFunction(call) => Some((call.fun.name(), &call.params.args)),
        _ => None,
    }
}

/// The parts of an expression whose collation it has, if it is of that kind.
pub(super) fn carried_parts(expr: &Expr) -> Option<Vec<&Expr>> {
    match (expr, call(expr)) {
        (Expr::Alias(alias), _) => Some(vec![&alias.expr]),
        (Expr::BinaryExpr(BinaryExpr { left, op: Operator::StringConcat, right }), _) => {
            Some(vec![left, right])
        }
        (Expr::Case(case), _) => {
            let branches = case.when_then_expr.iter().map(|(_, then)| then);
            Some(branches.chain(&case.else_expr).map(|branch| &**branch).collect())
        }
        (_, Some((name, arguments)))
            if CARRIERS.contains(&name)
                || (arguments.len() == 1 && UNARY_CARRIERS.contains(&name)) =>
        {
            Some(arguments.iter().collect())
        }
        _ => None,
    }
}

/// The collation that an expression's own `COLLATE` names.
fn explicit(expr: &Expr) -> Option<(&str, Collation)> {
    let ("collate", [_, Expr::Literal(name, _)]) = call(expr)? else { return None };
    let name = ScalarValue::try_as_str(name)??;
    Some((name, Collation::named(name)?))
}

/// The same, unless it goes by bytes.
pub(super) fn explicit_key(expr: &Expr) -> Option<String> {
    explicit(expr).filter(|(_, it)| !it.is_bytewise()).map(|(name, _)| name.to_owned())
}

fn is_explicitly_bytewise(expr: &Expr) -> bool {
    match explicit(expr) {
        Some((_, collation)) => collation.is_bytewise(),
        None => carried_parts(expr).into_iter().flatten().any(is_explicitly_bytewise),
    }
}
