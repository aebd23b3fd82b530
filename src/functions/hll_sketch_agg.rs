use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::framework::{AggregateFunction, Constant, Kind, Options, Parameter, Spec};
use crate::ErrorKind;
use crate::accumulate::{Accumulators, Counting};
use crate::core::hll::{LgK, Sketch};
use crate::core::loglog::Logged;

pub(super) static FUNCTION: AggregateFunction = AggregateFunction {
    spec: Spec {
        name: "hll_sketch_agg",
        description: "Builds a sketch of the distinct values, as BINARY. NULL and empty values are \
            ignored, and no rows give an empty sketch.",
        parameters: &[
            Parameter::required(
                "col",
                Kind::Countable,
                "Integers, strings or binary. An integer counts alike at any width, but not like its text.",
            ),
            Parameter::optional(
                "lgConfigK",
                Kind::LgK,
                "The precision, a constant from 4 to 21. A sketch takes up to 2^lgConfigK + 40 bytes. \
                 The default is 12.",
            ),
        ],
        example: (
            "SELECT hll_sketch_estimate(hll_sketch_agg(x, 14)) FROM VALUES (1), (1), (2) t(x)",
            "2",
        ),
    },
    returns: DataType::Binary,
    estimating: Some("hll_sketch_agg_estimate"),
    plan,
};

fn plan(spec: &Spec, options: Options) -> Result<Box<dyn Accumulators>> {
    let lg_k = match options.constant {
        Constant::Absent => LgK::DEFAULT,
        Constant::Value(value) => spec.lg_k(value)?,
        Constant::Varying => {
            let detail = "lgConfigK is not constant. Pass a constant from 4 to 21.";
            return Err(spec.error(ErrorKind::LgKNotConstant, detail));
        }
    };
    let empty = Logged::<Sketch>::new(lg_k.get());
    Ok(Box::new(Counting::new(spec.name, empty, options.collation, options.outcome())))
}
