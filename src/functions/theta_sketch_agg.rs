use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::framework::{AggregateFunction, Kind, Options, Parameter, Spec};
use crate::accumulate::{Accumulators, Counting};
use crate::core::theta::Sample;

pub(super) static FUNCTION: AggregateFunction = AggregateFunction {
    spec: Spec {
        name: "theta_sketch_agg",
        description: "Builds a Theta sketch of the distinct values, as BINARY. Its bytes are Spark's in \
            any row order and partitioning. NULL and empty values are ignored.",
        parameters: &[
            Parameter::required(
                "col",
                Kind::ThetaCountable,
                "Integers, floats, strings, binary, or arrays of INT or BIGINT.",
            ),
            Parameter::LG_NOM_ENTRIES,
        ],
        example: (
            "SELECT theta_sketch_estimate(theta_sketch_agg(x, 14)) FROM VALUES (1), (1), (2) t(x)",
            "2",
        ),
    },
    returns: DataType::Binary,
    estimating: Some("theta_sketch_agg_estimate"),
    plan,
};

fn plan(spec: &Spec, options: Options) -> Result<Box<dyn Accumulators>> {
    let empty = Sample::new(spec.lg_nom_entries(options.constant)?);
    Ok(Box::new(Counting::new(spec.name, empty, options.collation, options.outcome())))
}
