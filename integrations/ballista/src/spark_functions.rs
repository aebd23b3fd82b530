//! Spark's `concat` is not DataFusion's, and one cluster serves sessions of both kinds. So a plan
//! gives each function that has Spark's meaning by its place in a list, which all processes share.

use std::any::Any;
use std::sync::{Arc, LazyLock};

use datafusion::common::not_impl_err;
use datafusion::error::Result;
use datafusion::logical_expr::{AggregateUDF, ScalarUDF, WindowUDF};
use datafusion_hll::spark::{
    aggregate_implementations, scalar_implementations, window_implementations,
};

static SCALARS: LazyLock<Vec<Arc<ScalarUDF>>> = LazyLock::new(scalar_implementations);
static AGGREGATES: LazyLock<Vec<Arc<AggregateUDF>>> = LazyLock::new(aggregate_implementations);
static WINDOWS: LazyLock<Vec<Arc<WindowUDF>>> = LazyLock::new(window_implementations);

pub(crate) fn scalar(name: &str, place: usize) -> Option<Arc<ScalarUDF>> {
    SCALARS.get(place).filter(|it| it.name() == name).cloned()
}

pub(crate) fn aggregate(name: &str, place: usize) -> Option<Arc<AggregateUDF>> {
    AGGREGATES.get(place).filter(|it| it.name() == name).cloned()
}

pub(crate) fn window(name: &str, place: usize) -> Option<Arc<WindowUDF>> {
    WINDOWS.get(place).filter(|it| it.name() == name).cloned()
}

pub(crate) fn place_of_scalar(function: &ScalarUDF) -> Result<Option<usize>> {
    let kind = |function: &ScalarUDF| (function.inner().as_ref() as &dyn Any).type_id();
    let is_alike = |it: &Arc<ScalarUDF>| it.name() == function.name() && kind(it) == kind(function);
    match SCALARS.iter().position(|it| **it == *function) {
        None if SCALARS.iter().any(is_alike) => not_impl_err!(
            "Spark's {} depends on a setting that cannot be sent to an executor",
            function.name()
        ),
        place => Ok(place),
    }
}

pub(crate) fn place_of_aggregate(function: &AggregateUDF) -> Option<usize> {
    AGGREGATES.iter().position(|it| **it == *function)
}

pub(crate) fn place_of_window(function: &WindowUDF) -> Option<usize> {
    WINDOWS.iter().position(|it| **it == *function)
}
