use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;

use super::framework::{Call, Kind, Parameter, Returns, ScalarFunction, Spec};
use crate::ErrorKind;
use crate::input::collation::Collation;

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "hll_sort_key",
        description: "The bytes by which a collation compares and sorts a string. Planning puts it \
            around a collated column in `GROUP BY`, `ORDER BY`, joins and comparisons.",
        parameters: &[
            Parameter::required("col", Kind::Text, "Strings."),
            Parameter::required("name", Kind::Text, "The name of one of Spark's collations."),
        ],
        example: (
            "SELECT hll_sort_key('a', 'UTF8_LCASE') = hll_sort_key('A', 'UTF8_LCASE')",
            "true",
        ),
    },
    returns: Returns::Other(|_, _| Ok(DataType::Binary)),
    invoke,
};

fn invoke(call: &Call) -> Result<ArrayRef> {
    let names = cast(&call.arguments[1], &DataType::Utf8)?;
    let Some(Some(name)) = names.as_string::<i32>().iter().next().filter(|_| names.len() == 1)
    else {
        return Err(call
            .spec
            .error(ErrorKind::NotConstant, "the collation's name is no constant."));
    };
    let keys = Collation::load(name).and_then(|collation| collation.keys(&call.arguments[0]));
    let keys = keys.map_err(|detail| call.spec.error(ErrorKind::InvalidCollation, detail))?;
    Ok(cast(keys.column(0), &DataType::Binary)?)
}
