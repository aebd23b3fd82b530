use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::framework::{AggregateFunction, Constant, Kind, Options, Parameter, Spec};
use crate::ErrorKind;
use crate::accumulate::{Accumulators, Merging};
use crate::core::hll::UnionRules;

pub(super) static FUNCTION: AggregateFunction = AggregateFunction {
    spec: Spec {
        name: "hll_union_agg",
        description: "Merges sketches into one. NULL is ignored, and no rows give an empty sketch. \
            The result starts at the precision of the first sketch that is not empty, and only a \
            dense sketch lowers it.",
        parameters: &[
            Parameter::SKETCH,
            Parameter::optional(
                "allowDifferentLgConfigK",
                Kind::Flag,
                "Whether precisions may differ, a constant. The default, and NULL, are false.",
            ),
        ],
        example: (
            "SELECT hll_sketch_estimate(hll_union_agg(s))\n\
             FROM (SELECT hll_sketch_agg(x) AS s FROM VALUES (1, 7), (2, 7), (2, 8) t(day, x) GROUP BY day)",
            "2",
        ),
    },
    returns: DataType::Binary,
    estimating: Some("hll_union_agg_estimate"),
    plan,
};

fn plan(spec: &Spec, options: Options) -> Result<Box<dyn Accumulators>> {
    let allow_different = match options.constant {
        Constant::Absent => false,
        Constant::Value(flag) => flag == Some(1.0),
        Constant::Varying => {
            let detail = "allowDifferentLgConfigK is not constant. Pass true or false.";
            return Err(spec.error(ErrorKind::NotConstant, detail));
        }
    };
    let rules = UnionRules { allow_different, distinct: options.distinct };
    Ok(Box::new(Merging::new(spec.name, rules, options.outcome())))
}
