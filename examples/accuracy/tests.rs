//! A small version of the study. Each margin is four standard errors of the figure it checks.

use crate::overlap::{self, Sets};
use crate::{bounds, counts, precision};

const TRIALS: usize = 300;

#[test]
fn each_estimator_is_unbiased_and_has_the_error_that_theory_gives() {
    const SETTLED: usize = 8000;
    let rms_margin = 4.0 / (2.0 * TRIALS as f64).sqrt();
    for point in counts::curve(precision(8), &[1, 10, 100, 1000, SETTLED], |_| TRIALS) {
        let rounding = 0.5 / point.size as f64;
        let bias_margin = 4.0 * point.theory / (TRIALS as f64).sqrt();
        assert!(point.errors.bias.abs() < bias_margin + rounding, "{point:?}");

        // Small counts do better than the theory, which is for large ones.
        let ratio = point.errors.rms / point.theory;
        assert!(ratio < 1.0 + rms_margin, "{point:?}");
        assert!(point.size < SETTLED || ratio > 1.0 - rms_margin, "{point:?}");
    }
}

#[tokio::test]
async fn the_bounds_hold_as_often_as_they_claim() {
    let trials = TRIALS as f64;
    for shares in bounds::coverage(precision(8), 8000, TRIALS).await.unwrap() {
        for (share, claimed) in shares.into_iter().zip([0.6827_f64, 0.9545, 0.9973]) {
            // One more trial, since misses at three deviations are too few to be normally spread.
            let margin = 4.0 * (claimed * (1.0 - claimed) / trials).sqrt() + 1.0 / trials;
            assert!((share - claimed).abs() < margin, "{share} for {claimed}");
        }
    }
}

#[tokio::test]
async fn a_small_intersection_has_half_the_error_of_inclusion_exclusion() {
    const PAIRS: usize = 150;
    let sets = Sets { only_a: 20_000, only_b: 20_000, both: 2000 };
    let pairs = PAIRS as f64;
    for errors in overlap::errors(sets, PAIRS).await.unwrap() {
        let ratio = errors.intersection.rms / errors.intersection_by_union.rms;
        assert!(ratio < 0.5 * (1.0 + 4.0 / pairs.sqrt()), "{errors:?}");
        for estimate in [errors.intersection, errors.difference] {
            assert!(estimate.bias.abs() < 4.0 * estimate.rms / pairs.sqrt(), "{errors:?}");
        }
    }
}
