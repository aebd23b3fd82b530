use super::framework::{Parameter, Returns, ScalarFunction, Spec};
use crate::core::bitmap::bit_position;

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "bitmap_bit_position",
        description: "The position of an id in the bitmap of its bucket, from 0 to 32,767.",
        parameters: &[Parameter::ID],
        example: ("SELECT bitmap_bit_position(32770)", "1"),
    },
    returns: Returns::Count,
    invoke: |call| call.map_integers(bit_position),
};
