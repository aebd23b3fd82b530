//! Variances, covariances and regressions. DataFusion's differ from Spark's on NaN and on constant
//! input, and its grouped `corr` loses the digits of values far from zero.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::functions_aggregate::{correlation, covariance, regr, stddev, variance};
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::format_state_name;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, GroupsAccumulator, Signature,
    Volatility,
};

use super::doubles::{as_doubles, scalar};
use super::frame::sliding;
use super::moments::{Finish, Moments, PARTS, Running};
use crate::spark::semantics::kernel::refusal;

/// DataFusion's function, for its names; the number of arguments; and the value.
type Definition = (fn() -> Arc<AggregateUDF>, usize, Finish);

const STATISTICS: &[Definition] = &[
    (variance::var_pop_udaf, 1, |m| (m.n > 0.0).then_some(m.xx / m.n)),
    (variance::var_samp_udaf, 1, |m| (m.n > 1.0).then_some(m.xx / (m.n - 1.0))),
    (stddev::stddev_pop_udaf, 1, |m| (m.n > 0.0).then(|| (m.xx / m.n).sqrt())),
    (stddev::stddev_udaf, 1, |m| (m.n > 1.0).then(|| (m.xx / (m.n - 1.0)).sqrt())),
    (covariance::covar_pop_udaf, 2, |m| (m.n > 0.0).then_some(m.xy / m.n)),
    (covariance::covar_samp_udaf, 2, |m| (m.n > 1.0).then_some(m.xy / (m.n - 1.0))),
    (correlation::corr_udaf, 2, correlation_of),
    (regr::regr_count_udaf, 2, |m| Some(m.n)),
    (regr::regr_avgx_udaf, 2, |m| (m.n > 0.0).then_some(m.x)),
    (regr::regr_avgy_udaf, 2, |m| (m.n > 0.0).then_some(m.y)),
    (regr::regr_sxx_udaf, 2, |m| (m.n > 0.0).then_some(m.xx)),
    (regr::regr_syy_udaf, 2, |m| (m.n > 0.0).then_some(m.yy)),
    (regr::regr_sxy_udaf, 2, |m| (m.n > 0.0).then_some(m.xy)),
    (regr::regr_slope_udaf, 2, |m| (m.xx != 0.0).then_some(m.yx / m.xx)),
    (regr::regr_intercept_udaf, 2, |m| (m.xx != 0.0).then_some(m.y - m.yx / m.xx * m.x)),
    (regr::regr_r2_udaf, 2, |m| {
        (m.xx != 0.0).then(|| if m.yy == 0.0 { 1.0 } else { m.xy * m.xy / (m.xx * m.yy) })
    }),
];

fn correlation_of(m: &Moments) -> Option<f64> {
    (m.n > 1.0 && m.xx != 0.0 && m.yy != 0.0).then(|| m.xy / (m.xx * m.yy).sqrt())
}

pub(super) fn functions() -> Vec<AggregateUDF> {
    let function = |index: usize| {
        let signature = Signature::user_defined(Volatility::Immutable);
        AggregateUDF::new_from_impl(Statistic { index, native: (STATISTICS[index].0)(), signature })
    };
    (0..STATISTICS.len()).map(function).collect()
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Statistic {
    index: usize,
    native: Arc<AggregateUDF>,
    signature: Signature,
}

impl Statistic {
    fn finish(&self) -> Finish {
        STATISTICS[self.index].2
    }

    fn running<S: Default>(&self, args: &AccumulatorArgs) -> Result<Running<S>> {
        if args.is_distinct {
            let form = format!("{}(DISTINCT …) beside other aggregates", self.name());
            return Err(refusal(form, "Select the distinct values in a subquery."));
        }
        let returns = args.return_type().clone();
        Ok(Running { moments: S::default(), finish: self.finish(), returns })
    }
}

impl AggregateUDFImpl for Statistic {
    fn name(&self) -> &str {
        self.native.name()
    }

    fn aliases(&self) -> &[String] {
        self.native.aliases()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        as_doubles(self.name(), types, STATISTICS[self.index].1)
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(if self.name() == "regr_count" { DataType::Int64 } else { DataType::Float64 })
    }

    fn default_value(&self, returns: &DataType) -> Result<ScalarValue> {
        Ok(scalar(self.finish()(&Moments::default()), returns))
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        let field = |part: &str| {
            Arc::new(Field::new(format_state_name(args.name, part), DataType::Float64, true))
        };
        Ok(PARTS.map(field).into())
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(self.running::<Moments>(&args)?))
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let finish = self.finish();
        sliding(&args, move |rows| finish(&Moments::of(rows.iter().copied())))
    }

    fn groups_accumulator_supported(&self, _: AccumulatorArgs) -> bool {
        true
    }

    fn create_groups_accumulator(
        &self,
        args: AccumulatorArgs,
    ) -> Result<Box<dyn GroupsAccumulator>> {
        Ok(Box::new(self.running::<Vec<Moments>>(&args)?))
    }

    fn documentation(&self) -> Option<&Documentation> {
        self.native.documentation()
    }
}
