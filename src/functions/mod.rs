//! The SQL functions: one file each, named in the list below.

mod framework;

pub(crate) mod approx_count_distinct;
mod bitmap_and_agg;
mod bitmap_bit_position;
mod bitmap_bucket_number;
mod bitmap_construct_agg;
mod bitmap_count;
mod bitmap_or_agg;
mod collate;
mod hll_collated;
mod hll_difference_estimate;
mod hll_intersection_estimate;
mod hll_nullable;
mod hll_range_key;
#[cfg(feature = "views")]
pub(crate) mod hll_registers;
mod hll_sketch_agg;
mod hll_sketch_compact;
mod hll_sketch_describe;
mod hll_sketch_estimate;
mod hll_sketch_lower_bound;
mod hll_sketch_normalize;
mod hll_sketch_upper_bound;
mod hll_sort_key;
mod hll_union;
mod hll_union_agg;
mod spark_string;
mod theta_difference;
mod theta_intersection;
mod theta_intersection_agg;
mod theta_sketch_agg;
mod theta_sketch_compact;
mod theta_sketch_describe;
mod theta_sketch_estimate;
mod theta_sketch_lower_bound;
mod theta_sketch_upper_bound;
mod theta_union;
mod theta_union_agg;

use std::sync::{Arc, LazyLock};

use datafusion::logical_expr::ScalarUDF;

pub(crate) use framework::{Constant, Udaf, Window};
pub(crate) use hll_range_key::is_date;

/// Defines a handle for each function that only rewritten queries call, and their list.
macro_rules! for_rewrites {
    ($($name:ident => $build:expr),+ $(,)?) => {
        $(pub(crate) fn $name() -> Arc<ScalarUDF> {
            static HANDLE: LazyLock<Arc<ScalarUDF>> = LazyLock::new(|| $build);
            Arc::clone(&HANDLE)
        })+

        /// Every process that runs rewritten queries must know these.
        pub(crate) fn for_rewrites() -> Vec<Arc<ScalarUDF>> {
            vec![$($name()),+]
        }
    };
}

for_rewrites! {
    hll_collated => hll_collated::build(),
    hll_nullable => hll_nullable::FUNCTION.build(),
    hll_range_key => hll_range_key::FUNCTION.build(),
    hll_sort_key => Arc::new(hll_sort_key::FUNCTION.build()),
}

/// Defines each function's handle, and the lists that registration reads.
macro_rules! functions {
    (
        aggregates: $($aggregate:ident => $udaf:ident),+;
        scalars: $($scalar:ident => $udf:ident),+;
    ) => {
        pub(crate) mod handles {
            use std::sync::{Arc, LazyLock};

            use datafusion::logical_expr::{AggregateUDF, ScalarUDF};

            $(functions!(@handle $aggregate, $udaf, AggregateUDF);)+
            $(functions!(@handle $scalar, $udf, ScalarUDF);)+

            /// Every aggregate function, for a host that takes lists in place of
            /// [`register_all`](crate::register_all).
            ///
            /// ```
            /// assert_eq!(datafusion_hll::aggregate_functions()[0].name(), "approx_count_distinct");
            /// ```
            pub fn aggregate_functions() -> Vec<Arc<AggregateUDF>> {
                vec![$($udaf()),+]
            }

            /// Every scalar function, for a host that takes lists in place of
            /// [`register_all`](crate::register_all).
            ///
            /// ```
            /// assert!(datafusion_hll::scalar_functions().contains(&datafusion_hll::hll_union_udf()));
            /// ```
            pub fn scalar_functions() -> Vec<Arc<ScalarUDF>> {
                [$($udf()),+].into_iter().chain(super::for_rewrites()).collect()
            }
        }
    };
    (@handle $name:ident, $handle:ident, $type:ident) => {
        #[doc = concat!("The function `", stringify!($name), "`, to register on its own.\n\n```")]
        #[doc = concat!("assert_eq!(datafusion_hll::", stringify!($handle), "().name(), \"", stringify!($name), "\");")]
        #[doc = "```"]
        pub fn $handle() -> Arc<$type> {
            static HANDLE: LazyLock<Arc<$type>> = LazyLock::new(|| Arc::new(super::$name::FUNCTION.build()));
            Arc::clone(&HANDLE)
        }
    };
}

functions! {
    aggregates:
        approx_count_distinct => approx_count_distinct_udaf,
        bitmap_and_agg => bitmap_and_agg_udaf,
        bitmap_construct_agg => bitmap_construct_agg_udaf,
        bitmap_or_agg => bitmap_or_agg_udaf,
        hll_sketch_agg => hll_sketch_agg_udaf,
        hll_union_agg => hll_union_agg_udaf,
        theta_intersection_agg => theta_intersection_agg_udaf,
        theta_sketch_agg => theta_sketch_agg_udaf,
        theta_union_agg => theta_union_agg_udaf;
    scalars:
        bitmap_bit_position => bitmap_bit_position_udf,
        bitmap_bucket_number => bitmap_bucket_number_udf,
        bitmap_count => bitmap_count_udf,
        collate => collate_udf,
        hll_difference_estimate => hll_difference_estimate_udf,
        hll_intersection_estimate => hll_intersection_estimate_udf,
        hll_sketch_compact => hll_sketch_compact_udf,
        hll_sketch_describe => hll_sketch_describe_udf,
        hll_sketch_estimate => hll_sketch_estimate_udf,
        hll_sketch_lower_bound => hll_sketch_lower_bound_udf,
        hll_sketch_normalize => hll_sketch_normalize_udf,
        hll_sketch_upper_bound => hll_sketch_upper_bound_udf,
        hll_union => hll_union_udf,
        spark_string => spark_string_udf,
        theta_difference => theta_difference_udf,
        theta_intersection => theta_intersection_udf,
        theta_sketch_compact => theta_sketch_compact_udf,
        theta_sketch_describe => theta_sketch_describe_udf,
        theta_sketch_estimate => theta_sketch_estimate_udf,
        theta_sketch_lower_bound => theta_sketch_lower_bound_udf,
        theta_sketch_upper_bound => theta_sketch_upper_bound_udf,
        theta_union => theta_union_udf;
}
