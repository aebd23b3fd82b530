use datafusion::arrow::array::ArrayRef;
use datafusion::error::Result;

use super::framework::{Call, Kind, Parameter, Returns, ScalarFunction, Spec};
use crate::core::hll::Sketch;

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "hll_sketch_compact",
        description: "The sketch in its smallest standard form, about half the bytes before \
            any compression. At the same precision the estimate is unchanged.",
        parameters: &[
            Parameter::SKETCH,
            Parameter::optional(
                "lgConfigK",
                Kind::LgK,
                "A precision to lower the sketch to. One that is lower already keeps its own.",
            ),
        ],
        example: (
            "SELECT get_field(hll_sketch_describe(hll_sketch_compact(hll_sketch_agg(x))), 'size_bytes')\n\
             FROM generate_series(1, 100000) t(x)",
            "2092",
        ),
    },
    returns: Returns::Sketch,
    invoke,
};

fn invoke(call: &Call) -> Result<ArrayRef> {
    call.sketches(Sketch::write_compact, |row| {
        let source = row.sketch(0)?;
        Ok(Sketch::reduced(&source, row.lg_k()?.unwrap_or(source.lg_k())))
    })
}
