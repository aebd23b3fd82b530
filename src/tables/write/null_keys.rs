//! DataFusion writes a row whose partition key is NULL to the folder of 0, '' or 1970-01-01
//! (<https://github.com/apache/datafusion/issues/18083>). Such a row is refused.

use std::sync::Arc;

use datafusion::arrow::array::AsArray;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{ScalarValue, exec_err};
use datafusion::config::ConfigOptions;
use datafusion::datasource::listing::ListingTable;
use datafusion::datasource::source_as_provider;
use datafusion::error::Result;
use datafusion::logical_expr::{
    ColumnarValue, Expr, LogicalPlan, LogicalPlanBuilder, ScalarUDF, Volatility, WriteOp,
    create_udf, lit,
};
use datafusion::optimizer::AnalyzerRule;

#[derive(Debug)]
pub(in crate::tables) struct RefuseNullKeys;

impl AnalyzerRule for RefuseNullKeys {
    fn name(&self) -> &str {
        "refuse_null_partition_keys"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let keys = match &plan {
            LogicalPlan::Copy(copy) => copy.partition_by.clone(),
            LogicalPlan::Dml(insert) if matches!(insert.op, WriteOp::Insert(_)) => {
                let target = source_as_provider(&insert.target)?;
                let table = target.downcast_ref::<ListingTable>();
                let keys = table.iter().flat_map(|table| &table.options().table_partition_cols);
                keys.map(|(name, _)| name.clone()).collect()
            }
            _ => return Ok(plan),
        };
        Ok(plan.map_children(|input| checked(input, &keys).map(Transformed::yes))?.data)
    }
}

fn checked(input: LogicalPlan, keys: &[String]) -> Result<LogicalPlan> {
    let schema = Arc::clone(input.schema());
    let mut at_risk = schema.iter().filter(|(_, it)| it.is_nullable() && keys.contains(it.name()));
    let checked = at_risk.try_fold(LogicalPlanBuilder::from(input), |rows, key| {
        rows.filter(check_udf().call(vec![Expr::from(key).is_null(), lit(key.1.name())]))
    });
    checked?.build()
}

/// `check_partition_key(key IS NULL, 'key')` is true, or an error.
pub fn check_udf() -> Arc<ScalarUDF> {
    let check = |arguments: &[ColumnarValue]| {
        if arguments[0].to_array(1)?.as_boolean().true_count() > 0 {
            let key = ScalarValue::try_from_array(&arguments[1].to_array(1)?, 0)?;
            return exec_err!(
                "the partition key {key} is NULL in a row, which would be stored as another value. \
                 Leave such rows out, or give them a key with coalesce."
            );
        }
        Ok(ColumnarValue::Scalar(true.into()))
    };
    let types = vec![DataType::Boolean, DataType::Utf8];
    // Being volatile keeps it from being pushed below a filter that drops such rows.
    let (name, volatility) = ("check_partition_key", Volatility::Volatile);
    Arc::new(create_udf(name, types, DataType::Boolean, volatility, Arc::new(check)))
}
