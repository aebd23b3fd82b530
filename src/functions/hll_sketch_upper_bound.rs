use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::framework::{Call, Parameter, Returns, ScalarFunction, Spec};

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "hll_sketch_upper_bound",
        description: "DataSketches' upper bound on the number of distinct values, rounded up to a \
            BIGINT.",
        parameters: &[Parameter::SKETCH, Parameter::DEVIATIONS],
        example: (
            "SELECT hll_sketch_upper_bound(hll_sketch_agg(x), 3)\n\
             FROM generate_series(1, 100000) t(x)",
            "105132",
        ),
    },
    returns: Returns::Count,
    invoke,
};

fn invoke(call: &Call) -> Result<ArrayRef> {
    call.counts(|row| Ok(row.summary()?.upper_bound(row.deviations()?).ceil() as i64))
}
