use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::framework::{Call, Parameter, Returns, ScalarFunction, Spec};
use crate::core::hll::overlap::Overlap;
use crate::core::scratch::Scratch;

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "hll_intersection_estimate",
        description: "The estimated number of values in both sets, as a BIGINT. It is \
            never negative, and exact while both sketches are sparse.",
        parameters: &Parameter::PAIR,
        example: (
            "SELECT hll_intersection_estimate(hll_sketch_agg(x), hll_sketch_agg(y))\n\
             FROM VALUES (1, 3), (2, 4), (3, 5) t(x, y)",
            "1",
        ),
    },
    returns: Returns::Count,
    invoke,
};

fn invoke(call: &Call) -> Result<ArrayRef> {
    let mut scratch = Scratch::default();
    call.counts(|row| {
        Ok(Overlap::of(&*row.sketch(0)?, &*row.sketch(1)?, &mut scratch).both.round() as i64)
    })
}
