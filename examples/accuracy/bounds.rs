//! How often the true count lies within the bounds.

use datafusion::error::Result;
use datafusion_hll::core::hll::LgK;

use crate::{counts, stored, trials};

/// The share of trials within 1, 2 and 3 standard deviations, for single and for merged sketches.
pub async fn coverage(lg_k: LgK, size: usize, trials: usize) -> Result<[[f64; 3]; 2]> {
    let pairs = counts::single_and_merged(lg_k, size, trials);
    let mut shares = [[0.0; 3]; 2];
    for (sketch, shares) in ["a", "b"].into_iter().zip(&mut shares) {
        for (sd, share) in (1..=3).zip(shares) {
            let bounds =
                ["lower", "upper"].map(|side| format!("hll_sketch_{side}_bound({sketch}, {sd})"));
            let [lower, upper] = stored::evaluate(&pairs, bounds).await?;
            let held = lower
                .into_iter()
                .zip(upper)
                .map(|(lower, upper)| (lower..=upper).contains(&(size as f64)));
            *share = trials::mean(held.map(f64::from));
        }
    }
    Ok(shares)
}
