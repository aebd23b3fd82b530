use super::framework::{Parameter, Returns, ScalarFunction, Spec};
use crate::core::bitmap::bucket_number;

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "bitmap_bucket_number",
        description: "The bucket of an id. Each has 32,768 ids, which share a bitmap: 1 to 32,768 are \
            in bucket 1.",
        parameters: &[Parameter::ID],
        example: ("SELECT bitmap_bucket_number(32770)", "2"),
    },
    returns: Returns::Count,
    invoke: |call| call.map_integers(bucket_number),
};
