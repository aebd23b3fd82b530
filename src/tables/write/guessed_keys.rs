//! `INSERT` casts each value to its column's type. For a key whose type was guessed from the names
//! of folders, that would make 8 of '008', and spell a timestamp as no folder does.

use std::mem::take;
use std::sync::Arc;

use datafusion::arrow::datatypes::Field;
use datafusion::common::DFSchema;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder};

use crate::expr_fn::spark_string;
use crate::tables::table::Table;

pub(super) fn is_guessed(table: &Table, key: &Field) -> bool {
    let is_declared = table.declaration().is_some_and(|it| it.schema.is_some());
    let is_delta = table.description().version.is_some();
    !is_declared && !is_delta && (key.data_type().is_string() || key.data_type().is_numeric())
}

/// Makes `column` the text of what the query gave for `key`. It returns the key in the type in
/// which that text is compared with the folders.
pub(super) fn uncast(
    column: &mut Expr,
    input: &mut Arc<LogicalPlan>,
    key: &Field,
) -> Result<Field> {
    let mut types = Vec::new();
    let mut spell = |value: &mut Expr, schema: &DFSchema| -> Result<()> {
        if let Expr::Cast(cast) = &*value
            && !cast.expr.get_type(schema)?.is_null()
        {
            *value = Expr::clone(&cast.expr);
        }
        if !matches!(&*value, Expr::Literal(it, _) if it.is_null()) {
            types.push(value.get_type(schema)?);
        }
        *value = spark_string(take(value));
        Ok(())
    };
    let mut value = take(column).unalias();
    // `VALUES` has a cast in each row.
    if let (LogicalPlan::Values(values), Expr::Column(name)) = (&**input, &value) {
        let (at, mut rows) = (values.schema.index_of_column(name)?, values.values.clone());
        for row in &mut rows {
            spell(&mut row[at], &DFSchema::empty())?;
        }
        *input = Arc::new(LogicalPlanBuilder::values(rows)?.build()?);
    } else {
        spell(&mut value, input.schema())?;
    }
    *column = value.alias(key.name());

    types.dedup();
    Ok(match &types[..] {
        [given] if key.data_type().is_string() && (given.is_numeric() || given.is_temporal()) => {
            key.clone().with_data_type(given.clone())
        }
        _ => key.clone(),
    })
}
