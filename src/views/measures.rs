//! What a view stores for an aggregate, and how the stored values give its result.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DECIMAL128_MAX_SCALE, DataType};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::functions::expr_fn::coalesce;
use datafusion::functions_aggregate::first_last::first_value_udaf;
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{AggregateUDF, Expr, cast, lit, when};

use crate::core::hll::{LgK, Sketch};
use crate::core::hllpp::HllPlusPlus;
use crate::core::loglog::LogLog;
use crate::functions::approx_count_distinct::DEFAULT_RELATIVE_SD;
use crate::functions::{Constant, Udaf, hll_registers};
use crate::{expr_fn, spark};

/// A value that is stored for each group, and that merges with those of other groups.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Measure {
    pub(super) kind: Kind,
    /// `count(*)` has none.
    pub(super) argument: Option<Expr>,
    pub(super) filter: Option<Expr>,
}

/// A sketch has its precision, or whether precisions may differ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Count,
    Sum,
    Min,
    Max,
    Registers(u8),
    Hll(u8),
    HllUnion(bool),
    Theta(u8),
    ThetaUnion(u8),
    Bitmap,
    BitmapOr,
    BitmapAnd,
}

/// A call of an aggregate, as the measures that it needs.
pub(super) struct Call {
    /// For `avg` it is the sum, which a count goes with.
    pub(super) measure: Measure,
    pub(super) is_mean: bool,
    /// The type of its argument.
    pub(super) input: DataType,
}

/// The name by which SQL calls it.
pub(super) fn name_of(function: &AggregateUDF) -> &str {
    function.inner().downcast_ref::<Udaf>().map_or(function.name(), |ours| ours.sql_name())
}

impl Call {
    pub(super) fn of(
        call: &AggregateFunction,
        input: DataType,
        state: &SessionState,
    ) -> Option<Self> {
        let (params, name) = (&call.params, name_of(&call.func));
        let constant =
            |default: f64| match Constant::of_logical(params.args.get(1), state.config_options()) {
                Ok(Constant::Absent) => Some(default),
                Ok(Constant::Value(value)) => value,
                _ => None,
            };
        let lg_k = || constant(LgK::DEFAULT.get().into()).map(|value| value as u8);
        let has_mean = input == DataType::Float64
            || matches!(input, DataType::Decimal128(_, scale) if (0..=DECIMAL128_MAX_SCALE - 4).contains(&scale));
        let kind = match name {
            "approx_count_distinct" => {
                Kind::Registers(HllPlusPlus::new(constant(DEFAULT_RELATIVE_SD)?)?.precision())
            }
            "hll_sketch_agg" => Kind::Hll(lg_k()?),
            "hll_union_agg" => Kind::HllUnion(constant(0.0)? == 1.0),
            "theta_sketch_agg" => Kind::Theta(lg_k()?),
            "theta_union_agg" => Kind::ThetaUnion(lg_k()?),
            "bitmap_construct_agg" => Kind::Bitmap,
            "bitmap_or_agg" => Kind::BitmapOr,
            "bitmap_and_agg" => Kind::BitmapAnd,
            _ if params.distinct
                || params.args.len() != 1
                || !is_storable(&input) && name != "count" =>
            {
                return None;
            }
            "count" => Kind::Count,
            "sum" => Kind::Sum,
            "avg" if has_mean => Kind::Sum,
            "min" => Kind::Min,
            "max" => Kind::Max,
            _ => return None,
        };
        let is_every_row =
            |it: &&Expr| kind == Kind::Count && it.as_literal().is_some_and(|it| !it.is_null());
        let argument = params.args.first().filter(|it| !is_every_row(it)).cloned();
        let measure = Measure { kind, argument, filter: params.filter.as_deref().cloned() };
        params.order_by.is_empty().then_some(Self { measure, is_mean: name == "avg", input })
    }

    pub(super) fn measures(&self) -> Vec<Measure> {
        let count = self.is_mean.then(|| Measure { kind: Kind::Count, ..self.measure.clone() });
        [self.measure.clone()].into_iter().chain(count).collect()
    }

    /// Whether its result can depend on the order of the rows. With floats, DataFusion's `min` and
    /// `max` do where there is a NaN.
    pub(super) fn depends_on_order(&self, is_normalized: bool) -> bool {
        match self.measure.kind {
            Kind::Sum | Kind::Min | Kind::Max => self.input.is_floating(),
            Kind::Hll(_) => !is_normalized,
            Kind::HllUnion(_) => true,
            _ => false,
        }
    }

    /// Its result, from each of its [measures](Self::measures) once they are merged.
    pub(super) fn finish(
        &self,
        mut merged: Vec<Expr>,
        returns: &DataType,
        state: &SessionState,
    ) -> Result<Expr> {
        let first = merged.remove(0);
        let estimator = match self.measure.kind {
            Kind::Hll(_) | Kind::HllUnion(_) => Some(crate::hll_sketch_estimate_udf()),
            Kind::Theta(_) | Kind::ThetaUnion(_) => Some(crate::theta_sketch_estimate_udf()),
            Kind::Bitmap | Kind::BitmapOr | Kind::BitmapAnd => Some(crate::bitmap_count_udf()),
            _ => None,
        };
        // The optimizer has the aggregate give an estimate where that is all that is read.
        if let Some(estimator) = estimator.filter(|_| returns.is_integer()) {
            return Ok(estimator.call(vec![first]));
        }
        Ok(match (merged.pop(), &self.input) {
            (None, _) => first,
            (Some(count), DataType::Float64) => first / cast(count, DataType::Float64),
            (Some(count), input) if spark::semantics::is_on(state.config()) => {
                spark::semantics::decimal_mean(first, count, input)?
            }
            // Both this and DataFusion's `avg` cut the quotient off after four more places.
            (Some(count), _) => first / cast(count, DataType::Decimal128(19, 0)),
        })
    }
}

/// Whether Parquet gives values of this type back as they were.
pub(super) fn is_storable(data_type: &DataType) -> bool {
    use DataType::*;
    !data_type.is_nested() && !matches!(data_type, Null | Interval(_) | RunEndEncoded(..) | Float16)
}

impl Measure {
    pub(super) const ROWS: Self = Self { kind: Kind::Count, argument: None, filter: None };

    /// The aggregate over a table's rows. `input` is the type of its argument.
    pub(super) fn gather(&self, input: &DataType, state: &SessionState) -> Result<Expr> {
        let argument = self.argument.clone().unwrap_or_else(|| lit(1_i64));
        let function = match self.kind {
            // DataFusion's grouped `max` forgets the values before a NaN.
            Kind::Min | Kind::Max if input.is_floating() => {
                let order = vec![argument.clone().sort(self.kind == Kind::Min, false)];
                let filter = self.filter.clone().map(Box::new);
                let first = AggregateFunction::new_udf(
                    first_value_udaf(),
                    vec![argument],
                    false,
                    filter,
                    order,
                    None,
                );
                return Ok(Expr::AggregateFunction(first));
            }
            Kind::Count => state.udaf("count")?,
            Kind::Registers(_) => Arc::clone(&hll_registers::STORE),
            Kind::Hll(_) => crate::hll_sketch_agg_udaf(),
            Kind::Theta(_) => crate::theta_sketch_agg_udaf(),
            Kind::Bitmap => crate::bitmap_construct_agg_udaf(),
            _ => self.merger(state)?,
        };
        Ok(aggregate(
            function,
            [argument].into_iter().chain(self.constant()).collect(),
            self.filter.clone(),
        ))
    }

    /// What is stored of that aggregate's result. As views, sketches are not copied when they are
    /// read, filtered or joined.
    pub(super) fn stored(&self, gathered: Expr) -> Expr {
        let sketch = match self.kind {
            Kind::Count | Kind::Sum | Kind::Min | Kind::Max => return gathered,
            Kind::Hll(_) | Kind::HllUnion(_) => expr_fn::hll_sketch_compact(gathered, None),
            Kind::Registers(_) | Kind::Theta(_) | Kind::ThetaUnion(_) => gathered,
            Kind::Bitmap | Kind::BitmapOr | Kind::BitmapAnd => gathered,
        };
        cast(sketch, DataType::BinaryView)
    }

    /// The merged value of a stored column. `add` puts an aggregate in the plan, and gives its column.
    pub(super) fn merge(
        &self,
        (stored, filter): (Expr, Option<Expr>),
        add: &mut dyn FnMut(Expr) -> Expr,
        state: &SessionState,
    ) -> Result<Expr> {
        let constant = self.constant().filter(|_| !matches!(self.kind, Kind::Hll(_)));
        let arguments = [stored.clone()].into_iter().chain(constant).collect();
        let merged = add(aggregate(self.merger(state)?, arguments, filter.clone()));
        match self.kind {
            Kind::Count => Ok(coalesce(vec![merged, lit(0_i64)])),
            // The union of no sketches has the default precision.
            Kind::Hll(lg_k) if lg_k != LgK::DEFAULT.get() => {
                let empty = LgK::new(lg_k).map(|lg_k| Sketch::new(lg_k).to_bytes());
                let sketches = add(aggregate(state.udaf("count")?, vec![stored], filter));
                when(sketches.eq(lit(0_i64)), lit(ScalarValue::Binary(empty))).otherwise(merged)
            }
            _ => Ok(merged),
        }
    }

    /// With Spark's semantics, the session has other functions under these names.
    fn merger(&self, state: &SessionState) -> Result<Arc<AggregateUDF>> {
        match self.kind {
            Kind::Count | Kind::Sum => state.udaf("sum"),
            Kind::Min => state.udaf("min"),
            Kind::Max => state.udaf("max"),
            Kind::Registers(_) => Ok(Arc::clone(&hll_registers::COUNT)),
            Kind::Hll(_) | Kind::HllUnion(_) => Ok(crate::hll_union_agg_udaf()),
            Kind::Theta(_) | Kind::ThetaUnion(_) => Ok(crate::theta_union_agg_udaf()),
            Kind::Bitmap | Kind::BitmapOr => Ok(crate::bitmap_or_agg_udaf()),
            Kind::BitmapAnd => Ok(crate::bitmap_and_agg_udaf()),
        }
    }

    fn constant(&self) -> Option<Expr> {
        match self.kind {
            Kind::Count | Kind::Sum | Kind::Min | Kind::Max => None,
            Kind::Bitmap | Kind::BitmapOr | Kind::BitmapAnd => None,
            Kind::HllUnion(allows_different) => Some(lit(allows_different)),
            Kind::Registers(precision)
            | Kind::Hll(precision)
            | Kind::Theta(precision)
            | Kind::ThetaUnion(precision) => Some(lit(i32::from(precision))),
        }
    }
}

fn aggregate(function: Arc<AggregateUDF>, arguments: Vec<Expr>, filter: Option<Expr>) -> Expr {
    let filter = filter.map(Box::new);
    Expr::AggregateFunction(AggregateFunction::new_udf(
        function,
        arguments,
        false,
        filter,
        Vec::new(),
        None,
    ))
}

/// A manifest has this text, so it must not change.
impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, argument) = match self.kind {
            Kind::Count => ("count", None),
            Kind::Sum => ("sum", None),
            Kind::Min => ("min", None),
            Kind::Max => ("max", None),
            Kind::Registers(precision) => ("registers", Some(precision)),
            Kind::Hll(lg_k) => ("hll", Some(lg_k)),
            Kind::HllUnion(allows_different) => ("hll_union", Some(allows_different.into())),
            Kind::Theta(lg_k) => ("theta", Some(lg_k)),
            Kind::ThetaUnion(lg_k) => ("theta_union", Some(lg_k)),
            Kind::Bitmap => ("bitmap", None),
            Kind::BitmapOr => ("bitmap_or", None),
            Kind::BitmapAnd => ("bitmap_and", None),
        };
        write!(f, "{name}({}", self.argument.as_ref().map_or("*".to_owned(), Expr::to_string))?;
        argument.iter().try_for_each(|constant| write!(f, ", {constant}"))?;
        f.write_str(")")?;
        self.filter.iter().try_for_each(|filter| write!(f, " FILTER ({filter})"))
    }
}
