//! The names of the folders that `COPY ... PARTITIONED BY` writes, spelled as Spark spells them.
//!
//! DataFusion cannot write a NULL key, and refuses the name that Spark gives it. So the key is
//! written as text with a stand-in for NULL, and the folder is renamed when it is published.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::functions::expr_fn::coalesce;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, lit};
use percent_encoding::percent_decode_str;

use super::lines::keeps_keys;
use super::request::Request;
use crate::expr_fn::spark_string;
use crate::tables::partitions::{self, NULL_FOLDER};

const STAND_IN: &str = "__HLL_SQL_NULL_PARTITION__";

/// Hive and Spark escape these, and control characters.
const ESCAPED: &str = "\"#%'*/:=?\\{[]^";

pub fn spell_keys(copy: &mut CopyTo, state: &SessionState) -> Result<()> {
    // A key that is also stored in the files must keep its type. A NULL there is refused.
    if keeps_keys(copy, state) || copy.partition_by.is_empty() {
        return Ok(());
    }
    let mut columns = Vec::new();
    for (table, field) in copy.input.schema().iter() {
        let column = Expr::from((table, field));
        columns.push(match copy.partition_by.contains(field.name()) {
            true => coalesce(vec![spark_string(column), lit(STAND_IN)]).alias(field.name()),
            false => column,
        });
    }
    let input = LogicalPlanBuilder::from(Arc::clone(&copy.input));
    copy.input = Arc::new(input.project(columns)?.build()?);
    Ok(())
}

/// Gives each fixed value as it would be read from its folder's name, where a timestamp is in the
/// session's zone.
pub(super) fn spell_fixed(request: &mut Request, state: &SessionState) -> Result<()> {
    for (name, value) in &mut request.fixed {
        let text =
            state.create_physical_expr(spark_string(lit(value.clone())), &DFSchema::empty())?;
        let text = text.evaluate(&RecordBatch::new_empty(Arc::new(Schema::empty())))?;
        let text = ScalarValue::try_from_array(&text.into_array(1)?, 0)?;
        let key = Field::new(&*name, value.data_type(), true);
        *value = partitions::parse(text.try_as_str().flatten(), &key)?;
    }
    Ok(())
}

/// The name for a file or folder that DataFusion wrote.
pub fn published(name: &str) -> String {
    let Some((key, value)) = name.split_once('=') else { return name.to_owned() };
    if value == STAND_IN {
        return format!("{key}={NULL_FOLDER}");
    }
    let escape = |c: char| match c.is_ascii_control() || ESCAPED.contains(c) {
        true => format!("%{:02X}", c as u8),
        false => c.into(),
    };
    let value = percent_decode_str(value).decode_utf8_lossy();
    format!("{key}={}", value.chars().map(escape).collect::<String>())
}
