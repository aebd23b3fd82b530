//! Warns where a statement uses a collated column by its bytes. Only our aggregates honour a
//! column's collation.

use std::collections::BTreeSet;

use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::common::DFSchema;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Distinct, Expr, ExprSchemable, LogicalPlan};

use crate::input::collation::collation_of;
use crate::spark::collated_columns::carried_parts;

pub(super) fn warnings(plan: &LogicalPlan) -> Result<Vec<String>> {
    let mut columns = BTreeSet::new();
    plan.apply_with_subqueries(|node| {
        Uses { schema: merge_schema(&node.inputs()), bytewise: &mut columns }.in_node(node)
    })?;
    let warning = |(name, collation)| {
        format!(
            "{name} has the collation {collation}, but this statement groups, compares or nests it \
             by its bytes, unlike Spark. Put COLLATE {collation} after each such string, or \
             COLLATE UTF8_BINARY if bytes are meant."
        )
    };
    Ok(columns.into_iter().map(warning).collect())
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// The value is handed on with its field, or only tested for NULL.
    Kept,
    /// One of our aggregates counts it.
    Counted,
    Bytewise,
}

struct Uses<'a> {
    schema: DFSchema,
    bytewise: &'a mut BTreeSet<(String, String)>,
}

impl Uses<'_> {
    fn in_node(&mut self, node: &LogicalPlan) -> Result<TreeNodeRecursion> {
        match node {
            LogicalPlan::Distinct(Distinct::All(input)) => self.note_all(input.schema()),
            LogicalPlan::Union(union) => {
                let columns = |input: &LogicalPlan| input.schema().fields().clone();
                let all: Vec<_> = union.inputs.iter().map(|input| columns(input)).collect();
                for (index, field) in all.iter().flat_map(|fields| fields.iter().enumerate()) {
                    if all.iter().any(|other| collation_of(&other[index]) != collation_of(field)) {
                        self.note(field);
                    }
                }
            }
            _ => {}
        }
        let is_projection = matches!(node, LogicalPlan::Projection(_));
        let role = if is_projection { Role::Kept } else { Role::Bytewise };
        node.apply_expressions(|expr| self.in_expr(expr, role))
    }

    fn in_expr(&mut self, expr: &Expr, role: Role) -> Result<TreeNodeRecursion> {
        let function = match expr {
            Expr::ScalarFunction(call) => call.name(),
            Expr::AggregateFunction(call)
                if call.params.distinct && call.func.name() == "count" =>
            {
                ""
            }
            Expr::AggregateFunction(call) => call.func.name(),
            Expr::WindowFunction(call) if call.params.distinct && call.fun.name() == "count" => "",
            Expr::WindowFunction(call) => call.fun.name(),
            _ => "",
        };
        if let Expr::InSubquery(membership) = expr {
            self.note_all(membership.subquery.subquery.schema());
        }
        let is_source = function == "get_field"
            || matches!(
                expr,
                Expr::Column(_) | Expr::ScalarSubquery(_) | Expr::OuterReferenceColumn(..)
            );
        if is_source && let Ok((_, field)) = expr.to_field(&self.schema) {
            let is_honoured = role == Role::Counted && collation_of(&field).is_some();
            if role != Role::Kept && !is_honoured {
                self.note(&field);
            }
        }

        let first_role = match (expr, function) {
            (Expr::Alias(_), _) | (_, "hll_nullable") => role,
            // As in Spark, a cast to a string drops the collation.
            (Expr::IsNull(_) | Expr::IsNotNull(_) | Expr::Cast(_) | Expr::TryCast(_), _) => {
                Role::Kept
            }
            (_, "collate" | "count" | "get_field") => Role::Kept,
            _ if crate::aggregate_functions().iter().any(|it| it.name() == function) => {
                Role::Counted
            }
            _ => Role::Bytewise,
        };
        let carried = if role == Role::Counted { carried_parts(expr) } else { Vec::new() };
        let mut next_role = first_role;
        expr.apply_children(|child| {
            let role = std::mem::replace(&mut next_role, Role::Bytewise);
            let is_carried = carried.iter().any(|&part| std::ptr::eq(part, child));
            self.in_expr(child, if is_carried { Role::Counted } else { role })
        })
    }

    fn note_all(&mut self, schema: &DFSchema) {
        schema.fields().iter().for_each(|field| self.note(field));
    }

    /// Notes a field if it is collated, or has a part that is.
    fn note(&mut self, field: &Field) {
        let alone = Schema::new(vec![field.clone()]);
        if let Some(collation) = alone.flattened_fields().into_iter().find_map(collation_of) {
            self.bytewise.insert((field.name().clone(), collation.to_owned()));
        }
    }
}
