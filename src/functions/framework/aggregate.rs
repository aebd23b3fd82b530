//! The UDF behind each aggregate function.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::aggregate_doc_sections::{
    DOC_SECTION_APPROXIMATE, DOC_SECTION_GENERAL,
};
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::format_state_name;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, GroupsAccumulator, ScalarUDF,
    Signature, Volatility,
};

use super::{Constant, Kind, Spec};
use crate::ErrorKind;
use crate::accumulate::output::STATE_TYPE;
use crate::accumulate::{Accumulators, Outcome};
use crate::core::counter::{Estimate, Partial, Storable};
use crate::input::collation::{Collation, collation_of};

/// An aggregate of one column, with an optional constant after it.
#[derive(Debug)]
pub(crate) struct AggregateFunction {
    pub(crate) spec: Spec,
    pub(crate) returns: DataType,
    /// Its name in a plan where it gives its sketch's estimate instead, if it can.
    pub(crate) estimating: Option<&'static str>,
    /// Checks the options, and says how to accumulate.
    pub(crate) plan: fn(&Spec, Options) -> Result<Box<dyn Accumulators>>,
}

pub(crate) struct Options {
    pub(crate) constant: Constant,
    pub(crate) distinct: bool,
    /// That of the column, if its field is marked with one.
    pub(crate) collation: Option<Collation>,
    estimates: bool,
}

impl Options {
    /// For a function that has an [`AggregateFunction::estimating`] form.
    pub(crate) fn outcome<S: Partial + Storable + Estimate>(&self) -> Outcome<S> {
        if self.estimates { Outcome::COUNT } else { Outcome::SKETCH }
    }
}

impl AggregateFunction {
    pub(crate) fn build(&'static self) -> AggregateUDF {
        let section =
            if self.makes_bitmaps() { DOC_SECTION_GENERAL } else { DOC_SECTION_APPROXIMATE };
        AggregateUDF::from(Udaf {
            function: self,
            signature: Signature::user_defined(Volatility::Immutable),
            documentation: self.spec.documentation(section),
            window: None,
            estimates: false,
        })
    }

    fn makes_bitmaps(&self) -> bool {
        matches!(self.spec.parameters[0].kind, Kind::Bitmap | Kind::Long)
    }
}

#[derive(Clone)]
pub(crate) struct Udaf {
    function: &'static AggregateFunction,
    signature: Signature,
    documentation: Documentation,
    /// Set for a call that is known to run over a window.
    window: Option<Window>,
    /// Set by the optimizer, for a call whose sketch is only estimated.
    estimates: bool,
}

/// What planning knows of a window, and DataFusion does not tell its aggregate.
#[derive(Clone)]
pub(crate) struct Window {
    pub(crate) constant: Constant,
    /// Goes around each accumulator.
    pub(crate) wrap: Arc<Wrap>,
}

type Wrap = dyn Fn(Box<dyn Accumulator>) -> Box<dyn Accumulator> + Send + Sync;

super::identified_by_name!(Udaf);

impl Udaf {
    pub(crate) fn sql_name(&self) -> &'static str {
        self.function.spec.name
    }

    /// The function that counts what this one makes.
    pub(crate) fn estimator(&self) -> Arc<ScalarUDF> {
        match self.function.spec.parameters[0].kind {
            _ if self.function.makes_bitmaps() => crate::bitmap_count_udf(),
            Kind::ThetaCountable | Kind::ThetaSketch => crate::theta_sketch_estimate_udf(),
            _ => crate::hll_sketch_estimate_udf(),
        }
    }

    pub(crate) fn check(&self, constant: Constant) -> Result<()> {
        self.plan(constant).map(drop)
    }

    pub(crate) fn over(&self, window: Window) -> Self {
        Self { window: Some(window), ..self.clone() }
    }

    pub(crate) fn estimating(&self) -> Option<Self> {
        let can = self.function.estimating.is_some() && !self.estimates;
        can.then(|| Self { estimates: true, ..self.clone() })
    }

    fn wrapped(&self, accumulator: Box<dyn Accumulator>) -> Box<dyn Accumulator> {
        match &self.window {
            Some(window) => (window.wrap)(accumulator),
            None => accumulator,
        }
    }

    fn plan(&self, constant: Constant) -> Result<Box<dyn Accumulators>> {
        let options =
            Options { constant, distinct: false, collation: None, estimates: self.estimates };
        (self.function.plan)(&self.function.spec, options)
    }

    fn plan_physical(&self, args: &AccumulatorArgs) -> Result<Box<dyn Accumulators>> {
        let spec = &self.function.spec;
        let collation = collation_of(&args.expr_fields[0]).map(Collation::load).transpose();
        let options = Options {
            constant: Constant::of_physical(args.exprs.get(1))?,
            distinct: args.is_distinct,
            collation: collation.map_err(|why| spec.error(ErrorKind::InvalidCollation, why))?,
            estimates: self.estimates,
        };
        (self.function.plan)(spec, options)
    }
}

impl AggregateUDFImpl for Udaf {
    fn name(&self) -> &str {
        self.function.estimating.filter(|_| self.estimates).unwrap_or(self.sql_name())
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
        Ok(if self.estimates { DataType::Int64 } else { self.function.returns.clone() })
    }

    /// No result is NULL, but an estimate has the field of the function that it stands for.
    fn is_nullable(&self) -> bool {
        self.estimates
    }

    /// The result of no rows, where DataFusion makes no accumulator. Where the constant is not
    /// known, the default serves: an empty sketch merges with one of any precision.
    fn default_value(&self, _: &DataType) -> Result<ScalarValue> {
        let constant = self.window.as_ref().map_or(Constant::Absent, |window| window.constant);
        self.plan(constant)?.whole().evaluate()
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        Ok(vec![Arc::new(Field::new(format_state_name(args.name, "sketch"), STATE_TYPE, true))])
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(self.wrapped(self.plan_physical(&args)?.whole()))
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(self.wrapped(self.plan_physical(&args)?.sliding()))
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
