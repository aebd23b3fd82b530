use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::framework::{AggregateFunction, Options, Parameter, Spec};
use crate::accumulate::{Accumulators, Merging};
use crate::core::theta::Unite;

pub(super) static FUNCTION: AggregateFunction = AggregateFunction {
    spec: Spec {
        name: "theta_union_agg",
        description: "The union of Theta sketches of any sizes. NULL is ignored, and no rows give an \
            empty sketch.",
        parameters: &[Parameter::THETA, Parameter::LG_NOM_ENTRIES],
        example: (
            "SELECT theta_sketch_estimate(theta_union_agg(s))\n\
             FROM (SELECT theta_sketch_agg(x) AS s FROM VALUES (1, 7), (2, 7), (2, 8) t(day, x) GROUP BY day)",
            "2",
        ),
    },
    returns: DataType::Binary,
    estimating: Some("theta_union_agg_estimate"),
    plan,
};

fn plan(spec: &Spec, options: Options) -> Result<Box<dyn Accumulators>> {
    let unite = Unite(spec.lg_nom_entries(options.constant)?);
    Ok(Box::new(Merging::new(spec.name, unite, options.outcome())))
}
