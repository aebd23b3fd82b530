use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::framework::{AggregateFunction, Options, Parameter, Spec};
use crate::accumulate::{Accumulators, Merging};
use crate::core::bitmap::And;

pub(super) static FUNCTION: AggregateFunction = AggregateFunction {
    spec: Spec {
        name: "bitmap_and_agg",
        description: "The intersection of bitmaps of one bucket. NULL is ignored, and no rows give a \
            bitmap with all 32,768 bits.",
        parameters: &[Parameter::BITMAP],
        example: ("SELECT bitmap_count(bitmap_and_agg(b)) FROM VALUES (X'03'), (X'06') t(b)", "1"),
    },
    returns: DataType::Binary,
    estimating: Some("bitmap_and_agg_count"),
    plan,
};

fn plan(spec: &Spec, options: Options) -> Result<Box<dyn Accumulators>> {
    Ok(Box::new(Merging::new(spec.name, And {}, options.outcome())))
}
