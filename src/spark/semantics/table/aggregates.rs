//! Aggregates and window functions, but for those of sketches.

use datafusion::arrow::datatypes::DataType;

use super::numbers::INTERVAL;
use crate::spark::semantics::form::{Parameter, Row, Test, rows};

const ORDERED: Parameter =
    Parameter::Such(&Test { name: "any but a map", passes: |it| !matches!(it, DataType::Map(..)) });

pub(super) const ROWS: &[Row] = rows! {
    ["count"] { (Repeated(&Any)) => DataFusion }
    ["grouping"] { (Repeated(&Any)) => DataFusion }
    ["sum"] { (Number) => Aggregate, (Double) => Aggregate, (INTERVAL) => Aggregate }
    ["try_sum"] { (Number) => Aggregate }
    ["avg", "mean"] { (Number) => Aggregate, (Double) => Aggregate }
    ["max"] { (ORDERED) => Aggregate }
    ["min"] { (ORDERED) => Aggregate }
    ["bit_and"] { (Integral) => DataFusion }
    ["bit_or"] { (Integral) => DataFusion }
    ["bit_xor"] { (Integral) => DataFusion }
    ["bool_and"] { (Boolean) => DataFusion }
    ["bool_or"] { (Boolean) => DataFusion }

    ["any_value"] { (Any) => Aggregate } else "To skip NULLs, write IGNORE NULLS after the call."
    ["first_value"] { (Any) => DataFusion } else "To skip NULLs, write IGNORE NULLS after the call."
    ["last_value"] { (Any) => DataFusion } else "To skip NULLs, write IGNORE NULLS after the call."
    ["array_agg"] { (Any) => Aggregate }
    ["collect_list"] { (Any) => Aggregate }
    ["collect_set"] { (ORDERED) => Aggregate }
    ["string_agg"] { (Text, Literal(&String)) => DataFusion } else "Its separator must be a constant string."

    ["median"] { (Double) => Aggregate }
    ["percentile_cont"] { (Double, Literal(&Double)) => Aggregate }
    ["stddev", "stddev_samp"] { (Double) => Aggregate }
    ["stddev_pop"] { (Double) => Aggregate }
    ["var_pop"] { (Double) => Aggregate }
    ["var_samp"] { (Double) => Aggregate }
    ["corr"] { (Double, Double) => Aggregate }
    ["covar_pop"] { (Double, Double) => Aggregate }
    ["covar_samp"] { (Double, Double) => Aggregate }
    ["regr_avgx"] { (Double, Double) => Aggregate }
    ["regr_avgy"] { (Double, Double) => Aggregate }
    ["regr_count"] { (Double, Double) => Aggregate }
    ["regr_intercept"] { (Double, Double) => Aggregate }
    ["regr_r2"] { (Double, Double) => Aggregate }
    ["regr_slope"] { (Double, Double) => Aggregate }
    ["regr_sxx"] { (Double, Double) => Aggregate }
    ["regr_sxy"] { (Double, Double) => Aggregate }
    ["regr_syy"] { (Double, Double) => Aggregate }

    ["row_number"] { () => Aggregate }
    ["rank"] { () => Aggregate }
    ["dense_rank"] { () => Aggregate }
    ["ntile"] { (Literal(&Int)) => Aggregate }
    ["cume_dist"] { () => DataFusion }
    ["percent_rank"] { () => DataFusion }
    ["lag"] { (Any, Optional(&Literal(&Int)), Optional(&Any)) => DataFusion }
    ["lead"] { (Any, Optional(&Literal(&Int)), Optional(&Any)) => DataFusion }
    ["nth_value"] { (Any, Literal(&Int)) => DataFusion }
};
