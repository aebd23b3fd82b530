use super::framework::{Parameter, Returns, ScalarFunction, Spec};
use crate::core::bitmap::stored;

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "bitmap_count",
        description: "The number of bits that are set in a bitmap, as a BIGINT. Its sum over the \
            buckets is an exact distinct count.",
        parameters: &[Parameter::BITMAP],
        example: ("SELECT bitmap_count(X'0107')", "4"),
    },
    returns: Returns::Count,
    invoke: |call| call.counts(|row| Ok(stored::count(row.stored()) as i64)),
};
