//! The implementations that the table names. They are looked up here and not in a session, where a
//! name stands for whichever function was registered last.

use std::collections::HashMap;
use std::iter::once;
use std::sync::{Arc, LazyLock};

use datafusion::execution::SessionStateDefaults;
use datafusion::logical_expr::{AggregateUDF, ScalarUDF, WindowUDF};

use super::form::By;
use super::kernel::Kernel;
use super::{casts, kernels};

type ByName<T> = HashMap<String, Arc<T>>;

struct Library {
    scalars: ByName<ScalarUDF>,
    aggregates: ByName<AggregateUDF>,
}

static DATAFUSION: LazyLock<Library> = LazyLock::new(|| {
    let scalars = SessionStateDefaults::default_scalar_functions();
    Library::new(scalars, SessionStateDefaults::default_aggregate_functions())
});

static DATAFUSION_SPARK: LazyLock<Library> = LazyLock::new(|| {
    let scalars = datafusion_spark::all_default_scalar_functions();
    Library::new(scalars, datafusion_spark::all_default_aggregate_functions())
});

static OURS: LazyLock<Library> =
    LazyLock::new(|| Library::new(Vec::new(), kernels::numbers::aggregates()));

impl Library {
    fn new(scalars: Vec<Arc<ScalarUDF>>, aggregates: Vec<Arc<AggregateUDF>>) -> Self {
        let mut library = Self { scalars: ByName::new(), aggregates: ByName::new() };
        for function in &scalars {
            let names = names(function.name(), function.aliases());
            library.scalars.extend(names.map(|name| (name.to_owned(), Arc::clone(function))));
        }
        for function in &aggregates {
            let names = names(function.name(), function.aliases());
            library.aggregates.extend(names.map(|name| (name.to_owned(), Arc::clone(function))));
        }
        library
    }

    fn of(by: &By) -> Option<&'static Self> {
        match by {
            By::DataFusion => Some(&*DATAFUSION),
            By::DataFusionSpark => Some(&*DATAFUSION_SPARK),
            By::Aggregate => Some(&*OURS),
            By::Kernel(_) | By::Rewrite(_) | By::Own => None,
        }
    }
}

pub(super) fn names<'a>(name: &'a str, aliases: &'a [String]) -> impl Iterator<Item = &'a str> {
    once(name).chain(aliases.iter().map(String::as_str))
}

pub(super) fn scalar(by: &By, name: &str) -> Option<&'static Arc<ScalarUDF>> {
    Library::of(by)?.scalars.get(name)
}

pub(super) fn aggregate(by: &By, name: &str) -> Option<&'static Arc<AggregateUDF>> {
    Library::of(by)?.aggregates.get(name)
}

/// Those of `datafusion-spark`, with ours in place of any of the same name, so that it does not
/// matter which are registered last.
pub(super) fn spark_scalars() -> Vec<Arc<ScalarUDF>> {
    let ours = crate::scalar_functions();
    let preferred = |theirs: Arc<ScalarUDF>| {
        ours.iter().find(|it| it.name() == theirs.name()).cloned().unwrap_or(theirs)
    };
    datafusion_spark::all_default_scalar_functions().into_iter().map(preferred).collect()
}

/// The scalar functions that a plan may call under Spark's semantics, beyond DataFusion's own. A
/// process that is sent such a plan needs them. They come in the same order in every run, and two
/// may have one name.
///
/// ```
/// let functions = datafusion_hll::spark::scalar_implementations();
/// assert!(functions.iter().any(|function| function.name() == "spark_cast"));
/// ```
pub fn scalar_implementations() -> Vec<Arc<ScalarUDF>> {
    let ours = kernels::all().map(Kernel::udf).chain(casts::functions());
    ours.chain(spark_scalars()).collect()
}

/// As [`scalar_implementations`], for aggregates.
///
/// ```
/// let functions = datafusion_hll::spark::aggregate_implementations();
/// assert!(functions.iter().any(|function| function.name() == "collect_set"));
/// ```
pub fn aggregate_implementations() -> Vec<Arc<AggregateUDF>> {
    kernels::numbers::aggregates()
}

/// As [`scalar_implementations`], for window functions.
///
/// ```
/// let functions = datafusion_hll::spark::window_implementations();
/// assert!(functions.iter().any(|function| function.name() == "row_number"));
/// ```
pub fn window_implementations() -> Vec<Arc<WindowUDF>> {
    kernels::numbers::windows()
}
