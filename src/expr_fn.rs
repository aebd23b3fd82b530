//! Builders for DataFrames. An optional SQL argument is an `Option`, and `None` is its default.
//!
//! The functions need not be registered to be called this way.

use datafusion::logical_expr::{Expr, lit};

fn arguments<const N: usize>(required: [Expr; N], optional: Option<Expr>) -> Vec<Expr> {
    required.into_iter().chain(optional).collect()
}

/// The estimated number of distinct values, within `relative_sd` (0.05 by default).
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let users = approx_count_distinct(col("user"), Some(lit(0.02)));
/// ```
pub fn approx_count_distinct(values: Expr, relative_sd: Option<Expr>) -> Expr {
    crate::approx_count_distinct_udaf().call(arguments([values], relative_sd))
}

/// A sketch of the distinct values, at precision `lg_config_k` (12 by default).
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let sketch = hll_sketch_agg(col("user"), Some(lit(14)));
/// ```
pub fn hll_sketch_agg(values: Expr, lg_config_k: Option<Expr>) -> Expr {
    crate::hll_sketch_agg_udaf().call(arguments([values], lg_config_k))
}

/// The union of all the sketches.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let union = hll_union_agg(col("users"), None);
/// ```
pub fn hll_union_agg(sketches: Expr, allow_different_lg_config_k: Option<Expr>) -> Expr {
    crate::hll_union_agg_udaf().call(arguments([sketches], allow_different_lg_config_k))
}

/// The union of two sketches.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let union = hll_union(col("web"), col("app"), Some(lit(true)));
/// ```
pub fn hll_union(a: Expr, b: Expr, allow_different_lg_config_k: Option<Expr>) -> Expr {
    crate::hll_union_udf().call(arguments([a, b], allow_different_lg_config_k))
}

/// The estimated number of distinct values in a sketch.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let count = hll_sketch_estimate(hll_union_agg(col("users"), None));
/// ```
pub fn hll_sketch_estimate(sketch: Expr) -> Expr {
    crate::hll_sketch_estimate_udf().call(vec![sketch])
}

/// The estimated number of values in both sets.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let retained = hll_intersection_estimate(col("may"), col("june"));
/// ```
pub fn hll_intersection_estimate(a: Expr, b: Expr) -> Expr {
    crate::hll_intersection_estimate_udf().call(vec![a, b])
}

/// The estimated number of values in `a` but not in `b`.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let churned = hll_difference_estimate(col("may"), col("june"));
/// ```
pub fn hll_difference_estimate(a: Expr, b: Expr) -> Expr {
    crate::hll_difference_estimate_udf().call(vec![a, b])
}

/// The lower bound of the count, at 1, 2 (the default) or 3 standard deviations.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let at_least = hll_sketch_lower_bound(col("users"), Some(lit(3)));
/// ```
pub fn hll_sketch_lower_bound(sketch: Expr, sd: Option<Expr>) -> Expr {
    crate::hll_sketch_lower_bound_udf().call(arguments([sketch], sd))
}

/// The upper bound of the count, at 1, 2 (the default) or 3 standard deviations.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let at_most = hll_sketch_upper_bound(col("users"), None);
/// ```
pub fn hll_sketch_upper_bound(sketch: Expr, sd: Option<Expr>) -> Expr {
    crate::hll_sketch_upper_bound_udf().call(arguments([sketch], sd))
}

/// The sketch with bytes that depend only on its set and its precision.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let reproducible = hll_sketch_normalize(col("users"));
/// ```
pub fn hll_sketch_normalize(sketch: Expr) -> Expr {
    crate::hll_sketch_normalize_udf().call(vec![sketch])
}

/// The sketch in its smallest form, at a lower precision if one is given.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let small = hll_sketch_compact(col("users"), Some(lit(10)));
/// ```
pub fn hll_sketch_compact(sketch: Expr, lg_config_k: Option<Expr>) -> Expr {
    crate::hll_sketch_compact_udf().call(arguments([sketch], lg_config_k))
}

/// A struct of the sketch's precision, mode, register width, size, estimate and relative error.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let description = hll_sketch_describe(col("users"));
/// ```
pub fn hll_sketch_describe(sketch: Expr) -> Expr {
    crate::hll_sketch_describe_udf().call(vec![sketch])
}

/// The strings' keys under the collation `name`, for an aggregate to count.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let keys = collate(col("email"), "UTF8_LCASE");
/// ```
pub fn collate(strings: Expr, name: &str) -> Expr {
    crate::collate_udf().call(vec![strings, lit(name)])
}

/// The text of Spark's `CAST(x AS STRING)`, so that a sketch of it merges with Spark's.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let sketch = hll_sketch_agg(spark_string(col("seen_at")), None);
/// ```
pub fn spark_string(values: Expr) -> Expr {
    crate::spark_string_udf().call(vec![values])
}

/// A Theta sketch of the distinct values, of at most 2^`lg_nom_entries` hashes (12 by default).
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let sketch = theta_sketch_agg(col("user"), Some(lit(14)));
/// ```
pub fn theta_sketch_agg(values: Expr, lg_nom_entries: Option<Expr>) -> Expr {
    crate::theta_sketch_agg_udaf().call(arguments([values], lg_nom_entries))
}

/// The union of all the Theta sketches.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let sketch = theta_union_agg(col("users"), None);
/// ```
pub fn theta_union_agg(sketches: Expr, lg_nom_entries: Option<Expr>) -> Expr {
    crate::theta_union_agg_udaf().call(arguments([sketches], lg_nom_entries))
}

/// A sketch of the values that are in every Theta sketch.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let sketch = theta_intersection_agg(col("users"));
/// ```
pub fn theta_intersection_agg(sketches: Expr) -> Expr {
    crate::theta_intersection_agg_udaf().call(vec![sketches])
}

/// The union of two Theta sketches.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let sketch = theta_union(col("web"), col("app"), None);
/// ```
pub fn theta_union(a: Expr, b: Expr, lg_nom_entries: Option<Expr>) -> Expr {
    crate::theta_union_udf().call(arguments([a, b], lg_nom_entries))
}

/// A sketch of the values that are in both Theta sketches.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let sketch = theta_intersection(col("may"), col("june"));
/// ```
pub fn theta_intersection(a: Expr, b: Expr) -> Expr {
    crate::theta_intersection_udf().call(vec![a, b])
}

/// A sketch of the values that are in the first Theta sketch only.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let sketch = theta_difference(col("may"), col("june"));
/// ```
pub fn theta_difference(a: Expr, b: Expr) -> Expr {
    crate::theta_difference_udf().call(vec![a, b])
}

/// The estimated number of distinct values in a Theta sketch.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let count = theta_sketch_estimate(col("users"));
/// ```
pub fn theta_sketch_estimate(sketch: Expr) -> Expr {
    crate::theta_sketch_estimate_udf().call(vec![sketch])
}

/// The lower bound of a Theta sketch's count, at 1, 2 (the default) or 3 standard deviations.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let at_least = theta_sketch_lower_bound(col("users"), Some(lit(3)));
/// ```
pub fn theta_sketch_lower_bound(sketch: Expr, sd: Option<Expr>) -> Expr {
    crate::theta_sketch_lower_bound_udf().call(arguments([sketch], sd))
}

/// The upper bound of a Theta sketch's count, at 1, 2 (the default) or 3 standard deviations.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let at_most = theta_sketch_upper_bound(col("users"), None);
/// ```
pub fn theta_sketch_upper_bound(sketch: Expr, sd: Option<Expr>) -> Expr {
    crate::theta_sketch_upper_bound_udf().call(arguments([sketch], sd))
}

/// The Theta sketch in its smallest form, with fewer hashes if a size is given.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let small = theta_sketch_compact(col("users"), Some(lit(9)));
/// ```
pub fn theta_sketch_compact(sketch: Expr, lg_nom_entries: Option<Expr>) -> Expr {
    crate::theta_sketch_compact_udf().call(arguments([sketch], lg_nom_entries))
}

/// A struct of a Theta sketch's hashes, theta, exactness, size, estimate and relative error.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let description = theta_sketch_describe(col("users"));
/// ```
pub fn theta_sketch_describe(sketch: Expr) -> Expr {
    crate::theta_sketch_describe_udf().call(vec![sketch])
}

/// Which bitmap an integer belongs in. Each holds 32,768 consecutive ones.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let bucket = bitmap_bucket_number(col("user"));
/// ```
pub fn bitmap_bucket_number(values: Expr) -> Expr {
    crate::bitmap_bucket_number_udf().call(vec![values])
}

/// An integer's position in its bucket's bitmap, from 0 to 32,767.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let position = bitmap_bit_position(col("user"));
/// ```
pub fn bitmap_bit_position(values: Expr) -> Expr {
    crate::bitmap_bit_position_udf().call(vec![values])
}

/// A bitmap with a bit set at each of the positions.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let bitmap = bitmap_construct_agg(bitmap_bit_position(col("user")));
/// ```
pub fn bitmap_construct_agg(positions: Expr) -> Expr {
    crate::bitmap_construct_agg_udaf().call(vec![positions])
}

/// A bitmap of the bits that are set in any of the bitmaps.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let union = bitmap_or_agg(col("users"));
/// ```
pub fn bitmap_or_agg(bitmaps: Expr) -> Expr {
    crate::bitmap_or_agg_udaf().call(vec![bitmaps])
}

/// A bitmap of the bits that are set in every bitmap.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let intersection = bitmap_and_agg(col("users"));
/// ```
pub fn bitmap_and_agg(bitmaps: Expr) -> Expr {
    crate::bitmap_and_agg_udaf().call(vec![bitmaps])
}

/// The number of bits that are set in a bitmap.
///
/// ```
/// # use {datafusion::prelude::*, datafusion_hll::expr_fn::*};
/// let count = bitmap_count(bitmap_or_agg(col("users")));
/// ```
pub fn bitmap_count(bitmap: Expr) -> Expr {
    crate::bitmap_count_udf().call(vec![bitmap])
}
