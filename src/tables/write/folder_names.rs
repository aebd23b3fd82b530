//! The names of the folders that `COPY ... PARTITIONED BY` writes, spelled as Spark spells them.
//!
//! DataFusion cannot write a NULL key, and refuses the name that Spark gives it. So the key is
//! written as text with a stand-in for NULL, and the folder is renamed when it is published.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::Schema;
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::functions::expr_fn::coalesce;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, lit};
use percent_encoding::percent_decode_str;

use super::lines::keeps_keys;
use super::request::{Request, key_value};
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
        if let Some(key) = request.keys.iter().find(|key| key.name() == name.as_str()) {
            *value = key_value(text.try_as_str().flatten().filter(|it| !it.is_empty()), key)?;
        }
    }
    Ok(())
}

/// The name for a file or folder that DataFusion wrote.
pub fn published(name: &str) -> String {
    let Some((key, value)) = name.split_once('=') else { return name.to_owned() };
    if value == STAND_IN || value.is_empty() {
        return format!("{key}={NULL_FOLDER}");
    }
    let escape = |c: char| match c.is_ascii_control() || ESCAPED.contains(c) {
        true => format!("%{:02X}", c as u8),
        false => c.into(),
    };
    let value = percent_decode_str(value).decode_utf8_lossy();
    format!("{key}={}", value.chars().map(escape).collect::<String>())
}

/// Gives the `new` files the folders that `old` ones have for the same values, or at least their
/// spelling of each key. It refuses a value that could not be found again.
pub(super) fn follow(new: &mut [String], old: &[String], request: &Request) -> Result<()> {
    for (at, key) in request.keys.iter().enumerate() {
        let value = |folder: &str| {
            key_value(partitions::texts(&format!("{folder}/")).pop().flatten().as_deref(), key)
        };
        let folders = old.iter().filter_map(|path| path.split('/').nth(at)?.split_once('='));
        let mut known = Vec::from_iter(folders);
        known.retain(|it| !it.1.is_empty() && it.0.to_lowercase() == key.name().to_lowercase());
        // Of `k=1` and `k=01`, the plainer one is taken.
        known.sort_by_key(|&(name, text)| (text.len(), name, text));
        known.dedup();
        let folders = known.iter().rev().map(|(name, text)| format!("{name}={text}"));
        let by_value: HashMap<_, _> =
            folders.filter_map(|folder| Some((value(&folder).ok()?, folder))).collect();

        for path in new.iter_mut() {
            let mut names = Vec::from_iter(path.split('/').map(str::to_owned));
            let Some(folder) = names.get_mut(at) else { continue };
            let respelled = known.first().zip(folder.split_once('='));
            let respelled = respelled.map(|(first, (_, text))| format!("{}={text}", first.0));
            if let Some(chosen) = by_value.get(&value(folder.as_str())?).cloned().or(respelled) {
                *folder = chosen;
            }
            *path = names.join("/");
        }
    }
    Ok(())
}
