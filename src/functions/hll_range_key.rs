use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::plan_err;
use datafusion::error::Result;

use super::framework::Retype;
use crate::input::value_type;

pub(super) static FUNCTION: Retype = Retype {
    name: "hll_range_key",
    description: "A date as its number of days, or a number as it is. Planning puts it around the \
        order of a window whose RANGE is a bare number.",
    example: ("SELECT hll_range_key(DATE '1970-01-08')", "7"),
    field: |field: Field| match is_date(field.data_type())? {
        true => Ok(field.with_data_type(DataType::Int32)),
        false => Ok(field),
    },
};

/// Whether a bare number in a `RANGE` over this type means days.
pub(crate) fn is_date(key: &DataType) -> Result<bool> {
    match value_type(key) {
        DataType::Timestamp(..) => plan_err!(
            "a RANGE frame over a timestamp needs a unit. Write an INTERVAL, as in \
             RANGE BETWEEN INTERVAL '6' DAY PRECEDING AND CURRENT ROW."
        ),
        other => Ok(matches!(other, DataType::Date32 | DataType::Date64)),
    }
}
