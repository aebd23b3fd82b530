//! A struct whose fields have all been replaced since a file was written has NULL in each of them
//! there. DataFusion refuses to cast between structs that share no field. So the cast is made in two
//! steps, through a struct that has the fields of both.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef, Fields, Schema, SchemaRef};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::{CastExpr, Column};
use datafusion::physical_expr_adapter::{
    DefaultPhysicalExprAdapterFactory, PhysicalExprAdapter, PhysicalExprAdapterFactory,
};

#[derive(Debug)]
pub(super) struct AllowReplacedFields;

impl PhysicalExprAdapterFactory for AllowReplacedFields {
    fn create(&self, table: SchemaRef, file: SchemaRef) -> Result<Arc<dyn PhysicalExprAdapter>> {
        let between = Arc::new(Schema::new(bridged(table.fields(), file.fields())));
        if between.fields() == table.fields() {
            return DefaultPhysicalExprAdapterFactory.create(table, file);
        }
        let first_step = DefaultPhysicalExprAdapterFactory.create(Arc::clone(&between), file)?;
        Ok(Arc::new(InTwoSteps { table, between, first_step }))
    }
}

/// The table's fields, with one of the file's added to each struct inside that shares none.
fn bridged(table: &Fields, file: &Fields) -> Fields {
    let bridge = |field: &FieldRef| match file.find(field.name()) {
        Some((_, stored)) => bridged_field(field, stored),
        None => Arc::clone(field),
    };
    table.iter().map(bridge).collect()
}

fn bridged_field(field: &FieldRef, stored: &FieldRef) -> FieldRef {
    let data_type = match (field.data_type(), stored.data_type()) {
        (DataType::Struct(ours), DataType::Struct(theirs)) => {
            let shares_none = theirs.iter().all(|it| ours.find(it.name()).is_none());
            let added = theirs.first().filter(|_| shares_none);
            DataType::Struct(bridged(ours, theirs).iter().chain(added).cloned().collect())
        }
        (DataType::List(ours), DataType::List(theirs)) => {
            DataType::List(bridged_field(ours, theirs))
        }
        (DataType::Map(ours, sorted), DataType::Map(theirs, _)) => {
            DataType::Map(bridged_field(ours, theirs), *sorted)
        }
        _ => return Arc::clone(field),
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}

#[derive(Debug)]
struct InTwoSteps {
    table: SchemaRef,
    between: SchemaRef,
    first_step: Arc<dyn PhysicalExprAdapter>,
}

impl PhysicalExprAdapter for InTwoSteps {
    fn rewrite(&self, expr: Arc<dyn PhysicalExpr>) -> Result<Arc<dyn PhysicalExpr>> {
        let adapted = expr.transform_up(|expr| {
            let Some(column) = expr.downcast_ref::<Column>() else {
                return Ok(Transformed::no(expr));
            };
            let [wanted, between] =
                [&self.table, &self.between].map(|it| it.fields().find(column.name()));
            let read = self.first_step.rewrite(Arc::clone(&expr))?;
            Ok(Transformed::yes(match wanted.filter(|_| wanted != between) {
                Some((_, field)) => {
                    Arc::new(CastExpr::new_with_target_field(read, Arc::clone(field), None))
                }
                None => read,
            }))
        });
        Ok(adapted?.data)
    }
}
