use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::framework::{Call, Kind, Parameter, Returns, ScalarFunction, Spec};
use crate::core::theta::Sorted;

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "theta_sketch_compact",
        description: "The Theta sketch in its smallest standard form, with fewer hashes if a size \
            is given.",
        parameters: &[
            Parameter::THETA,
            Parameter::optional(
                "lgNomEntries",
                Kind::LgNomEntries,
                "From 4 to 26. The result keeps at most 2^lgNomEntries hashes. By default it keeps all.",
            ),
        ],
        example: (
            "SELECT theta_sketch_compact(theta_sketch_agg(x), 9) = theta_sketch_agg(x, 9)\n\
             FROM generate_series(1, 100000) t(x)",
            "true",
        ),
    },
    returns: Returns::Sketch,
    invoke,
};

fn invoke(call: &Call) -> Result<ArrayRef> {
    let has_size = call.arguments.len() > 1;
    call.sketches(Sorted::write, |row| {
        let mut sketch = row.checked(Sorted::of(&row.theta(0)?))?;
        if has_size {
            sketch.trim(row.lg_nom_entries()?);
        }
        Ok(sketch)
    })
}
