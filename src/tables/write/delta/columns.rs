//! A query's columns, as a Delta table has them.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Fields, Schema, TimeUnit};
use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::functions::expr_fn::nullif;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, lit};

use crate::input::value_type;
use crate::spark::names::check_distinct;
use crate::tables::write::types::{conformed, for_parquet, with_parts};

/// The columns of a new table.
pub(super) fn of_query(copy: &CopyTo) -> Result<Schema> {
    let fields = copy.input.schema().fields();
    if let Some(field) = fields.iter().find(|field| field.data_type().is_null()) {
        return plan_err!(
            "{} is a bare NULL. CAST it to the type that it is to have.",
            field.name()
        );
    }
    Ok(Schema::new(fields.iter().map(|field| stored(field, true)).collect::<Fields>()))
}

/// Without the labels that it had in another table, and open to NULLs that come later.
fn stored(field: &Field, is_nullable: bool) -> Field {
    use DataType::*;
    let data_type = match for_parquet(value_type(field.data_type())) {
        Timestamp(_, zone) => Timestamp(TimeUnit::Microsecond, zone.map(|_| "UTC".into())),
        UInt8 => Int16,
        UInt16 => Int32,
        UInt32 | UInt64 => Int64,
        text if text.is_string() => Utf8,
        bytes if bytes.is_binary() => Binary,
        List(item) | LargeList(item) | FixedSizeList(item, _) => List(stored(&item, true).into()),
        Map(entries, is_sorted) => {
            let is_value =
                |part: &Field| matches!(entries.data_type(), Struct(it) if *it[0] != *part);
            let parts = with_parts(entries.data_type(), &|part| stored(part, is_value(part)));
            Map(Field::new(entries.name(), parts, false).into(), is_sorted)
        }
        other => with_parts(&other, &|part| stored(part, true)),
    };
    let mut metadata = field.metadata().clone();
    metadata.retain(|key, _| {
        !["delta.", "parquet"].iter().any(|it| key.to_lowercase().starts_with(it))
    });
    Field::new(field.name(), data_type, is_nullable).with_metadata(metadata)
}

/// Gives a `COPY` just the table's columns, which are found by name in any letter case.
pub(super) fn conform(copy: &mut CopyTo, table: &Schema, keys: &[String]) -> Result<()> {
    let given = Arc::clone(copy.input.schema());
    check_distinct(given.fields().iter().map(|field| field.name()))?;
    let is_same = |a: &Field, b: &Field| a.name().to_lowercase() == b.name().to_lowercase();
    let is_known = |field: &Field| table.fields().iter().any(|known| is_same(known, field));
    if let Some(extra) = given.fields().iter().find(|field| !is_known(field)) {
        return plan_err!(
            "the table has no column {}. Write other columns to a new table.",
            extra.name()
        );
    }
    let mut columns = Vec::new();
    for known in table.fields() {
        let (name, to) = (known.name(), known.data_type());
        let Some(found) = given.iter().find(|(_, field)| is_same(known, field)) else {
            return plan_err!("the query lacks the table's column {name}");
        };
        if keys.contains(name) && to.is_binary() {
            return plan_err!(
                "the partition column {name} is BINARY, which would not read back. Partition by \
                 text, such as its hex digits."
            );
        }
        let column = conformed(Expr::from(found), found.1, known)?;
        // Delta's log cannot tell an empty key from NULL.
        let is_text_key = keys.contains(name) && to.is_string();
        columns.push(if is_text_key {
            nullif(column.unalias(), lit("")).alias(name)
        } else {
            column
        });
    }
    let input = LogicalPlanBuilder::from(Arc::clone(&copy.input));
    copy.input = Arc::new(input.project(columns)?.build()?);
    Ok(())
}
