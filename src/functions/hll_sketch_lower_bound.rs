use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::framework::{Call, Parameter, Returns, ScalarFunction, Spec};

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "hll_sketch_lower_bound",
        description: "DataSketches' lower bound on the number of distinct values, rounded down to a \
            BIGINT.",
        parameters: &[Parameter::SKETCH, Parameter::DEVIATIONS],
        example: (
            "SELECT hll_sketch_lower_bound(hll_sketch_agg(x), 3)\n\
             FROM generate_series(1, 100000) t(x)",
            "97314",
        ),
    },
    returns: Returns::Count,
    invoke,
};

fn invoke(call: &Call) -> Result<ArrayRef> {
    call.counts(|row| Ok(row.summary()?.lower_bound(row.deviations()?).floor() as i64))
}
