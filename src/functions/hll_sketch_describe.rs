use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, Float64Array, Int32Array, Int64Array, StringArray, StructArray,
};
use datafusion::arrow::datatypes::{DataType, Field, Fields};
use datafusion::error::Result;

use super::framework::{Call, Parameter, Returns, ScalarFunction, Spec};
use crate::core::hll::{Form, SketchView, Summary};

pub(super) static FUNCTION: ScalarFunction = ScalarFunction {
    spec: Spec {
        name: "hll_sketch_describe",
        description: "Checks a sketch in full, and returns a struct of `lg_config_k`, `mode` (list, \
            set or dense), `register_bits` (4, 6 or 8), `size_bytes`, `estimate` and \
            `relative_error` (one standard deviation).",
        parameters: &[Parameter::SKETCH],
        example: (
            "SELECT get_field(hll_sketch_describe(hll_sketch_agg(x)), 'mode')\n\
             FROM VALUES (1), (2) t(x)",
            "list",
        ),
    },
    returns: Returns::Other(|_, _| Ok(DataType::Struct(fields()))),
    invoke,
};

fn fields() -> Fields {
    let fields = [
        ("lg_config_k", DataType::Int32),
        ("mode", DataType::Utf8),
        ("register_bits", DataType::Int32),
        ("size_bytes", DataType::Int64),
        ("estimate", DataType::Int64),
        ("relative_error", DataType::Float64),
    ];
    fields.into_iter().map(|(name, data_type)| Field::new(name, data_type, true)).collect()
}

#[derive(Clone, Copy)]
struct Description {
    lg_k: u8,
    mode: &'static str,
    register_bits: u8,
    size: usize,
    summary: Summary,
}

fn invoke(call: &Call) -> Result<ArrayRef> {
    let rows = call.map(|row| {
        let sketch = row.checked(SketchView::audit(row.stored()))?;
        Ok(Description {
            lg_k: sketch.lg_k().get(),
            mode: match sketch.form() {
                Form::List => "list",
                Form::Set => "set",
                Form::Dense => "dense",
            },
            register_bits: sketch.register_bits(),
            size: row.stored().len(),
            summary: sketch.summary(),
        })
    })?;
    let columns: Vec<ArrayRef> = vec![
        Arc::new(Int32Array::from_iter(column(&rows, |row| i32::from(row.lg_k)))),
        Arc::new(StringArray::from_iter(column(&rows, |row| row.mode))),
        Arc::new(Int32Array::from_iter(column(&rows, |row| i32::from(row.register_bits)))),
        Arc::new(Int64Array::from_iter(column(&rows, |row| row.size as i64))),
        Arc::new(Int64Array::from_iter(column(&rows, |row| row.summary.count()))),
        Arc::new(Float64Array::from_iter(column(&rows, |row| row.summary.relative_error()))),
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
