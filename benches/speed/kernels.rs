//! Each kernel's time per row: one accumulator on one thread, with its input in the cache.

use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::error::Result;
use datafusion::logical_expr::{Accumulator, AggregateUDF};
use datafusion::physical_expr::aggregate::AggregateExprBuilder;
use datafusion::physical_expr::expressions::col;
use datafusion_hll::core::kernel_name;
use datafusion_hll::{approx_count_distinct_udaf, hll_sketch_agg_udaf};

use crate::data::{self, BATCH, Column};
use crate::{child, race};

pub const CHILD: &str = "kernel-named";

pub fn report() -> Result<()> {
    println!("| Kernel | Values | `hll_sketch_agg` | `approx_count_distinct` |\n|---|---|--:|--:|");
    // The kernel is chosen once in a process.
    for name in ["portable", "avx2", "avx512"] {
        child(CHILD, name)?.env("DATAFUSION_HLL_KERNEL", name).status()?;
    }
    Ok(())
}

pub async fn measure(kernel: &str) -> Result<()> {
    if kernel_name() != kernel {
        println!("| {kernel} | not on this CPU | | |");
        return Ok(());
    }
    let columns: [(&str, Column); 3] = [
        ("BIGINT", data::longs),
        ("30-byte strings", data::strings),
        ("3- to 24-byte views", data::mixed_views),
    ];
    for (name, column) in columns {
        let mut rng = fastrand::Rng::with_seed(1);
        let batch = [column(&mut rng, BATCH)];
        let mut accumulators = [
            accumulator(hll_sketch_agg_udaf(), &batch[0])?,
            accumulator(approx_count_distinct_udaf(), &batch[0])?,
        ];
        // Two million values first, so that the sketches are as warm as in a large query.
        for _ in 0..256 {
            let values = [column(&mut rng, BATCH)];
            accumulators
                .iter_mut()
                .try_for_each(|accumulator| accumulator.update_batch(&values))?;
        }
        let ms = race(2, async |i| (0..16).try_for_each(|_| accumulators[i].update_batch(&batch)))
            .await?;
        let ns = |i: usize| ms[i] * 1e6 / (16 * BATCH) as f64;
        println!("| {kernel} | {name} | {:.2} ns | {:.2} ns |", ns(0), ns(1));
    }
    Ok(())
}

fn accumulator(function: Arc<AggregateUDF>, values: &ArrayRef) -> Result<Box<dyn Accumulator>> {
    let schema = Arc::new(Schema::new(vec![Field::new("x", values.data_type().clone(), true)]));
    let call =
        AggregateExprBuilder::new(function, vec![col("x", &schema)?]).schema(schema).alias("call");
    call.build()?.create_accumulator()
}
