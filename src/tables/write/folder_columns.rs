//! A query's columns, as the Parquet files in a folder have them.

use std::sync::Arc;

use datafusion::arrow::datatypes::{Field, FieldRef, Fields};
use datafusion::error::Result;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, lit};

use super::types::conformed;
use crate::functions::hll_collated;
use crate::input::collation::collation_of;
use crate::input::value_type;
use crate::tables::parquet::{can_merge, collations, find};

/// Gives a `COPY` the spellings and collations of a file's `known` columns, and their types too if
/// the file `stays`. A column that only one side has is left alone.
pub(super) fn conform(copy: &mut CopyTo, known: &Fields, stays: bool) -> Result<()> {
    let (schema, mut columns) = (Arc::clone(copy.input.schema()), Vec::new());
    let marked = collations::marked(schema.fields(), "");
    for (column, given) in schema.iter().map(Expr::from).zip(marked.iter()) {
        columns.push(match find(known, given) {
            Some(known) if !copy.partition_by.contains(given.name()) => {
                like(column, given, known, stays)?.alias(known.name())
            }
            _ => column,
        });
    }
    let input = LogicalPlanBuilder::from(Arc::clone(&copy.input));
    copy.input = Arc::new(input.project(columns)?.build()?);
    Ok(())
}

fn like(mut column: Expr, given: &FieldRef, known: &FieldRef, stays: bool) -> Result<Expr> {
    let is_text = |field: &Field| value_type(field.data_type()).is_string();
    // A `UNION` has yet to widen its numbers, so those are cast even if they seem to fit.
    let are_numbers = given.data_type().is_numeric() && known.data_type().is_numeric();
    let fits = (is_text(given) && is_text(known)) || (!are_numbers && can_merge(known, given));
    let is_cast = stays && !fits;
    if is_cast {
        column = conformed(column, given, known)?.unalias();
    }
    if is_text(known) && (is_text(given) || is_cast) && collation_of(given) != collation_of(known) {
        let collation = collation_of(known).unwrap_or("UTF8_BINARY");
        column = hll_collated().call(vec![column, lit(collation)]);
    }
    Ok(column)
}
