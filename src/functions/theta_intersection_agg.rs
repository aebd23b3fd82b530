use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::framework::{AggregateFunction, Options, Parameter, Spec};
use crate::accumulate::{Accumulators, Merging, Outcome};
use crate::core::theta::Intersect;

pub(super) static FUNCTION: AggregateFunction = AggregateFunction {
    spec: Spec {
        name: "theta_intersection_agg",
        description: "A sketch of the values that are in every Theta sketch. NULL is ignored, and no \
            rows give an empty sketch.",
        parameters: &[Parameter::THETA],
        example: (
            "SELECT theta_sketch_estimate(theta_intersection_agg(s))\n\
             FROM (SELECT theta_sketch_agg(x) AS s FROM VALUES (1, 7), (2, 7), (2, 8) t(day, x) GROUP BY day)",
            "1",
        ),
    },
    returns: DataType::Binary,
    estimating: None,
    plan,
};

fn plan(spec: &Spec, _: Options) -> Result<Box<dyn Accumulators>> {
    Ok(Box::new(Merging::new(spec.name, Intersect, Outcome::SKETCH)))
}
