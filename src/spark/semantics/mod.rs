//! Expressions as Spark evaluates them: what is not known to give its answer is refused.
//!
//! | Step | Files |
//! |---|---|
//! | The table says which forms of a name are Spark's, and who implements each. | `table`, `form`, `library`, `kernels` |
//! | A call or an operator is planned as a placeholder. | `registry`, `planner`, `placeholder` |
//! | Once types are final, a rule puts the implementation in its place. | `rule`, `calls`, `arguments`, `counts` |
//! | The same rule adds the casts that Spark implies. | `coercion`, `operators`, `types` |
//! | After DataFusion has added its own, each cast gets Spark's meaning. | `casts` |
//! | Once the plan is optimized, what can raise is kept from the rows that Spark would skip. | `guards` |

mod arguments;
mod calls;
mod casts;
mod coercion;
mod counts;
mod form;
mod frames;
mod guards;
pub(super) mod kernel;
mod kernels;
mod library;
mod nodes;
mod operators;
#[cfg(test)]
mod page;
mod placeholder;
mod planner;
mod registry;
mod rule;
mod table;
mod types;

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::execution::SessionStateBuilder;
use datafusion::prelude::{Expr, SessionConfig, lit};

pub(crate) use self::casts::cast_in_zone;
pub(crate) use self::kernel::timestamp;
pub use self::library::{
    aggregate_implementations, scalar_implementations, window_implementations,
};
use self::planner::SparkPlanner;
pub(crate) use self::rule::apply;

/// The functions, operators and casts, and the types of the values in partition folders.
pub(super) fn install(builder: SessionStateBuilder) -> SessionStateBuilder {
    let builder = builder.with_analyzer_rule(Arc::new(rule::SparkCasts));
    let mut builder = builder.with_optimizer_rule(Arc::new(guards::SparkGuards));
    // What two expressions share must have its guards before this rule moves it out of them.
    let rules = &mut builder.optimizer().get_or_insert_default().rules;
    if let Some(index) = rules.iter().position(|it| it.name() == "common_sub_expression_eliminate")
    {
        rules.insert(index, Arc::new(guards::SparkGuards));
    }
    builder.analyzer().get_or_insert_default().rules.insert(0, Arc::new(rule::SparkCalls));
    builder.expr_planners().get_or_insert_default().insert(0, Arc::new(SparkPlanner));
    builder.relation_planners().get_or_insert_default().push(Arc::new(SparkPlanner));
    registry::add_scalars(builder.scalar_functions().get_or_insert_default());
    registry::add_aggregates(builder.aggregate_functions().get_or_insert_default());
    builder.window_functions().get_or_insert_default().extend(window_implementations());

    let config = builder.config().get_or_insert_default();
    config.set_extension(Arc::new(SparkPlanner));
    // DataFusion plans `x IS TRUE` as never NULL and runs it as nullable, and fails its own check.
    config.options_mut().execution.skip_physical_aggregate_schema_check = true;
    let parquet = &mut config.options_mut().execution.parquet;
    // INT96 holds instants, which Spark shows in the session's zone.
    parquet.coerce_int96_tz = "UTC".parse().ok();
    // Some functions of `datafusion-spark` do not take a binary view.
    parquet.schema_force_view_types = false;
    builder
}

/// Spark's `avg` of decimals of the type `input`, from their sum and their number.
#[cfg_attr(not(feature = "views"), expect(dead_code))]
pub(crate) fn decimal_mean(sum: Expr, count: Expr, input: &DataType) -> Result<Expr> {
    Ok(kernels::numbers::MEAN.call(vec![sum, count, lit(ScalarValue::try_new_null(input)?)]))
}

/// The session's time zone, if it has Spark's semantics.
pub(crate) fn zone(config: &SessionConfig) -> Option<String> {
    is_on(config).then(|| kernel::zone_name(config.options()).to_owned())
}

/// Whether [`install`] has prepared the session that has this configuration.
pub(crate) fn is_on(config: &SessionConfig) -> bool {
    config.get_extension::<SparkPlanner>().is_some()
}
