//! The functions of a session under Spark's semantics.

use std::collections::BTreeSet;
use std::sync::Arc;

use datafusion::execution::SessionStateDefaults;
use datafusion::logical_expr::{AggregateUDF, ScalarUDF};

use super::form::By;
use super::placeholder::Placeholder;
use super::{casts, kernels, library, table};

/// Puts a placeholder under each scalar name that has a row. A function that has such a name goes
/// altogether, or it could come back by an alias, and its other names are passed on to it.
pub(super) fn add_scalars(functions: &mut Vec<Arc<ScalarUDF>>) {
    let windows = SessionStateDefaults::default_window_functions();
    let is_scalar = |name: &str| {
        let libraries = [By::DataFusion, By::DataFusionSpark, By::Aggregate];
        !table::is_operator(name)
            && libraries.iter().all(|by| library::aggregate(by, name).is_none())
            && windows.iter().all(|it| it.name() != name)
    };
    let checked = table::names().filter(|name| table::is_checked(name) && is_scalar(name));
    let mut names: BTreeSet<String> = checked.map(str::to_owned).collect();

    functions.extend(library::spark_scalars());
    functions.retain(|function| {
        let all = || library::names(function.name(), function.aliases());
        let is_replaced = all().any(table::is_checked);
        if is_replaced {
            let known = all().filter(|name| library::scalar(&By::DataFusion, name).is_some());
            names.extend(known.map(str::to_owned));
        }
        !is_replaced
    });
    functions.extend(names.iter().map(|name| Arc::new(Placeholder::udf(name, None))));
    functions.extend(casts::functions());
}

/// An aggregate only has to be planned by these. Its row then says which of them runs.
pub(super) fn add_aggregates(functions: &mut Vec<Arc<AggregateUDF>>) {
    let mut sparks = datafusion_spark::all_default_aggregate_functions();
    sparks.retain(|it| library::aggregate(&By::DataFusion, it.name()).is_none());
    functions.extend(sparks);
    functions.extend(kernels::numbers::aggregates());
}

#[cfg(test)]
mod tests {
    use datafusion::execution::{SessionState, SessionStateBuilder};

    use super::*;
    use crate::spark::semantics::page::repository;
    use crate::spark::semantics::table::native::NAMES;

    fn session() -> SessionState {
        let builder = crate::tables::install(SessionStateBuilder::new_with_default_features());
        let mut state = crate::spark::install(builder).build();
        crate::register_all(&mut state).unwrap();
        state
    }

    #[test]
    fn every_registered_name_has_a_row_or_is_not_sparks() {
        let state = session();
        let names = state.scalar_functions().keys().chain(state.aggregate_functions().keys());
        let names = names.chain(state.window_functions().keys());
        let mut unknown: Vec<_> = names.filter(|name| table::rows(name).next().is_none()).collect();
        // No rule looks up the row of a higher-order function.
        unknown.extend(state.higher_order_functions().keys());
        unknown.retain(|name| !NAMES.contains(&name.as_str()));
        assert!(unknown.is_empty(), "Give these a row, or list them in native.rs: {unknown:?}");
    }

    #[test]
    fn no_name_without_a_row_is_sparks() {
        let sparks = std::fs::read_to_string(repository().join("sql/spark/names")).unwrap();
        for name in NAMES {
            assert!(sparks.lines().all(|it| it != *name), "Spark has {name}");
            assert!(table::rows(name).next().is_none(), "{name} has a row");
        }
    }

    #[test]
    fn every_form_has_its_implementation() {
        let state = session();
        for name in table::names() {
            let is_scalar = table::is_operator(name) || state.scalar_functions().contains_key(name);
            for form in table::forms(name) {
                let is_found = match &form.by {
                    By::Own => true,
                    By::Kernel(kernel) => {
                        is_scalar && kernels::all().any(|it| it.name == kernel.name)
                    }
                    By::Rewrite(_) => is_scalar,
                    _ if state.window_functions().contains_key(name) => true,
                    by if is_scalar => library::scalar(by, name).is_some(),
                    by => library::aggregate(by, name).is_some(),
                };
                assert!(is_found, "{name} has no {:?}", form.by);
            }
        }
    }

    #[test]
    fn our_functions_stay_when_sparks_are_installed_after_them() {
        let mut state = SessionStateBuilder::new_with_default_features().build();
        crate::register_all(&mut state).unwrap();
        let state = crate::spark::install(SessionStateBuilder::new_from_existing(state)).build();
        for ours in crate::scalar_functions() {
            assert_eq!(state.scalar_functions()[ours.name()], ours);
        }
    }

    #[test]
    fn kernels_have_names_of_their_own() {
        let mut names = BTreeSet::new();
        assert!(kernels::all().all(|kernel| names.insert(kernel.name)));
    }

    #[test]
    fn a_state_that_is_built_again_has_the_same_scalar_functions() {
        let state = session();
        let again = SessionStateBuilder::new_from_existing(state.clone()).build();
        for name in table::names().filter(|name| table::is_checked(name)) {
            assert_eq!(state.scalar_functions().get(name), again.scalar_functions().get(name));
        }
    }
}
