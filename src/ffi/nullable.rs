//! Twins of the aggregates that may return NULL, which [`super::empty_input`] calls for.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::Result;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, GroupsAccumulator, Signature,
};

/// Every aggregate function, and for each a twin that [`rewrite`](super::rewrite) may call.
pub fn aggregate_functions() -> Vec<Arc<AggregateUDF>> {
    let with_twin = |original: Arc<AggregateUDF>| {
        let twin = Nullable { name: twin_name(original.name()), original: Arc::clone(&original) };
        [original, Arc::new(twin.into())]
    };
    crate::aggregate_functions().into_iter().flat_map(with_twin).collect()
}

pub(super) fn twin_name(aggregate: &str) -> String {
    format!("{aggregate}_nullable")
}

/// An aggregate under another name, declared nullable and otherwise the same.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Nullable {
    name: String,
    original: Arc<AggregateUDF>,
}

impl AggregateUDFImpl for Nullable {
    fn name(&self) -> &str {
        &self.name
    }

    fn is_nullable(&self) -> bool {
        true
    }

    fn return_field(&self, arg_fields: &[FieldRef]) -> Result<FieldRef> {
        let field = Arc::unwrap_or_clone(self.original.return_field(arg_fields)?);
        Ok(Arc::new(field.with_nullable(true)))
    }

    fn return_type(&self, arg_types: &[DataType]) -> Result<DataType> {
        self.original.return_type(arg_types)
    }

    fn signature(&self) -> &Signature {
        self.original.signature()
    }

    fn coerce_types(&self, arg_types: &[DataType]) -> Result<Vec<DataType>> {
        self.original.coerce_types(arg_types)
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        self.original.state_fields(args)
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        self.original.accumulator(args)
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        self.original.create_sliding_accumulator(args)
    }

    fn groups_accumulator_supported(&self, args: AccumulatorArgs) -> bool {
        self.original.groups_accumulator_supported(args)
    }

    fn create_groups_accumulator(
        &self,
        args: AccumulatorArgs,
    ) -> Result<Box<dyn GroupsAccumulator>> {
        self.original.create_groups_accumulator(args)
    }

    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        self.original.order_sensitivity()
    }

    fn supports_null_handling_clause(&self) -> bool {
        self.original.supports_null_handling_clause()
    }
}
