use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::framework::{AggregateFunction, Constant, Kind, Options, Parameter, Spec};
use crate::ErrorKind;
use crate::accumulate::{Accumulators, Counting, Outcome};
use crate::core::hllpp::HllPlusPlus;
use crate::core::loglog::{LogLog, Logged};

pub(crate) const DEFAULT_RELATIVE_SD: f64 = 0.05;

pub(super) static FUNCTION: AggregateFunction = AggregateFunction {
    spec: Spec {
        name: "approx_count_distinct",
        description: "Estimates the number of distinct values with HyperLogLog++, as a BIGINT. The \
            count is Spark's in any row order and partitioning. NULL is ignored, and no rows give 0.",
        parameters: &[
            Parameter::required("col", Kind::Any, "Values of any type."),
            Parameter::optional(
                "relativeSD",
                Kind::Fraction,
                "The largest relative standard deviation, a constant from 0.0001 to 0.39. The default is 0.05.",
            ),
        ],
        example: ("SELECT approx_count_distinct(x) FROM VALUES (1), (1), (2), (3) t(x)", "3"),
    },
    returns: DataType::Int64,
    estimating: None,
    plan,
};

fn plan(spec: &Spec, options: Options) -> Result<Box<dyn Accumulators>> {
    const REMEDY: &str = "Pass a constant from 0.0001 to 0.39.";
    let relative_sd = match options.constant {
        Constant::Absent => Some(DEFAULT_RELATIVE_SD),
        Constant::Value(value) => value,
        Constant::Varying => {
            let detail = format!("relativeSD is not constant. {REMEDY}");
            return Err(spec.error(ErrorKind::NotConstant, detail));
        }
    };
    let Some(sketch) = relative_sd.and_then(HllPlusPlus::new) else {
        let value = relative_sd.map_or("NULL".into(), |value| value.to_string());
        let detail = format!("relativeSD is {value}. {REMEDY}");
        return Err(spec.error(ErrorKind::InvalidArgument, detail));
    };
    let empty = Logged::<HllPlusPlus>::new(sketch.precision());
    Ok(Box::new(Counting::new(spec.name, empty, options.collation, Outcome::COUNT)))
}
