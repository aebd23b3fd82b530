//! The UDF behind each aggregate function.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::aggregate_doc_sections::DOC_SECTION_APPROXIMATE;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::format_state_name;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, GroupsAccumulator, Signature,
    Volatility,
};

use super::{Constant, Spec};
use crate::accumulate::output::STATE_TYPE;
use crate::accumulate::{Accumulators, WindowLimit};

/// An aggregate of one column, with an optional constant after it.
#[derive(Debug)]
pub(in crate::functions) struct AggregateFunction {
    pub(in crate::functions) spec: Spec,
    pub(in crate::functions) returns: DataType,
    /// Checks the options, and says how to accumulate.
    pub(in crate::functions) plan: fn(&Spec, Options) -> Result<Box<dyn Accumulators>>,
}

pub(in crate::functions) struct Options {
    pub(in crate::functions) constant: Constant,
    pub(in crate::functions) distinct: bool,
}

impl AggregateFunction {
    pub(in crate::functions) fn build(&'static self) -> AggregateUDF {
        AggregateUDF::from(Udaf {
            function: self,
            signature: Signature::user_defined(Volatility::Immutable),
            documentation: self.spec.documentation(DOC_SECTION_APPROXIMATE),
            window_batch_size: None,
        })
    }
}

#[derive(Clone)]
pub(super) struct Udaf {
    function: &'static AggregateFunction,
    signature: Signature,
    documentation: Documentation,
    /// Set for a call that is known to run over a window.
    window_batch_size: Option<usize>,
}

super::identified_by_name!(Udaf);

impl Udaf {
    pub(super) fn plan(&self, options: Options) -> Result<Box<dyn Accumulators>> {
        (self.function.plan)(&self.function.spec, options)
    }

    pub(super) fn over_window(&self, batch_size: usize) -> Self {
        Self { window_batch_size: Some(batch_size), ..self.clone() }
    }

    fn limited(&self, accumulator: Box<dyn Accumulator>) -> Box<dyn Accumulator> {
        match self.window_batch_size {
            Some(batch_size) => {
                Box::new(WindowLimit::new(self.function.spec.name, accumulator, batch_size))
            }
            None => accumulator,
        }
    }

    fn plan_physical(&self, args: &AccumulatorArgs) -> Result<Box<dyn Accumulators>> {
        self.plan(Options {
            constant: Constant::of_physical(args.exprs.get(1))?,
            distinct: args.is_distinct,
        })
    }
}

impl AggregateUDFImpl for Udaf {
    fn name(&self) -> &str {
        self.function.spec.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn documentation(&self) -> Option<&Documentation> {
        Some(&self.documentation)
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        self.function.spec.check_types(types.iter())?;
        Ok(self.function.returns.clone())
    }

    fn is_nullable(&self) -> bool {
        false
    }

    /// The result of no rows, where DataFusion makes no accumulator. It cannot see the constant,
    /// but an empty sketch merges with one of any precision.
    fn default_value(&self, _: &DataType) -> Result<ScalarValue> {
        self.plan(Options { constant: Constant::Absent, distinct: false })?.whole().evaluate()
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        Ok(vec![Arc::new(Field::new(format_state_name(args.name, "sketch"), STATE_TYPE, true))])
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(self.limited(self.plan_physical(&args)?.whole()))
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(self.limited(self.plan_physical(&args)?.sliding()))
    }

    fn groups_accumulator_supported(&self, _: AccumulatorArgs) -> bool {
        true
    }

    fn create_groups_accumulator(
        &self,
        args: AccumulatorArgs,
    ) -> Result<Box<dyn GroupsAccumulator>> {
        Ok(self.plan_physical(&args)?.grouped())
    }
}
