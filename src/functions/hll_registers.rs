//! The two halves of `approx_count_distinct`, between which a materialized view stores its sketch.

use std::sync::{Arc, LazyLock};

use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::logical_expr::AggregateUDF;

use super::framework::{AggregateFunction, Constant, Kind, Parameter, Spec};
use crate::ErrorKind;
use crate::accumulate::{Counting, Merging, Outcome};
use crate::core::hllpp::HllPlusPlus;
use crate::core::hllpp::stored::{PRECISIONS, Reunite};
use crate::core::loglog::Logged;

pub(crate) static STORE: LazyLock<Arc<AggregateUDF>> = LazyLock::new(|| Arc::new(AGG.build()));
pub(crate) static COUNT: LazyLock<Arc<AggregateUDF>> = LazyLock::new(|| Arc::new(ESTIMATE.build()));

const PRECISION: Parameter =
    Parameter::required("precision", Kind::LgK, "The base-2 logarithm of the number of registers.");

static AGG: AggregateFunction = AggregateFunction {
    spec: Spec {
        name: "hll_registers_agg",
        description: "The sketch of `approx_count_distinct`, as a materialized view stores it.",
        parameters: &[Parameter::required("col", Kind::Any, "Values of any type."), PRECISION],
        example: ("SELECT hll_registers_agg(NULL, 9)", "09"),
    },
    returns: DataType::Binary,
    estimating: None,
    plan: |spec, options| {
        let empty = Logged::<HllPlusPlus>::new(precision(spec, options.constant)?);
        Ok(Box::new(Counting::new(spec.name, empty, options.collation, Outcome::SKETCH)))
    },
};

static ESTIMATE: AggregateFunction = AggregateFunction {
    spec: Spec {
        name: "hll_registers_count",
        description: "The `approx_count_distinct` of all that the stored sketches have seen.",
        parameters: &[Parameter::SKETCH, PRECISION],
        example: ("SELECT hll_registers_count(X'09', 9)", "0"),
    },
    returns: DataType::Int64,
    estimating: None,
    plan: |spec, options| {
        let rules = Reunite(precision(spec, options.constant)?);
        Ok(Box::new(Merging::new(spec.name, rules, Outcome::COUNT)))
    },
};

fn precision(spec: &Spec, constant: Constant) -> Result<u8> {
    match constant {
        Constant::Value(Some(value)) if PRECISIONS.contains(&(value as u8)) => Ok(value as u8),
        _ => Err(spec.error(ErrorKind::InvalidArgument, "the precision is not from 4 to 27.")),
    }
}
