use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::framework::{AggregateFunction, Kind, Options, Parameter, Spec};
use crate::accumulate::{Accumulators, Marking};

pub(super) static FUNCTION: AggregateFunction = AggregateFunction {
    spec: Spec {
        name: "bitmap_construct_agg",
        description: "Builds a bitmap of the positions, as 4,096 bytes of BINARY. Group by \
            bitmap_bucket_number. NULL is ignored, and no rows give a bitmap with no bits.",
        parameters: &[Parameter::required(
            "position",
            Kind::Long,
            "From 0 to 32,767, as bitmap_bit_position gives it.",
        )],
        example: (
            "SELECT bitmap_count(bitmap_construct_agg(bitmap_bit_position(id)))\n\
             FROM VALUES (1), (1), (2) t(id) GROUP BY bitmap_bucket_number(id)",
            "2",
        ),
    },
    returns: DataType::Binary,
    estimating: Some("bitmap_construct_agg_count"),
    plan,
};

fn plan(spec: &Spec, options: Options) -> Result<Box<dyn Accumulators>> {
    Ok(Box::new(Marking::new(spec.name, options.outcome())))
}
