use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::framework::{Call, Parameter, Returns, ScalarFunction, Spec};
use crate::core::hll::Summary;

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "hll_sketch_estimate",
        description: "The estimated number of distinct values in a sketch, as a BIGINT.",
        parameters: &[Parameter::SKETCH],
        example: (
            "SELECT hll_sketch_estimate(hll_sketch_agg(x)) FROM VALUES ('a'), ('b'), ('a') t(x)",
            "2",
        ),
    },
    returns: Returns::Count,
    invoke,
};

fn invoke(call: &Call) -> Result<ArrayRef> {
    call.counts(|row| row.checked(Summary::count_of(row.stored())))
}
