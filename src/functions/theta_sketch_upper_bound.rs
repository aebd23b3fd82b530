use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::framework::{Call, Parameter, Returns, ScalarFunction, Spec};
use crate::core::theta::{Binomial, ThetaView};

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "theta_sketch_upper_bound",
        description: "DataSketches' upper bound on the number of distinct values in a Theta sketch, \
            rounded up to a BIGINT.",
        parameters: &[Parameter::THETA, Parameter::DEVIATIONS],
        example: (
            "SELECT theta_sketch_upper_bound(theta_sketch_agg(x), 3)\n\
             FROM generate_series(1, 100000) t(x)",
            "102662",
        ),
    },
    returns: Returns::Count,
    invoke,
};

fn invoke(call: &Call) -> Result<ArrayRef> {
    call.counts(|row| {
        let sketch = row.checked(ThetaView::parse(row.stored()))?;
        Ok(Binomial::of(&sketch).upper_bound(row.deviations()?).ceil() as i64)
    })
}
