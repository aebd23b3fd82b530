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
pub(crate) struct AggregateFunction {
    pub(crate) spec: Spec,
    pub(crate) returns: DataType,
    /// Checks the options, and says how to accumulate.
    pub(crate) plan: fn(&Spec, Options) -> Result<Box<dyn Accumulators>>,
}

pub(crate) struct Options {
    pub(crate) constant: Constant,
    pub(crate) distinct: bool,
}

impl AggregateFunction {
    pub(crate) fn build(&'static self) -> AggregateUDF {
        AggregateUDF::from(Udaf {
            function: self,
            signature: Signature::user_defined(Volatility::Immutable),
            documentation: self.spec.documentation(DOC_SECTION_APPROXIMATE),
            window: None,
        })
    }
}

#[derive(Clone)]
pub(super) struct Udaf {
    function: &'static AggregateFunction,
    signature: Signature,
    documentation: Documentation,
    /// Set for a call that is known to run over a window.
    window: Option<Window>,
}

/// What planning knows of a window, and DataFusion does not tell its aggregate.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) constant: Constant,
    pub(super) batch_size: usize,
}

super::identified_by_name!(Udaf);

impl Udaf {
    pub(super) fn plan(&self, constant: Constant, distinct: bool) -> Result<Box<dyn Accumulators>> {
        (self.function.plan)(&self.function.spec, Options { constant, distinct })
    }

    pub(super) fn over(&self, window: Window) -> Self {
        Self { window: Some(window), ..self.clone() }
    }

    fn limited(&self, accumulator: Box<dyn Accumulator>) -> Box<dyn Accumulator> {
        match self.window {
            Some(window) => {
                Box::new(WindowLimit::new(self.function.spec.name, accumulator, window.batch_size))
            }
            None => accumulator,
        }
    }

    fn plan_physical(&self, args: &AccumulatorArgs) -> Result<Box<dyn Accumulators>> {
        self.plan(Constant::of_physical(args.exprs.get(1))?, args.is_distinct)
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

    /// The result of no rows, where DataFusion makes no accumulator. Where the constant is not
    /// known, the default serves: an empty sketch merges with one of any precision.
    fn default_value(&self, _: &DataType) -> Result<ScalarValue> {
        let constant = self.window.map_or(Constant::Absent, |window| window.constant);
        self.plan(constant, false)?.whole().evaluate()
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
