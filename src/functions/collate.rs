use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::error::Result;

use super::framework::{Call, Kind, Parameter, Returns, ScalarFunction, Spec};
use crate::ErrorKind;
use crate::input::collation::Collation;

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "collate",
        description: "A string's key under a collation, for `hll_sketch_agg` and \
            `approx_count_distinct` to count. Keys of one collation can be compared, grouped and \
            sorted; they cannot be used as text. Under `UTF8_BINARY` it is the plain string.",
        parameters: &[
            Parameter::required("col", Kind::Text, "Strings."),
            Parameter::required(
                "name",
                Kind::Text,
                "The name of one of Spark's collations, as a literal.",
            ),
        ],
        example: (
            "SELECT approx_count_distinct(collate(x, 'UTF8_LCASE')) FROM VALUES ('a'), ('A') t(x)",
            "1",
        ),
    },
    returns: Returns::Other(key_type),
    invoke,
};

fn key_type(spec: &Spec, literals: &[Option<&ScalarValue>]) -> Result<DataType> {
    let Some(name) = literals.get(1).and_then(|name| name.and_then(ScalarValue::try_as_str)?)
    else {
        let detail = "the collation's name is not a string literal. Pass one such as 'UTF8_LCASE'.";
        return Err(spec.error(ErrorKind::NotConstant, detail));
    };
    let collation =
        Collation::load(name).map_err(|why| spec.error(ErrorKind::InvalidCollation, why))?;
    // A string is its own key by bytes, and so stays a string.
    Ok(if collation.is_bytewise() { DataType::Utf8View } else { collation.key_type() })
}

fn invoke(call: &Call) -> Result<ArrayRef> {
    let Some(collation) = Collation::of_keys(call.return_type) else {
        return Ok(cast(&call.arguments[0], call.return_type)?);
    };
    let keys = collation.keys(&call.arguments[0]);
    Ok(Arc::new(keys.map_err(|detail| call.spec.error(ErrorKind::InvalidCollation, detail))?))
}
