//! Spark's `concat` is not DataFusion's, and one cluster serves sessions of both kinds. So a plan
//! marks each call of a function that has Spark's meaning.

use std::any::Any;
use std::sync::{Arc, LazyLock};

use datafusion::common::not_impl_err;
use datafusion::error::Result;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::logical_expr::{AggregateUDF, ScalarUDF};

/// It has only the functions that Spark's semantics add or replace.
static SPARK: LazyLock<SessionState> =
    LazyLock::new(|| datafusion_hll::spark::install(SessionStateBuilder::new()).build());

pub(crate) fn scalar(name: &str) -> Option<Arc<ScalarUDF>> {
    SPARK.scalar_functions().get(name).cloned()
}

pub(crate) fn aggregate(name: &str) -> Option<Arc<AggregateUDF>> {
    SPARK.aggregate_functions().get(name).cloned()
}

pub(crate) fn is_scalar(function: &ScalarUDF) -> Result<bool> {
    let kind = |function: &ScalarUDF| (function.inner().as_ref() as &dyn Any).type_id();
    match scalar(function.name()) {
        Some(sparks) if *sparks != *function && kind(&sparks) == kind(function) => not_impl_err!(
            "Spark's {} depends on a setting that cannot be sent to an executor",
            function.name()
        ),
        sparks => Ok(sparks.is_some_and(|sparks| *sparks == *function)),
    }
}

pub(crate) fn is_aggregate(function: &AggregateUDF) -> bool {
    aggregate(function.name()).is_some_and(|sparks| *sparks == *function)
}
