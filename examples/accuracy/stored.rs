//! The SQL functions, over a table of stored sketches.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, BinaryArray, RecordBatch};
use datafusion::arrow::datatypes::Int64Type;
use datafusion::error::Result;
use datafusion::prelude::{SessionConfig, SessionContext};

/// A row of two sketches, which SQL knows as `a` and `b`.
pub type Pair = [Vec<u8>; 2];

/// The column of results for each BIGINT expression.
pub async fn evaluate<const N: usize>(
    pairs: &[Pair],
    expressions: [impl AsRef<str>; N],
) -> Result<[Vec<f64>; N]> {
    let column = |side: usize| -> ArrayRef {
        Arc::new(BinaryArray::from_iter_values(pairs.iter().map(|pair| &pair[side])))
    };
    let mut ctx = SessionContext::new_with_config(SessionConfig::new().with_target_partitions(1));
    datafusion_hll::register_all(&mut ctx)?;
    ctx.register_batch("pairs", RecordBatch::try_from_iter([("a", column(0)), ("b", column(1))])?)?;

    let select = expressions.map(|expression| expression.as_ref().to_owned()).join(", ");
    let batches = ctx.sql(&format!("SELECT {select} FROM pairs")).await?.collect().await?;
    Ok(std::array::from_fn(|position| {
        batches
            .iter()
            .flat_map(|batch| batch.column(position).as_primitive::<Int64Type>().values().iter())
            .map(|&count| count as f64)
            .collect()
    }))
}
