use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, Float64Array, Int64Array, StructArray};
use datafusion::arrow::datatypes::{DataType, Field, Fields};
use datafusion::error::Result;

use super::framework::{Call, Parameter, Returns, ScalarFunction, Spec};
use crate::core::theta::{Binomial, Sorted};

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "theta_sketch_describe",
        description: "Checks a Theta sketch in full, and returns a struct of `hashes`, `theta` (the \
            share of the values that were sampled), `is_exact`, `size_bytes`, `estimate` and \
            `relative_error` (one standard deviation).",
        parameters: &[Parameter::THETA],
        example: (
            "SELECT get_field(theta_sketch_describe(theta_sketch_agg(x)), 'hashes')\n\
             FROM generate_series(1, 100000) t(x)",
            "4096",
        ),
    },
    returns: Returns::Other(|_, _| Ok(DataType::Struct(fields()))),
    invoke,
};

fn fields() -> Fields {
    let fields = [
        ("hashes", DataType::Int64),
        ("theta", DataType::Float64),
        ("is_exact", DataType::Boolean),
        ("size_bytes", DataType::Int64),
        ("estimate", DataType::Int64),
        ("relative_error", DataType::Float64),
    ];
    fields.into_iter().map(|(name, data_type)| Field::new(name, data_type, true)).collect()
}

#[derive(Clone, Copy)]
struct Description {
    sample: Binomial,
    size: usize,
    estimate: i64,
}

fn invoke(call: &Call) -> Result<ArrayRef> {
    let rows = call.map(|row| {
        let sketch = row.theta(0)?;
        // Only reading every hash checks them all.
        row.checked(Sorted::of(&sketch))?;
        Ok(Description {
            sample: Binomial::of(&sketch),
            size: row.stored().len(),
            estimate: sketch.estimate(),
        })
    })?;
    let errors = column(&rows, |row| row.sample.relative_error()).map(Option::flatten);
    let columns: Vec<ArrayRef> = vec![
        Arc::new(Int64Array::from_iter(column(&rows, |row| row.sample.hashes as i64))),
        Arc::new(Float64Array::from_iter(column(&rows, |row| row.sample.theta))),
        Arc::new(BooleanArray::from_iter(column(&rows, |row| row.sample.is_exact()))),
        Arc::new(Int64Array::from_iter(column(&rows, |row| row.size as i64))),
        Arc::new(Int64Array::from_iter(column(&rows, |row| row.estimate))),
        Arc::new(Float64Array::from_iter(errors)),
    ];
    let nulls = columns[0].nulls().cloned();
    Ok(Arc::new(StructArray::try_new(fields(), columns, nulls)?))
}

fn column<T>(
    rows: &[Option<Description>],
    field: fn(Description) -> T,
) -> impl Iterator<Item = Option<T>> {
    rows.iter().map(move |row| row.map(field))
}
